"""The solver `reinforcement` over sizes and years together. Each stage brings its own cases."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from wdnopt_core import Batch, Choices, Floats, Ints, Limit, PipeChoices, Search
from wdnopt_sizing.phases.budgets import Budgets
from wdnopt_sizing.phases.stage_plan import StagePlan
from wdnopt_sizing.phases.timetable import NEVER, Timetable
from wdnopt_sizing.reinforcing.effects import Effects
from wdnopt_sizing.reinforcing.influence import Influence
from wdnopt_sizing.reinforcing.ladders import Ladders, changed
from wdnopt_sizing.reinforcing.reinforcer import Reinforcer
from wdnopt_sizing.reinforcing.trials import Requirement, Trials

_MISSING_MONEY_COUNTS = 1e4
_MOST_SURCHARGE = 4.0


class PhasedReinforcer(Reinforcer):
    """The limits must hold. The budgets hold where they can, and missing money is kept least."""

    def _parts(self, search: Search, choices: PipeChoices) -> tuple[Trials, Ladders, Influence]:
        plan = cast("StagePlan", search.plan)
        self._timetable = plan.timetable
        return _Trials(search, plan), _Ladders(plan, choices), _Influence(search, plan)

    def _cheapest(
        self, choice: Choices, effects: list[Effects], price: Floats, overshoot: float
    ) -> Choices | None:
        timetable = self._timetable
        # Pruning to a budget may bring a work forward, to an option that the swap had barred.
        if len(barred := np.flatnonzero(np.isinf(timetable.pick(price, choice)))):
            price = price.copy()
            price[barred, choice[barred]] = self.ladders.prices(choice)[barred]
        if timetable.has_budgets:
            rows = [*effects, _spending(timetable, choice, effects)]
            if (found := super()._cheapest(choice, rows, price, overshoot)) is not None:
                return found
            # Which budget it is best to miss is not known, so each try weighs them anew.
            surcharge = self._search.rng.uniform(0, _MOST_SURCHARGE, len(timetable.stages))
            surcharge *= np.isfinite(timetable.budgets)
            price = price + timetable.price * surcharge[timetable.stage]
        return super()._cheapest(choice, effects, price, overshoot)


def _spending(timetable: Timetable, choice: Choices, effects: list[Effects]) -> Effects:
    """The budgets as rows, for the changes that the cases offer."""
    variable = np.concatenate([each.variable for each in effects])
    option = np.concatenate([each.option for each in effects])
    stages = np.flatnonzero(np.isfinite(timetable.budgets))
    new, old = (
        timetable.price[variable, each, None] * (timetable.stage[variable, each, None] == stages)
        for each in (option, choice[variable])
    )
    over = (timetable.spending(choice) - timetable.budgets)[stages]
    unit = max(np.abs(new).max(initial=0), 1.0) / 100
    # A phase that spends exactly its budget must pass the margin that every row is given.
    return Effects(over / unit - 1e-4, variable, option, (new - old) / unit, variable[:0])


class _Trials(Trials):
    _LEFT_OUT = frozenset({"budget"})

    def __init__(self, search: Search, plan: StagePlan) -> None:
        super().__init__(search)
        self._budgets = Budgets(plan.timetable)
        self._timetable = plan.timetable
        stages = cast("dict[str, StagePlan]", plan.stages)
        self._stages = sorted(stages.items(), key=lambda stage: stage[1] is not plan)
        self._count = search.case_count // len(stages)

    def excess(self, choices: Choices, cases: Ints) -> Floats:
        self.check_budget()
        excess = self.search.excess(choices, cases)
        # A loading that is judged as a whole has the budgets in its violation.
        if self._timetable.has_budgets and not self._is_by_case and (cases == 0).any():
            missing = self._timetable.missing(choices).sum(axis=1)
            excess[:, cases == 0] -= missing[:, None] / self._budgets.scale
        return excess

    def shortfall(self, choices: Choices, case: int) -> Floats:
        """Works that differ only in their year are mostly alike in one stage."""
        states = self._stages[case // self._count][1].states(choices)
        first: dict[bytes, int] = {}
        alike = [first.setdefault(state.tobytes(), row) for row, state in enumerate(states)]
        distinct, place = np.unique(alike, return_inverse=True)
        return super().shortfall(choices[distinct], case)[place]

    def _limits(self, case: int) -> list[Limit]:
        return super()._limits(case % self._count)

    def _simulate(self, choices: Choices, case: int) -> Batch:
        self.check_budget()
        stage, own = divmod(case, self._count)
        cases = np.array([own if own < self.search.loading_count else 0])
        name = self._stages[stage][0]
        return self.search.simulate(choices, cases if self._is_by_case else None, stage=name)


class _Ladders(Ladders):
    """A step up is a larger size or an earlier year, or both. A step down is the opposite."""

    def __init__(self, plan: StagePlan, choices: PipeChoices) -> None:
        super().__init__(plan, choices)
        self._timetable = timetable = plan.timetable
        self._sizes = Ladders(plan.sizing, plan.sizing.pipe_choices())
        self.may_add_a_route = self._sizes.may_add_a_route[timetable.pipe]

    def total(self, choice: Choices) -> float:
        return float(self._totals(choice))

    def next_price(self, choice: Choices) -> Floats:
        timetable = self._timetable
        sizes = timetable.pick(timetable.size, choice).reshape(timetable.branch_count, -1)
        larger = np.concatenate([self._sizes.next_price(each) for each in sizes])
        price = np.minimum(larger, np.where(self.prices(choice) > 0, self._sooner(choice), np.inf))
        return np.where(timetable.space.sizes > 1, price, np.inf)

    def steps_up(self, variable: int, option: int, leap: float) -> Ints:
        size, stage, own = self._place(variable, option)
        sizes = [size, *self._sizes.steps_up(self._timetable.pipe[variable], size, leap)]
        return self._options_of(variable, option, sizes, own[(own <= stage) | (stage == NEVER)])

    def steps_down(self, variable: int, option: int) -> Ints:
        size, stage, own = self._place(variable, option)
        sizes = [size, *self._sizes.steps_down(self._timetable.pipe[variable], size)]
        return self._options_of(variable, option, sizes, own[own >= stage])

    def cheaper(self, choice: Choices, variable: int) -> Ints:
        options = np.arange(self._timetable.space.sizes[variable])
        totals = self._totals(changed(choice, variable, options))
        return np.argsort(totals, kind="stable")[: (totals < totals[choice[variable]]).sum()]

    def _totals(self, choices: Choices) -> Floats:
        timetable = self._timetable
        totals = timetable.pick(self.cost, choices).sum(axis=-1)
        if timetable.has_budgets:
            totals = totals + _MISSING_MONEY_COUNTS * timetable.missing(choices).sum(axis=-1)
        return np.asarray(totals)

    def _sooner(self, choice: Choices) -> Floats:
        """Roughly what it adds to build each work at the start of its branch."""
        timetable = self._timetable
        size = timetable.pick(timetable.size, choice)
        earliest = timetable.option[self._variables, size, 0]
        added = (self.prices(earliest) - self.prices(choice)).clip(min=1e-9)
        return np.where(earliest != choice, added, np.inf)

    def _place(self, variable: int, option: int) -> tuple[int, int, Ints]:
        """The option's size and stage, and the stages of its branch."""
        timetable = self._timetable
        own = np.flatnonzero(timetable.branch_of == variable // timetable.pipe_count)
        return int(timetable.size[variable, option]), int(timetable.stage[variable, option]), own

    def _options_of(self, variable: int, option: int, sizes: list[int], stages: Ints) -> Ints:
        options = np.unique(self._timetable.option[variable][sizes][:, stages])
        return np.asarray(options[options != option], np.intp)


class _Influence(Influence):
    def __init__(self, search: Search, plan: StagePlan) -> None:
        super().__init__(search.context, plan.sizing.pipe_choices())
        timetable = plan.timetable
        self._pipe = timetable.pipe
        self._branch = np.arange(len(timetable.pipe))[:, None] // timetable.pipe_count

    def on(self, design: Batch, requirements: Sequence[Requirement]) -> tuple[Floats, Floats]:
        share, gain = super().on(design, requirements)
        counts = np.isin(self._branch, (0, design.facts["branch"][0]))
        return share[self._pipe] * counts, gain[self._pipe] * counts
