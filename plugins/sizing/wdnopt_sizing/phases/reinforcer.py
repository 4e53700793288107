"""The solver `reinforcement` over sizes and years together. Each stage brings its own cases."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import cast

import numpy as np

from wdnopt_core import Batch, Choices, Floats, Ints, Phasing, PipeChoices, Scenario, Search
from wdnopt_numerics.differences import one_at_a_time
from wdnopt_sizing.phases.stage_plan import PhasedSizing
from wdnopt_sizing.reinforcing.effects import Effects
from wdnopt_sizing.reinforcing.influence import Influence
from wdnopt_sizing.reinforcing.ladders import Ladders
from wdnopt_sizing.reinforcing.reinforcer import Reinforcer
from wdnopt_sizing.reinforcing.trials import Requirement, Trials

_MISSING_MONEY_COUNTS = 1e4
_MOST_SURCHARGE = 4.0
_STEPS_KEPT = 20_000


class PhasedReinforcer(Reinforcer):
    """The limits must hold. The budgets hold where they can, and missing money is kept least."""

    def _parts(self, search: Search, choices: PipeChoices) -> tuple[Trials, Ladders, Influence]:
        plan = cast("PhasedSizing", search.plan)
        self._plan = plan
        return _Trials(search, plan), _Ladders(plan, choices), _Influence(search, plan)

    def _cheapest(
        self, choice: Choices, effects: list[Effects], price: Floats, overshoot: float
    ) -> Choices | None:
        plan, phasing = self._plan, self._plan.phasing
        # Pruning to a budget may bring a work forward, to an option that the swap had barred.
        if len(barred := np.flatnonzero(np.isinf(phasing.pick(price, choice)))):
            price = price.copy()
            price[barred, choice[barred]] = self.ladders.prices(choice)[barred]
        if phasing.has_budgets:
            rows = [*effects, _spending(plan, choice, effects)]
            if (found := super()._cheapest(choice, rows, price, overshoot)) is not None:
                return found
            # Which budget it is best to miss is not known, so each try weighs them anew.
            surcharge = self._search.rng.uniform(0, _MOST_SURCHARGE, len(phasing.stages))
            surcharge *= np.isfinite(plan.budgets)
            price = price + plan.price * surcharge[phasing.stage]
        return super()._cheapest(choice, effects, price, overshoot)


def _spending(plan: PhasedSizing, choice: Choices, effects: list[Effects]) -> Effects:
    """The budgets as rows, for the changes that the cases offer."""
    phasing = plan.phasing
    variable = np.concatenate([each.variable for each in effects])
    option = np.concatenate([each.option for each in effects])
    stages = np.flatnonzero(np.isfinite(plan.budgets))
    new, old = (
        plan.price[variable, each, None] * (phasing.stage[variable, each, None] == stages)
        for each in (option, choice[variable])
    )
    over = (plan.spending(choice) - plan.budgets)[stages]
    unit = max(np.abs(new).max(initial=0), 1.0) / 100
    # A phase that spends exactly its budget must pass the margin that every row is given.
    return Effects(over / unit - 1e-4, variable, option, (new - old) / unit, variable[:0])


class _Trials(Trials):
    def __init__(self, search: Search, plan: PhasedSizing) -> None:
        super().__init__(search)
        self._stages = {
            stage.name: PhasedSizing(plan.unphased, plan.phasing, number)
            for number, stage in enumerate(plan.phasing.stages)
        }

    def shortfall(self, choices: Choices, case: int) -> Floats:
        """Works that differ only in their year are mostly alike in one stage."""
        options = self._stages[self.scenario(case).stage].lever_options(choices)
        first: dict[bytes, int] = {}
        alike = [first.setdefault(each.tobytes(), row) for row, each in enumerate(options)]
        distinct, place = np.unique(alike, return_inverse=True)
        return super().shortfall(choices[distinct], case)[place]


class _Ladders(Ladders):
    """A step up is a larger size or an earlier year, or both. A step down is the opposite."""

    def __init__(self, plan: PhasedSizing, choices: PipeChoices) -> None:
        super().__init__(plan, choices)
        self._plan, self._phasing = plan, plan.phasing
        self._sizes = Ladders(plan.unphased, plan.unphased.price_table())
        self.may_add_a_route = self._sizes.may_add_a_route[plan.phasing.item]
        self._steps = lru_cache(_STEPS_KEPT)(partial(_steps, plan.phasing))

    def total(self, choice: Choices) -> float:
        return float(self._totals(choice))

    def next_price(self, choice: Choices) -> Floats:
        phasing = self._phasing
        sizes = phasing.pick(phasing.size, choice).reshape(phasing.branch_count, -1)
        larger = np.concatenate([self._sizes.next_price(each) for each in sizes])
        price = np.minimum(larger, np.where(self.prices(choice) > 0, self._sooner(choice), np.inf))
        return np.where(phasing.space.sizes > 1, price, np.inf)

    def steps_up(self, variable: int, option: int, leap: float) -> list[int]:
        size = int(self._phasing.size[variable, option])
        larger = self._sizes.steps_up(self._phasing.item[variable], size, leap)
        return self._steps(variable, option, (size, *larger), True)

    def steps_down(self, variable: int, option: int) -> list[int]:
        size = int(self._phasing.size[variable, option])
        smaller = self._sizes.steps_down(self._phasing.item[variable], size)
        return self._steps(variable, option, (size, *smaller), False)

    def cheaper(self, choice: Choices, variable: int) -> Ints:
        options = np.arange(self._phasing.space.sizes[variable])
        totals = self._totals(one_at_a_time(choice, variable, options))
        return np.argsort(totals, kind="stable")[: (totals < totals[choice[variable]]).sum()]

    def _totals(self, choices: Choices) -> Floats:
        phasing = self._phasing
        totals = phasing.pick(self.cost, choices).sum(axis=-1)
        if phasing.has_budgets:
            totals = totals + _MISSING_MONEY_COUNTS * self._plan.missing(choices).sum(axis=-1)
        return np.asarray(totals)

    def _sooner(self, choice: Choices) -> Floats:
        """Roughly what it adds to build each work at the start of its branch."""
        phasing = self._phasing
        size = phasing.pick(phasing.size, choice)
        earliest = phasing.option(self._variables, size, 0)
        added = (self.prices(earliest) - self.prices(choice)).clip(min=1e-9)
        return np.where(earliest != choice, added, np.inf)


def _steps(
    phasing: Phasing, variable: int, option: int, sizes: tuple[int, ...], is_sooner: bool
) -> list[int]:
    """The other options with these sizes, in the option's own stage or else sooner, or later."""
    stage = phasing.stage[variable, option]
    own = np.flatnonzero(phasing.branch_of == phasing.branch[variable])
    stages = own[(own <= stage) | (stage == Phasing.NEVER) if is_sooner else own >= stage]
    options = np.unique(phasing.option(variable, np.array(sizes)[:, None], stages))
    return [each for each in options.tolist() if each != option]


class _Influence(Influence):
    def __init__(self, search: Search, plan: PhasedSizing) -> None:
        super().__init__(search.context, plan.unphased.price_table())
        self._phasing = plan.phasing

    def on(
        self, design: Batch, scenario: Scenario, requirements: Sequence[Requirement]
    ) -> tuple[Floats, Floats]:
        """The works of another future count for nothing."""
        share, gain, phasing = *super().on(design, scenario, requirements), self._phasing
        branch = next(each.branch for each in phasing.stages if each.name == scenario.stage)
        counts = np.isin(phasing.branch, (0, branch))[:, None]
        return share[phasing.item] * counts, gain[phasing.item] * counts
