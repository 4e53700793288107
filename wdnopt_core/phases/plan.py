"""One problem's plan in phases, as it stands in one stage."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from wdnopt_core.arrays import Choices, Floats
from wdnopt_core.errors import InputError, suggest, under
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.criteria import Check
from wdnopt_core.interfaces.limit import Limit
from wdnopt_core.interfaces.offers import OffersMoves, OffersSimpler, OffersStarts
from wdnopt_core.interfaces.problem import Designs, Plan
from wdnopt_core.interfaces.view import View, seen_through
from wdnopt_core.model.description import Description
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.network import Network
from wdnopt_core.phases import moves
from wdnopt_core.phases.budgets import missing_money
from wdnopt_core.phases.phasing import Phasing
from wdnopt_core.phases.stages import Stage
from wdnopt_core.phases.tables import dated_layers, dated_tables

if TYPE_CHECKING:
    from wdnopt_core.runtime.searching.search import Search

_OWN_MOVES = 0.7
"""How often a plan that has moves of its own makes one, and does not change a work's year."""
_PRICES_SAMPLED = 200


@runtime_checkable
class OffersPhases(Protocol):
    """A plan with a `PhasedPlan` of its own, to price, age or word its works in its own way."""

    def phased(self, phasing: Phasing, number: int, given: Network) -> "PhasedPlan": ...


