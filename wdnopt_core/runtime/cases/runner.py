"""Simulating and judging designs in any of a study's cases, a block at a time."""

import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming, calling
from wdnopt_core.interfaces.evaluator import Evaluator, Simulator, Task
from wdnopt_core.interfaces.solver import FAILED, Scores
from wdnopt_core.model.loading import Case, Loading
from wdnopt_core.runtime.cases.recent import RecentScores
from wdnopt_core.runtime.judge import Judge, failure

_MOST_VALUES = 1_000_000
"""Cases × elements in one block, for one candidate. More candidates get smaller blocks."""
_LANES = 16
_MOST_SIMULATORS, _MOST_VALUES_KEPT = 300, 10_000_000
_OWN_SIZE = 12
"""A simulator's working memory is about that of so many cases."""
_MOST_SPLITS, _MOST_REMEMBERED = 24, 1000


class CaseRunner:
    """Cases are numbered as in `Judge`. Each method takes designs that are decoded and unsolved."""

    def __init__(self, judge: Judge, task: Task, evaluator: Evaluator) -> None:
        self.judge, self.task, self.evaluator = judge, task, evaluator
        self.elements = len(task.network.nodes) + len(task.network.links)
        self._simulators: OrderedDict[tuple[Case, ...], Simulator] = OrderedDict()
        self._known: OrderedDict[tuple[bytes, bytes, int], Floats] = OrderedDict()
        """What single designs gave in the last blocks. The best is checked several times."""
        self._recent = RecentScores()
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

    def solve(self, designs: Batch, cases: Sequence[Case], *, keep: bool = True) -> Batch:
        """In these steady cases, which need not be the study's. With none, over the period.

        `keep` says whether the same cases may be asked for again.
        """
        evaluator, settings, task = self.evaluator, designs.designs.settings, self._task_of(cases)
        if keep:
            simulator = self.simulator(task.loading.cases)
            solved = calling(evaluator, simulator.run if cases else simulator.run_lean, settings)
        else:
            with blaming(evaluator), closing(evaluator.prepare(task)) as simulator:
                solved = simulator.run(settings)
        return replace(designs, task=task, solved=solved, solved_by=evaluator)

    def loading_cases(self, cases: Ints) -> tuple[Case, ...]:
        given = self.task.loading.cases
        return tuple(given[case] for case in cases) if self.judge.is_by_case else given

    def blocks(self, cases: Ints, candidates: int = 1) -> Iterator[Ints]:
        """The cases in parts that are small enough to solve at once."""
        size = _MOST_VALUES // (self.elements * -(-candidates // 4))
        size = max(size // _LANES * _LANES, min(size, _LANES), 1)
        return (cases[start : start + size] for start in range(0, len(cases), size))

    def score(self, designs: Batch, cases: Ints) -> Scores:
        """As `Judge.score`, with only these cases. They must include the first."""
        judge = self.judge
        if not judge.is_by_case:
            return self._score_whole(designs, cases[1:] - judge.loading_count)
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
            excess[:, columns] = self._remembered(designs, cases[columns], _MOST_SPLITS * exactly)
        if len(own := cases[is_own] - judge.loading_count):
            if self._needs_only_scores(own):
                studied, batch = self._studied(designs)
            else:
                studied, batch = None, self.solve(designs, self.loading_cases(np.zeros(1, np.intp)))
            excess[:, is_own] = judge.own_excess(batch, own, studied)
        return excess

    def close(self) -> None:
        while self._simulators:
            self._simulators.popitem()[1].close()

    def _score_whole(self, designs: Batch, own: Ints) -> Scores:
        needs_only_scores = self._needs_only_scores(own)
        if needs_only_scores and len(own):
            return self.judge.with_scenarios(*self._studied(designs), own)
        scores = self.judge.score(self.solve(designs, self.task.loading.cases), own)
        if needs_only_scores:
            self._recent.add(designs.choices, scores)
        return scores

    def _needs_only_scores(self, own: Ints) -> bool:
        has_scenarios = self.task.loading.extended and bool(self.judge.context.plan.scenarios)
        return has_scenarios and self.judge.are_scenarios(own)

    def _studied(self, designs: Batch) -> tuple[Scores, Batch]:
        """A search first sifts designs by the study's own run, which need not be repeated."""
        scores = self._recent.scores_of(designs.choices)
        if scores is None:
            scores = self._score_whole(designs, np.empty(0, np.intp))
        return scores, replace(designs, solved_by=self.evaluator)

    def _remembered(self, designs: Batch, cases: Ints, splits: int) -> Floats:
        if len(designs) > 1 or len(cases) < _LANES:
            return self._block(designs, cases, splits)
        key = designs.choices.tobytes(), cases.tobytes(), splits
        if (excess := self._known.get(key)) is None:
            excess = self._block(designs, cases, splits)
        with self._lock:
            self._known[key] = excess
            self._known.move_to_end(key)
            if len(self._known) > _MOST_REMEMBERED:
                self._known.popitem(last=False)
        return excess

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

    def _task_of(self, cases: Sequence[Case]) -> Task:
        return replace(self.task, loading=Loading(tuple(cases)))

    def _make_room(self) -> None:
        kept = self._simulators
        while (
            len(kept) >= _MOST_SIMULATORS
            or (sum(map(len, kept)) + _OWN_SIZE * len(kept)) * self.elements > _MOST_VALUES_KEPT
        ):
            kept.popitem(last=False)[1].close()
