"""Several plans as one: their variables in a row, on a network with all their additions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.combining import moves
from wdnopt_core.combining.descriptions import joined, without
from wdnopt_core.combining.edits import merged, of_what_is_built, unbuilt
from wdnopt_core.combining.levers import SettingsJoiner, joined_levers
from wdnopt_core.combining.part import Part, in_a_row
from wdnopt_core.combining.places import Places
from wdnopt_core.errors import InputError, suggest, under
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.context import Context, Site
from wdnopt_core.interfaces.criteria import Check
from wdnopt_core.interfaces.limit import Limit
from wdnopt_core.interfaces.offers import OffersPipeChoices, OffersSimpler
from wdnopt_core.interfaces.problem import Designs, Plan, Space
from wdnopt_core.interfaces.view import seen_through
from wdnopt_core.model.description import Description
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.matching import Matching
from wdnopt_core.model.network import Network
from wdnopt_core.model.settings import Settings

if TYPE_CHECKING:
    from wdnopt_core.runtime.searching.search import Search


class CombinedPlan(Plan):
    """If any of the plans is simulated by its files, all of them are."""

    def __init__(self, site: Site, parts: Sequence[Part], network: Network | None = None) -> None:
        in_a_row(parts)
        self._site, self.problems = site, parts
        plans = [part.plan for part in parts]
        self.network = network or self._edited(part.network_edits for part in parts)
        seen = (part.site.network for part in parts if part.equipping)
        self._equipped: Network = next(seen, site.network)
        self.space = Space(
            np.concatenate([plan.space.sizes for plan in plans]),
            np.concatenate([plan.space.ordered for plan in plans]),
        )
        self.provides = frozenset().union(*(plan.provides for plan in plans))
        self.new_pipes = frozenset().union(*(plan.new_pipes for plan in plans))
        self.limits_need_demand = any(plan.limits_need_demand for plan in plans)
        self.tanks_may_touch_floor = all(plan.tanks_may_touch_floor for plan in plans)
        self.scenarios = tuple({s.name: s for plan in plans for s in plan.scenarios}.values())
        self.requirements = tuple(each for plan in plans for each in plan.requirements)
        if any(plan.limits_eased_to for plan in plans):
            # New pipes, tanks or pumps can make up for growth, so they must.
            adds_capacity = any(
                part.problem.role == "equips" or isinstance(part.plan, OffersPipeChoices)
                for part in parts
            )
            self.limits_eased_to = "today" if adds_capacity else "no_works"
        self.negligible = min(
            (plan.negligible for plan in plans if isinstance(plan, OffersSimpler)), default=0.0
        )
        self._join: SettingsJoiner | None = None
        if not any(plan.is_by_file for plan in plans):
            self.levers, self._join = joined_levers(plans, self.network), SettingsJoiner(plans)
        elif all(plan.layout_variables is not None for plan in plans if plan.is_by_file):
            own = ((part.variables.start, part.plan.layout_variables) for part in parts)
            self.layout_variables = np.concatenate([at + v for at, v in own if v is not None])

    @property
    def is_by_file(self) -> bool:
        return self._join is None

    def with_layout(self, choice: Choices) -> Plan:
        return self.with_plans(
            [
                p.plan if p.plan.layout_variables is None else p.plan.with_layout(p.own(choice))
                for p in self.problems
            ]
        )

    def with_plans(self, plans: Sequence[Plan]) -> "CombinedPlan":
        """The same problems, each with another plan."""
        pairs = list(zip(self.problems, plans, strict=True))
        parts = {old: Part(old.name, old.problem, plan, old.site) for old, plan in pairs}
        for old, part in parts.items():
            part.equipping = [parts[each] for each in old.equipping]
        is_same_network = all(old.plan.network is plan.network for old, plan in pairs)
        network = self.network if is_same_network else None
        combined = CombinedPlan(self._site, list(parts.values()), network)
        combined.limits_eased_to = self.limits_eased_to
        return combined

    def parts(self) -> list[tuple[Plan, slice]]:
        found = []
        for part in self.problems:
            for plan, own in part.plan.parts():
                variables = range(part.variables.start, part.variables.stop)[own]
                found.append((plan, slice(variables.start, variables.stop)))
        return found

    def decode(self, choices: Choices) -> Designs:
        designs = [part.plan.decode(part.own(choices)) for part in self.problems]
        settings = [each.settings for each in designs]
        facts = {name: values for each in designs for name, values in each.facts.items()}
        for name in facts.keys() & {"carbon", "spending"}:
            facts[name] = np.sum([d.facts[name] for d in designs if name in d.facts], axis=0)
        return Designs(
            self._join(settings) if self._join else Settings.unchanged(len(choices)),
            np.sum([each.cost for each in designs], axis=0),
            facts,
        )

    def decisions(self, choice: Choices) -> dict[str, Any]:
        return {part.name: part.plan.decisions(part.own(choice)) for part in self.problems}

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        names = [part.name for part in self.problems]
        for name, given in decisions.items():
            if name not in names or not isinstance(given, Mapping):
                message = f"give each problem's decisions under its name. {suggest(name, names)}"
                raise InputError(message, place=(name,))
        choices = []
        for part in self.problems:
            with under(part.name):
                choices.append(part.plan.encode(decisions.get(part.name, {})))
        return np.concatenate(choices).astype(np.int16)

    def edits(self, choice: Choices, but_for: Part | None = None) -> Edits:
        edits = merged(p.plan.edits(p.own(choice)) for p in self.problems if p is not but_for)
        return of_what_is_built(edits, self._site.network, self._equipped)

    def describe(self, design: Batch, before: Batch | None) -> Description:
        nodes, links = unbuilt(self.edits(design.choices[0]), self._site.network, self._equipped)

        def described(part: Part) -> Description:
            own = part.plan.describe(part.batch(design), before and self._before(part, before))
            return without(own, nodes | links) if part.equipping else own

        return self._joined(map(described, self.problems))

    def layers(self, choice: Choices) -> Description:
        return self._joined(part.plan.layers(part.own(choice)) for part in self.problems)

    def checks(self) -> Mapping[str, Check]:
        checks: dict[str, Check] = {}
        for part in self.problems:
            for name, check in part.plan.checks().items():
                key = f"{part.name}_{name}" if name in checks else name
                checks[key] = seen_through(check, part.batch)
        return checks

    def adjust(self, limit: Limit, loading: Loading) -> Limit:
        for part in self.problems:
            own = part.limit(limit, self.network)
            amended = part.plan.adjust(own, part.loading(loading, self.network))
            if amended is not own:
                matching = part.matching(self.network)
                places = matching.nodes if limit.on_nodes else matching.links
                shape = (*amended.values.shape[:-1], limit.values.shape[-1])
                values = np.broadcast_to(limit.values, shape).copy()
                values[..., places[places >= 0]] = amended.values[..., places >= 0]
                limit = replace(limit, values=values)
        return limit

    def explain(self, limits: Sequence[Limit], closest: Batch) -> list[str]:
        return [
            reason
            for part in self.problems
            for reason in part.plan.explain(
                [part.limit(limit, self.network) for limit in limits], part.batch(closest)
            )
        ]

    def existing(self) -> Choices | None:
        return _whole([part.plan.existing() for part in self.problems])

    def nearest_existing(self) -> Choices | None:
        return _whole([part.plan.nearest_existing() for part in self.problems])

    def baseline(self, given: Network) -> tuple[Network, float]:
        networks, costs = zip(*(part.plan.baseline(given) for part in self.problems), strict=True)
        pairs = zip(self.problems, networks, strict=True)
        return self._edited(part.site.edits_of(network) for part, network in pairs), sum(costs)

    def starts(self, search: "Search") -> Choices:
        return moves.starts(self.problems, search)

    def neighbours(self, choices: Choices, rng: np.random.Generator, context: Context) -> Choices:
        places = self._places
        is_idle = places.is_idle(self, choices)
        return moves.neighbours(self.problems, places.zone, is_idle, choices, rng, context)

    def simpler(self, choice: Choices) -> Choices:
        found = [choice[None][:0]]
        for part in self.problems:
            if isinstance(part.plan, OffersSimpler):
                own = part.plan.simpler(part.own(choice))
                found.append(np.tile(choice, (len(own), 1)))
                found[-1][:, part.variables] = own
        return np.concatenate(found)

    @cached_property
    def _places(self) -> Places:
        return Places.of(self)

    def _edited(self, edits: Iterable[Edits]) -> Network:
        whole = merged(edits)
        return self._site.network if whole == Edits() else self._site.edited(whole)

    def _before(self, part: Part, before: Batch) -> Batch:
        """A baseline is a point of this space, or else a network as it stands."""
        is_point = before.choices.shape[1] == len(self.space)
        return part.batch(before) if is_point else part.unequipped(before)

    def _joined(self, descriptions: Iterable[Description]) -> Description:
        whole = Description()
        for part, own in zip(self.problems, descriptions, strict=True):
            laid = Matching.of(part.plan.network, self.network).layers(own)
            whole = joined(whole, laid, part.name)
        return whole


def _whole(choices: list[Choices | None]) -> Choices | None:
    known = [choice for choice in choices if choice is not None]
    return np.concatenate(known).astype(np.int16) if len(known) == len(choices) else None
