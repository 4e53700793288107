"""Simulating and judging designs in any of a study's cases, a block at a time."""

import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming, calling
from wdnopt_core.interfaces.evaluator import Evaluator, Simulator, Task
from wdnopt_core.interfaces.solver import FAILED, Scores
from wdnopt_core.model.loading import Case, Loading
from wdnopt_core.runtime.judge import Judge, failure

_MOST_VALUES = 1_000_000
"""Cases × elements in one block, for one candidate. More candidates get smaller blocks."""
_LANES = 16
_MOST_SIMULATORS, _MOST_VALUES_KEPT = 400, 8_000_000
_MOST_SPLITS = 24


class CaseRunner:
    """Cases are numbered as in `Judge`. Each method takes designs that are decoded and unsolved."""

    def __init__(self, judge: Judge, task: Task, evaluator: Evaluator) -> None:
        self.judge, self.task, self.evaluator = judge, task, evaluator
        self._elements = len(task.network.nodes) + len(task.network.links)
        self._simulators: OrderedDict[tuple[Case, ...], Simulator] = OrderedDict()
        self._lock = threading.Lock()

    def simulator(self, cases: tuple[Case, ...]) -> Simulator:
        """Those used last are kept."""
        with self._lock:
            if cases not in self._simulators:
                self._make_room()
                with blaming(self.evaluator):
                    self._simulators[cases] = self.evaluator.prepare(self._task_of(cases))
            self._simulators.move_to_end(cases)
            return self._simulators[cases]

    def solve(self, designs: Batch, cases: Sequence[Case]) -> Batch:
        """In these steady cases, which need not be the study's. With none, over the period."""
        simulator = self.simulator(cases := tuple(cases))
        solved = calling(self.evaluator, simulator.run_lean, designs.designs.settings)
        return replace(designs, task=self._task_of(cases), solved=solved, solved_by=self.evaluator)

    def loading_cases(self, cases: Ints) -> tuple[Case, ...]:
        given = self.task.loading.cases
        return tuple(given[case] for case in cases) if self.judge.is_by_case else given

    def blocks(self, cases: Ints, candidates: int = 1) -> Iterator[Ints]:
        """The cases in parts that are small enough to solve at once."""
        size = _MOST_VALUES // (self._elements * -(-candidates // 4))
        size = max(size // _LANES * _LANES, min(size, _LANES), 1)
        return (cases[start : start + size] for start in range(0, len(cases), size))

    def score(self, designs: Batch, cases: Ints) -> Scores:
        """As `Judge.score`, with only these cases. They must include the first."""
        judge, first_own = self.judge, self.judge.loading_count
        if not judge.is_by_case:
            return judge.score(self.solve(designs, self.task.loading.cases), cases[1:] - first_own)
        excess = self.excess(designs, cases, exactly=False)
        worst = excess.max(axis=1)
        violation = judge.violation(designs) + excess.clip(min=0).sum(axis=1)
        return judge.scores(designs, violation, np.where(worst >= FAILED, worst, 0))

    def excess(self, designs: Batch, cases: Ints, *, exactly: bool = True) -> Floats:
        """Shape (candidates, cases), as `CaseCheck.by_case`; `FAILED` or more where unsolved.

        An evaluator says only that a candidate failed. With `exactly`, the case is looked for.
        """
        judge = self.judge
        excess = np.empty((len(designs), len(cases)))
        is_own = cases >= judge.loading_count
        for columns in self.blocks(np.flatnonzero(~is_own), len(designs)):
            excess[:, columns] = self._block(designs, cases[columns], _MOST_SPLITS * exactly)
        if is_own.any():
            batch = self.solve(designs, self.loading_cases(np.zeros(1, np.intp)))
            excess[:, is_own] = judge.own_excess(batch, cases[is_own] - judge.loading_count)
        return excess

    def close(self) -> None:
        while self._simulators:
            self._simulators.popitem()[1].close()

    def _block(self, designs: Batch, cases: Ints, splits: int) -> Floats:
        excess = np.empty((len(designs), len(cases)))
        waiting = [np.arange(len(cases))]
        while waiting:
            columns = waiting.pop()
            batch = self.solve(designs, self.loading_cases(cases[columns]))
            failed = failure(batch)
            if failed.any() and len(columns) > 1 and splits:
                splits -= 1
                waiting += np.array_split(columns, 2)
                continue
            found = self.judge.loading_excess(batch, cases[columns])
            excess[:, columns] = np.where(failed[:, None] > 0, failed[:, None], found)
        return excess

    def _task_of(self, cases: tuple[Case, ...]) -> Task:
        return replace(self.task, loading=Loading(cases))

    def _make_room(self) -> None:
        kept = self._simulators
        while (
            len(kept) >= _MOST_SIMULATORS
            or sum(map(len, kept)) * self._elements > _MOST_VALUES_KEPT
        ):
            kept.popitem(last=False)[1].close()
