"""Several plans as one: their variables in a row, on a network with all their additions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from wdnopt_core.arrays import Choices, Floats, Ints
from wdnopt_core.combining import moves
from wdnopt_core.combining.descriptions import joined, without
from wdnopt_core.combining.edits import merged, of_what_is_built, unbuilt
from wdnopt_core.combining.levers import SettingsJoiner, joined_levers
from wdnopt_core.combining.part import Part
from wdnopt_core.combining.places import Places
from wdnopt_core.errors import InputError, suggest, under
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.context import Context, Site
from wdnopt_core.interfaces.criteria import CaseCheck, Check
from wdnopt_core.interfaces.limit import Limit
from wdnopt_core.interfaces.offers import OffersSimpler
from wdnopt_core.interfaces.problem import Designs, Plan, Space
from wdnopt_core.model.description import Description, Margin
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.matching import Matching
from wdnopt_core.model.network import Network
from wdnopt_core.model.settings import Settings

if TYPE_CHECKING:
    from wdnopt_core.runtime.search import Search


class CombinedPlan(Plan):
    """If any of the plans is simulated by its files, all of them are."""

    def __init__(self, site: Site, parts: Sequence[Part]) -> None:
        self._site, self._parts = site, parts
        plans = [part.plan for part in parts]
        self.network = self._edited(part.network_edits for part in parts)
        seen = (part.site.network for part in parts if part.site.equipping)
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
        return CombinedPlan(self._site, [part.with_layout(choice) for part in self._parts])

    def parts(self) -> list[tuple[Plan, slice]]:
        return [(part.plan, part.variables) for part in self._parts]

    def decode(self, choices: Choices) -> Designs:
        designs = [part.plan.decode(part.own(choices)) for part in self._parts]
        settings = [each.settings for each in designs]
        facts = {name: values for each in designs for name, values in each.facts.items()}
        if carbon := [each.facts["carbon"] for each in designs if "carbon" in each.facts]:
            facts["carbon"] = np.sum(carbon, axis=0)
        return Designs(
            self._join(settings) if self._join else Settings.unchanged(len(choices)),
            np.sum([each.cost for each in designs], axis=0),
            facts,
        )

    def decisions(self, choice: Choices) -> dict[str, Any]:
        return {part.name: part.plan.decisions(part.own(choice)) for part in self._parts}

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        names = [part.name for part in self._parts]
        for name, given in decisions.items():
            if name not in names or not isinstance(given, Mapping):
                message = f"give each problem's decisions under its name. {suggest(name, names)}"
                raise InputError(message, place=(name,))
        choices = []
        for part in self._parts:
            with under(part.name):
                choices.append(part.plan.encode(decisions.get(part.name, {})))
        return np.concatenate(choices).astype(np.int16)

    def edits(self, choice: Choices) -> Edits:
        edits = merged(part.plan.edits(part.own(choice)) for part in self._parts)
        return of_what_is_built(edits, self._site.network, self._equipped)

    def describe(self, design: Batch, before: Batch | None) -> Description:
        nodes, links = unbuilt(self.edits(design.choices[0]), self._site.network, self._equipped)

        def described(part: Part) -> Description:
            own = part.plan.describe(part.batch(design), before and self._before(part, before))
            return without(own, nodes | links) if part.site.equipping else own

        return self._joined(map(described, self._parts))

    def layers(self, choice: Choices) -> Description:
        return self._joined(part.plan.layers(part.own(choice)) for part in self._parts)

    def checks(self) -> Mapping[str, Check]:
        checks: dict[str, Check] = {}
        for part in self._parts:
            for name, check in part.plan.checks().items():
                own = _PartCases(part, check) if isinstance(check, CaseCheck) else None
                key = f"{part.name}_{name}" if name in checks else name
                checks[key] = own or _PartCheck(part, check)
        return checks

    def adjust(self, limit: Limit, loading: Loading) -> Limit:
        for part in self._parts:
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
            for part in self._parts
            for reason in part.plan.explain(
                [part.limit(limit, self.network) for limit in limits], part.batch(closest)
            )
        ]

    def existing(self) -> Choices | None:
        return _whole([part.plan.existing() for part in self._parts])

    def nearest_existing(self) -> Choices | None:
        return _whole([part.plan.nearest_existing() for part in self._parts])

    def baseline(self, given: Network) -> tuple[Network, float]:
        networks, costs = zip(*(part.plan.baseline(given) for part in self._parts), strict=True)
        pairs = zip(self._parts, networks, strict=True)
        return self._edited(part.site.edits_of(network) for part, network in pairs), sum(costs)

    def starts(self, search: "Search") -> Choices:
        today = [
            part.plan.space.sizes - 1 if (own := part.plan.nearest_existing()) is None else own
            for part in self._parts
        ]
        return moves.starts(self._parts, search, np.concatenate(today).astype(np.int16))

    def neighbours(self, choices: Choices, rng: np.random.Generator, context: Context) -> Choices:
        places = self._places
        is_idle = places.is_idle(self, choices)
        return moves.neighbours(self._parts, places.zone, is_idle, choices, rng, context)

    def simpler(self, choice: Choices) -> Choices:
        found = [choice[None][:0]]
        for part in self._parts:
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
        return (
            part.batch(before) if before.choices.shape[1] == len(self.space) else part.today(before)
        )

    def _joined(self, descriptions: Iterable[Description]) -> Description:
        whole = Description()
        for part, own in zip(self._parts, descriptions, strict=True):
            laid = Matching.of(part.plan.network, self.network).layers(own)
            whole = joined(whole, laid, part.name)
        return whole


class _PartCheck(Check):
    def __init__(self, part: Part, check: Check) -> None:
        self._part, self._check, self.scale = part, check, check.scale
        self.is_simulated = check.is_simulated

    def violation(self, batch: Batch) -> Floats:
        return self._check.violation(self._part.batch(batch))

    def margins(self, design: Batch) -> list[Margin]:
        return self._check.margins(self._part.batch(design))


class _PartCases(_PartCheck, CaseCheck):
    def __init__(self, part: Part, check: CaseCheck) -> None:
        super().__init__(part, check)
        self._by_case, self.own_cases = check.by_case, check.own_cases

    def by_case(self, batch: Batch, cases: Ints) -> Floats:
        return self._by_case(self._part.batch(batch), cases)


def _whole(choices: list[Choices | None]) -> Choices | None:
    known = [choice for choice in choices if choice is not None]
    return np.concatenate(known).astype(np.int16) if len(known) == len(choices) else None
