"""Trying designs in one case, element by element."""

from functools import cache
from typing import NamedTuple

import numpy as np

from wdnopt_core import Batch, Case, Choices, Floats, Ints, Limit, Search

UNSOLVED = 1e6
_MOST_VALUES, _LANES = 2_000_000, 16


class Requirement(NamedTuple):
    """One limit at one element. With no limit, it is all that the study asks in the case."""

    limit: Limit | None
    step: int
    element: int


class OutOfBudgetError(Exception):
    """Ends a step from any depth."""


class Trials:
    """A *case* is a place in `Context.scenarios`. Its *rows* are the requirements in it."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.grace = 0.0
        """For how many seconds past a time budget trials may go on."""
        self.waived: dict[int, Ints] = {}
        """By case, the rows that no design can meet. They are taken to hold."""
        self.scenario = cache(search.context.scenarios.__getitem__)
        self.has_samples = any(each.reliability for each in search.context.scenarios[-1:])
        self.cases: Ints = np.arange(search.case_count - self.has_samples)
        """All but the one that stands for the samples. Single samples are numbered beyond it."""
        constraints = search.context.constraints
        self._has_unsimulated = any("hydraulics" not in each.needs() for each in constraints)

    def excess(self, choices: Choices, cases: Ints) -> Floats:
        """As `Search.excess`, but for the rows that are waived."""
        excess = self._whole_excess(choices, cases)
        for column in np.flatnonzero((excess > 0).any(axis=0)) if self.waived else ():
            if (case := int(cases[column])) in self.waived:
                shortfall = self.shortfall(choices, case)
                excess[:, column] = shortfall.clip(min=0).sum(axis=1)
        return excess

    def at_once(self, cases: Ints) -> int:
        """How many designs to try together in these cases, where the first may settle a question.

        The engine solves a block of runs in the time of one. But each counts as an evaluation, so
        this pays only where the budget is of time.
        """
        if not self.search.budget.is_by_the_clock:
            return 1
        stages = len(self.search.plan.stages) or 1
        return max(_LANES * min(stages, len(cases)) // len(cases), 1)

    def _whole_excess(self, choices: Choices, cases: Ints) -> Floats:
        """With the constraints that need no hydraulics counted in each case."""
        self.check_budget()
        excess = self.search.excess(choices, cases)
        if not self._has_unsimulated:
            return excess
        unsimulated = self._unsimulated(choices)[:, None]
        return np.where(unsimulated > 0, excess.clip(min=0) + unsimulated, excess)

    def _unsimulated(self, choices: Choices) -> Floats:
        return self.search.floor(choices).violation

    def look(self, choice: Choices, case: int) -> tuple[Batch, Floats]:
        """One design's hydraulics, and its shortfall in each row."""
        batch = self._simulate(choice[None], case)
        return batch, self._shortfall(batch, case)[0]

    def shortfall(self, choices: Choices, case: int) -> Floats:
        """Shape (designs, rows), in the scale of violations. It is negative where a row holds."""
        network, times = self.search.context.network, self.search.context.network.times
        steps = len(self._steady_cases(case)) or times.duration // times.hydraulic_step + 1
        values = steps * (len(network.nodes) + len(network.links))
        most = max(_MOST_VALUES // values // _LANES, 1) * _LANES
        parts = (choices[first : first + most] for first in range(0, len(choices), most))
        return np.concatenate([self._shortfall(self._simulate(part, case), case) for part in parts])

    def requirements(self, design: Batch, case: int, rows: Ints) -> list[Requirement]:
        found, first = [Requirement(None, 0, 0)] * len(rows), 0
        is_steady = bool(self._steady_cases(case))
        for limit in self.scenario(case).limits:
            shortfall = limit.shortfall(design)[0]
            count = shortfall.size if is_steady else shortfall.shape[1]
            for place in np.flatnonzero((first <= rows) & (rows < first + count)):
                step, element = divmod(int(rows[place] - first), shortfall.shape[1])
                step = step if is_steady else int(shortfall[:, element].argmax())
                found[place] = Requirement(limit, step, element)
            first += count
        return found

    def check_budget(self) -> None:
        search = self.search
        deadline = (search.budget.seconds or 0.0) + self.grace
        has_grace = search.seconds_left <= 0 and search.seconds < deadline
        if search.interrupted or (search.stopping and not has_grace):
            raise OutOfBudgetError

    def _steady_cases(self, case: int) -> tuple[Case, ...]:
        loading = self.scenario(case).loading
        return loading.cases if loading else ()

    def _simulate(self, choices: Choices, case: int) -> Batch:
        self.check_budget()
        return self.search.simulate(choices, scenario=case)

    def _shortfall(self, batch: Batch, case: int) -> Floats:
        columns = [np.empty((len(batch), 0))]
        is_steady = bool(self._steady_cases(case))
        for limit in self.scenario(case).limits:
            shortfall = limit.shortfall(batch) / limit.scale
            columns.append(shortfall.reshape(len(batch), -1) if is_steady else shortfall.max(1))
        if self.scenario(case).has_other_checks or self._has_unsimulated:
            columns.append(self._whole_excess(batch.choices, np.array([case])))
        shortfall = columns[1] if len(columns) == 2 else np.hstack(columns)
        if case in self.waived:
            shortfall[:, self.waived[case]] = -UNSOLVED
        shortfall[batch.hydraulics.failed] = UNSOLVED
        return np.clip(shortfall, -UNSOLVED, UNSOLVED, out=shortfall)
