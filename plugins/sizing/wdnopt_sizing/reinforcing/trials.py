"""Trying designs in one case, element by element."""

from typing import NamedTuple

import numpy as np

from wdnopt_core import Batch, Choices, Floats, Ints, Limit, LimitConstraint, Search

UNSOLVED = 1e6
_MOST_VALUES, _LANES = 2_000_000, 16


class Requirement(NamedTuple):
    """One limit at one element. With no limit, it is all that the study asks in the case."""

    limit: Limit | None
    step: int
    element: int


class OutOfBudgetError(Exception):
    pass


class Trials:
    """A case is one of the search's. Its *rows* are the requirements in it."""

    _LEFT_OUT: frozenset[str] = frozenset()
    """The plan's checks that are seen to in another way."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.grace = 0.0
        """For how many seconds past a time budget trials may go on."""
        self._deadline = search.budget.seconds or 0.0
        context = search.context
        self._steady = len(context.loading.cases)
        self._is_by_case = search.loading_count > 1
        network = context.network
        self._has_other_checks = bool(
            context.plan.checks().keys() - self._LEFT_OUT
            or not all(isinstance(each, LimitConstraint) for each in context.constraints)
            or network.pressure_driven
            or (context.loading.extended and network.tanks)
        )
        steps = 1 if self._is_by_case else self._steady
        steps = steps or network.times.duration // network.times.hydraulic_step + 1
        values = steps * (len(network.nodes) + len(network.links))
        self._most = max(_MOST_VALUES // values // _LANES, 1) * _LANES

    def excess(self, choices: Choices, cases: Ints) -> Floats:
        self.check_budget()
        unsimulated = self.search.floor(choices).violation[:, None] if self._has_other_checks else 0
        excess = self.search.excess(choices, cases)
        return np.where(unsimulated > 0, excess.clip(min=0) + unsimulated, excess)

    def look(self, choice: Choices, case: int) -> tuple[Batch, Floats]:
        """One design's hydraulics, and its shortfall in each row."""
        batch = self._simulate(choice[None], case)
        return batch, self._shortfall(batch, case)[0]

    def shortfall(self, choices: Choices, case: int) -> Floats:
        """Shape (designs, rows), in the scale of violations. It is negative where a row holds."""
        parts = (
            choices[first : first + self._most] for first in range(0, len(choices), self._most)
        )
        return np.concatenate([self._shortfall(self._simulate(part, case), case) for part in parts])

    def requirements(self, design: Batch, case: int, rows: Ints) -> list[Requirement]:
        found, first = [Requirement(None, 0, 0)] * len(rows), 0
        for limit in self._limits(case):
            shortfall = limit.shortfall(design)[0]
            count = shortfall.size if self._steady else shortfall.shape[1]
            for place in np.flatnonzero((first <= rows) & (rows < first + count)):
                step, element = divmod(int(rows[place] - first), shortfall.shape[1])
                step = step if self._steady else int(shortfall[:, element].argmax())
                found[place] = Requirement(limit, step, element)
            first += count
        return found

    def check_budget(self) -> None:
        search = self.search
        has_grace = search.seconds_left <= 0 and search.seconds < self._deadline + self.grace
        if search.interrupted or (search.stopping and not has_grace):
            raise OutOfBudgetError

    def _limits(self, case: int) -> list[Limit]:
        limits = self.search.context.limits if case < self.search.loading_count else ()
        return [each.in_cases(np.array([case])) if self._is_by_case else each for each in limits]

    def _simulate(self, choices: Choices, case: int) -> Batch:
        self.check_budget()
        cases = np.array([case if case < self.search.loading_count else 0])
        return self.search.simulate(choices, cases if self._is_by_case else None)

    def _shortfall(self, batch: Batch, case: int) -> Floats:
        columns = [np.empty((len(batch), 0))]
        for limit in self._limits(case):
            shortfall = limit.shortfall(batch) / limit.scale
            columns.append(shortfall.reshape(len(batch), -1) if self._steady else shortfall.max(1))
        if self._has_other_checks or len(columns) == 1:
            columns.append(self.excess(batch.choices, np.array([case])))
        shortfall = columns[1] if len(columns) == 2 else np.hstack(columns)
        shortfall[batch.hydraulics.failed] = UNSOLVED
        return np.clip(shortfall, -UNSOLVED, UNSOLVED, out=shortfall)