class PhasedPlan(Plan):
    """A plan with the works that are built by one stage, and the present value of them all.

    The study makes one for each stage, and adds that stage's growth itself.

    Args:
        unphased: The problem's own plan.
        phasing: The variables, which all the stages share.
        number: This stage's place in `phasing.stages`.
        given: The user's network.
    """

    def __init__(self, unphased: Plan, phasing: Phasing, number: int, given: Network) -> None:
        self.phasing, self.number, self.stage = phasing, number, phasing.stages[number]
        self.budgets = phasing.budgets
        """By stage. In a search on this problem alone, they lack what the others spend."""
        self.gives_spending = False
        """Whether `decode` adds the fact "spending", which only the check of the budgets reads."""
        self._given, self._sizes = given, phasing.sizes_in(number)
        self._can_wait = bool((phasing.idle_size != phasing.NEVER).any())
        self.space, self.provides, self.new_pipes = (
            phasing.space,
            unphased.provides,
            unphased.new_pipes,
        )
        self.scenarios, self.requirements = unphased.scenarios, unphased.requirements
        self.limits_need_demand = unphased.limits_need_demand
        self.limits_eased_to = unphased.limits_eased_to
        self.tanks_may_touch_floor = unphased.tanks_may_touch_floor
        self.negligible = unphased.negligible if isinstance(unphased, OffersSimpler) else 0.0
        if unphased.layout_variables is not None:
            self.layout_variables = np.flatnonzero(np.isin(phasing.item, unphased.layout_variables))
        self._hold(unphased)

    def _hold(self, unphased: Plan) -> None:
        self.unphased, self.network, levers = unphased, unphased.network, unphased.levers
        exists = [self.network.links.ids[pipe] in self._given.links for pipe in levers.pipes]
        ageing = np.where(exists, self.stage.roughness_factor, 1.0)[:, None]
        self.levers = replace(levers, roughness=levers.roughness * ageing)

    @property
    def is_by_file(self) -> bool:
        return self.unphased.is_by_file

    def with_layout(self, choice: Choices) -> Plan:
        plan = copy.copy(self)
        plan.layout_variables = None
        plan._hold(self.unphased.with_layout(self.sizes(choice)))
        return plan

    def parts(self) -> list[tuple[Plan, slice]]:
        if self._can_wait:
            return super().parts()
        return [(self.unphased, slice(0, self.phasing.item_count))]

    def sizes(self, choices: Choices) -> Choices:
        """The designs of `unphased` that stand in this stage."""
        return np.ascontiguousarray(self.phasing.on_branch(self._sizes, choices, self.stage.branch))

    def standing(self, choices: Choices) -> list[Choices]:
        """As `sizes`, for each stage."""
        return [
            np.ascontiguousarray(self.phasing.on_branch(sizes, choices, stage.branch))
            for stage, sizes in zip(self.phasing.stages, self._sizes_by_stage, strict=True)
        ]

    def works(self, sizes: Choices) -> list[list[int]]:
        """Of a design of `unphased`: the items that can wait, grouped as they must share a year."""
        idle = self.phasing.idle_size
        return [[item] for item in np.flatnonzero((sizes != idle) & (idle >= 0)).tolist()]

    def lever_options(self, choices: Choices) -> Choices:
        """By design and item. Designs that agree here simulate alike in this stage."""
        return self.sizes(choices)

    def spending(self, choices: Choices) -> Floats:
        """By design and stage, before discounting."""
        return self._added([each.cost for each in self._decoded(choices)])

    def missing(self, choices: Choices) -> Floats:
        """By design and stage: what is spent over the budget."""
        return missing_money(self.spending(choices), self.budgets)

    def prices(self) -> Floats:
        """Of some of the works on offer, to tell what a usual one costs."""
        sizes = self.phasing.size_count
        items = np.flatnonzero(sizes > 1)[:_PRICES_SAMPLED]
        designs = np.tile(self.phasing.idle_size.clip(min=0), (len(items) + 1, 1))
        designs[np.arange(len(items)), items] = (designs[0, items] + 1) % sizes[items]
        cost = self.unphased.decode(designs.astype(np.int16)).cost
        return np.asarray(np.abs(cost[:-1] - cost[-1]))

    def decode(self, choices: Choices) -> Designs:
        decoded, stages = self._decoded(choices), self.phasing.stages
        own, spending = decoded[self.number], self._added([each.cost for each in decoded])
        facts = dict(own.facts, **{"spending": spending} if self.gives_spending else {})
        if "carbon" in facts:
            carbon = self._added([each.facts["carbon"] for each in decoded])
            facts["carbon"] = carbon @ np.array([stage.probability for stage in stages])
        return Designs(own.settings, spending @ np.array([s.weight for s in stages]), facts)

    def decisions(self, choice: Choices) -> dict[str, Any]:
        """By stage, all that stands by then. With no work that can wait, they have no stages."""
        if not self._can_wait:
            return self.unphased.decisions(self.sizes(choice))
        standing = zip(self.phasing.stages, self.standing(choice), strict=True)
        return {stage.name: self.unphased.decisions(sizes) for stage, sizes in standing}

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        """A stage that is left out builds nothing. With no stages, all is built in the first."""
        phasing, names = self.phasing, [stage.name for stage in self.phasing.stages]
        if not any(key.startswith("year ") for key in decisions):
            return phasing.at_once(self.unphased.encode(decisions))
        for key in decisions.keys() - names:
            raise InputError(f"there is no such phase. {suggest(key, names)}", place=(key,))
        choice = phasing.idle.copy()
        for number in (n for n in reversed(range(len(names))) if names[n] in decisions):
            with under(names[number]):
                sizes = self.unphased.encode(decisions[names[number]])
            branch = np.where(phasing.idle_size == phasing.NEVER, 0, phasing.branch_of[number])
            variables = (branch * len(sizes) + np.arange(len(sizes)))[sizes != phasing.idle_size]
            choice[variables] = phasing.option(variables, sizes[phasing.item[variables]], number)
        return phasing.effective(choice)

    def edits(self, choice: Choices) -> Edits:
        return self.unphased.edits(self.sizes(choice))

    def describe(self, design: Batch, before: Batch | None) -> Description:
        described = self.unphased.describe(self._batch(design), before and self._batch(before))
        return dated_tables(described, self._years(design.choices[0]))

    def layers(self, choice: Choices) -> Description:
        years = dated_layers(self.network, self._years(choice))
        return years | self.unphased.layers(self.sizes(choice))

    def checks(self) -> Mapping[str, Check]:
        return {name: seen_through(c, self._batch) for name, c in self.unphased.checks().items()}

    def adjust(self, limit: Limit, loading: Loading) -> Limit:
        return self.unphased.adjust(limit, loading)

    def explain(self, limits: Sequence[Limit], closest: Batch) -> list[str]:
        return self.unphased.explain(limits, self._batch(closest))

    def existing(self) -> Choices | None:
        return None if (sizes := self.unphased.existing()) is None else self.phasing.at_once(sizes)

    def nearest_existing(self) -> Choices | None:
        sizes = self.unphased.nearest_existing()
        return None if sizes is None else self.phasing.at_once(sizes)

    def baseline(self, given: Network) -> tuple[Network, float]:
        return self.unphased.baseline(given)

    def starts(self, search: "Search") -> Choices:
        """Where there are none yet: the problem's own, with every work in the first stage."""
        if len(search.starts):
            return search.starts[:0]
        if isinstance(self.unphased, OffersStarts):
            return self.phasing.at_once(self.unphased.starts(search._through(_AtOnce(self))))
        nearest = self.nearest_existing()
        return search.starts[:0] if nearest is None else nearest[None]

    def neighbours(self, choices: Choices, rng: np.random.Generator, context: Context) -> Choices:
        phasing = self.phasing
        if not isinstance(self.unphased, OffersMoves):
            return moves.neighbours(phasing, choices, rng)
        is_own = rng.random(len(choices)) < (_OWN_MOVES if self._can_wait else 1.0)
        moved, view = choices.copy(), _AtOnce(self)
        if is_own.any():
            sizes = self.unphased.neighbours(view.own(choices[is_own]), rng, view.context(context))
            moved[is_own] = self._resized(choices[is_own], sizes)
        if not is_own.all():
            moved[~is_own] = moves.neighbours(phasing, choices[~is_own], rng)
        return moved

    def simpler(self, choice: Choices) -> Choices:
        if not isinstance(self.unphased, OffersSimpler):
            return choice[None][:0]
        sizes = self.unphased.simpler(_AtOnce(self).own(choice))
        return self._resized(np.tile(choice, (len(sizes), 1)), sizes)

    def _resized(self, choices: Choices, sizes: Choices) -> Choices:
        """With other sizes in the shared phases. Each work keeps its year."""
        phasing, count = self.phasing, self.phasing.item_count
        years = phasing.pick(phasing.stage, choices)[:, :count]
        return np.hstack([phasing.option(np.arange(count), sizes, years), choices[:, count:]])

    @cached_property
    def _sizes_by_stage(self) -> list[Choices]:
        return [self.phasing.sizes_in(number) for number in range(len(self.phasing.stages))]

    def _decoded(self, choices: Choices) -> list[Designs]:
        if not self._can_wait:
            return [self.unphased.decode(self.sizes(choices))] * len(self.phasing.stages)
        return [self.unphased.decode(sizes) for sizes in self.standing(choices)]

    def _added(self, totals: Sequence[Floats]) -> Floats:
        """From the total of all that stands in each stage, to what each stage adds."""
        stages, added = self.phasing.stages, []
        for number, stage in enumerate(stages):
            earlier = [n for n in range(number) if stage.follows(stages[n])]
            added.append(totals[number] - (totals[earlier[-1]] if earlier else 0.0))
        return np.stack(added, axis=-1)

    def _years(self, choice: Choices) -> list[tuple[Stage, Edits]]:
        """Each stage up to this one, with the edits that stand by then."""
        standing = zip(self.phasing.stages, self.standing(choice), strict=True)
        return [(s, self.unphased.edits(sizes)) for s, sizes in standing if self.stage.follows(s)]

    def _batch(self, batch: Batch) -> Batch:
        if batch.choices.shape[1] != len(self.space):  # It is a baseline from outside the space.
            return batch
        return replace(batch, choices=self.sizes(batch.choices))


class _AtOnce(View):
    """The plan without phases, whose works are all built in the first."""

    def __init__(self, plan: PhasedPlan) -> None:
        self._plan, self._phasing = plan, plan.phasing

    def context(self, context: Context) -> Context:
        return replace(context, plan=self._plan.unphased)

    def whole(self, choices: Choices) -> Choices:
        return self._phasing.at_once(choices)

    def own(self, choices: Choices) -> Choices:
        sizes = self._phasing.pick(self._phasing.size, choices)
        return sizes[..., : self._phasing.item_count].astype(np.int16)

    def batch(self, batch: Batch) -> Batch:
        return replace(batch, choices=self.own(batch.choices))
