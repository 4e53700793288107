"""Scenarios that share one network: simulating and judging designs in any of them."""

import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property, partial
from typing import Literal, TypeVar

import numpy as np

from wdnopt_core.arrays import LANES, Choices, Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming, calling, fault
from wdnopt_core.interfaces.criteria import CaseCheck
from wdnopt_core.interfaces.evaluator import Evaluator, Simulator, Task
from wdnopt_core.interfaces.problem import Designs
from wdnopt_core.interfaces.scenario import Scenario
from wdnopt_core.interfaces.solver import FAILED, Scores
from wdnopt_core.model.loading import Case, Loading
from wdnopt_core.runtime.judging.judge import Judge, failure, with_excess
from wdnopt_core.runtime.scenarios.preparation import Preparation
from wdnopt_core.runtime.scenarios.recent import RecentScores

WHOLE_LOADING = "the loading"
"""The name of a scenario that the spec gives none."""

_MANY_CASES = 12
"""Fewer steady cases are quicker to solve together than to choose among."""
_MOST_VALUES = 1_000_000
"""Cases × elements in one block, for one candidate. More candidates get smaller blocks."""
_FEW = 8
_LEAST_RUNS = 6 * LANES
"""Cases × candidates in one block. With fewer, preparing it takes as long as solving it."""
_MOST_SIMULATORS, _MOST_VALUES_KEPT = 300, 10_000_000
_OWN_SIZE = 12
"""A simulator's working memory is about that of so many cases."""
_MOST_SPLITS, _MOST_REMEMBERED = 24, 1000

Found = TypeVar("Found")
Solving = Literal["lean", "scores", "whole", "once"]
"""How much is worked out. A "lean" run over time puts off its arrays until they are read, and for
"scores" it also stops once it has failed. For "once", the simulator is not kept."""


class _Undecoded(Batch):
    _decode: Callable[[Choices], Batch]

    def __getattr__(self, name: str) -> Designs:
        if name != "designs":
            raise AttributeError(name)
        vars(self)[name] = designs = self._decode(self.choices).designs
        return designs


class ScenarioGroup:
    """It numbers its scenarios from 0: those of the loading, and then the checks' own cases.

    A run over time is one scenario, and so is a loading that is not judged case by case.

    Args:
        prepared: Its network, loading and criteria.
        evaluator: One to use in place of the study's, such as the reference.
        like: The same group on another network, whose numbering it must keep.
    """

    def __init__(
        self,
        prepared: Preparation,
        evaluator: Evaluator | None = None,
        like: "ScenarioGroup | None" = None,
    ) -> None:
        self.prepared, self.definition, self.site = prepared, prepared.definition, prepared.site
        self._evaluator, self._like = evaluator, like
        self.recent: RecentScores | None = None
        """Set where other scenarios will ask for the loading's scores again."""
        self.is_short_lived = False
        """If so, a lean run would not pay: it runs again for each array that it learns is read."""
        self._simulators: OrderedDict[tuple[Case, ...], Simulator] = OrderedDict()
        self._known: OrderedDict[tuple[bytes, bytes, int], Floats] = OrderedDict()
        """What single designs gave in the last blocks. The best is checked several times."""
        self._lock = threading.Lock()
        # A search of layouts may make thousands, so each is closed as soon as nobody holds it.
        weakref.finalize(self, _close, self._simulators)

    @cached_property
    def judge(self) -> Judge:
        return self.prepared.judge

    @cached_property
    def task(self) -> Task:
        return self.prepared.task

    @cached_property
    def evaluator(self) -> Evaluator:
        evaluator = self._evaluator or self.prepared.evaluator
        assert evaluator is not None, "a study with no network solves nothing"
        return evaluator

    @cached_property
    def is_by_case(self) -> bool:
        if self._like is not None:
            return self._like.is_by_case
        return (
            len(self.task.loading.cases) >= _MANY_CASES
            and not (self.definition.is_main and self.judge.objectives_need_hydraulics)
            and self.judge.can_judge_by_case
        )

    @cached_property
    def loading_count(self) -> int:
        return len(self.task.loading.cases) if self.is_by_case else 1

    @cached_property
    def size(self) -> int:
        return self.loading_count + len(self.judge.own_cases)

    @property
    def elements(self) -> int:
        return len(self.task.network.nodes) + len(self.task.network.links)

    def scenario(self, number: int) -> Scenario:
        definition, judge, baseline = self.definition, self.judge, self.site.baseline
        cases, limits = self.loading_cases(np.array([number])), judge.context.limits
        name = definition.run_name or (cases[0].name if len(cases) == 1 else WHOLE_LOADING)
        if number >= self.loading_count:
            (name, check, _), own = judge.own_cases[number - self.loading_count]
            assert isinstance(check, CaseCheck)
            name, limits = check.own_case_name(own) or name, ()
            cases = (check.own_case_loading(own) or Loading(cases)).cases
        elif self.is_by_case:
            limits = tuple(limit.in_cases(np.array([number])) for limit in limits)
            baseline = baseline.in_case(name)
        return replace(
            definition.declared or Scenario(name, f"in {name}", definition.edits),
            edits=definition.all_edits,
            loading=Loading(cases),
            limits=limits,
            has_other_checks=judge.has_other_checks or not limits,
            year=definition.stage.year if definition.stage else None,
            stage=definition.stage_name,
            baseline=baseline,
        )

    def decode(self, choices: Choices) -> Batch:
        problem = self.site.study.problem
        designs = calling(problem, self.prepared.plan.decode, choices)
        if np.shape(designs.cost) != (len(choices),) or len(designs.settings) != len(choices):
            raise fault(problem, f"its designs have the wrong shape for {len(choices)} candidates.")
        return Batch(self.task, choices, designs)

    def undecoded(self, choices: Choices) -> Batch:
        """As `decode`, but put off until a criterion reads more than the choices."""
        batch = object.__new__(_Undecoded)
        vars(batch).update(task=self.task, choices=choices, _decode=self.decode)
        return batch

    def simulator(self, cases: tuple[Case, ...]) -> Simulator:
        """Those used last are kept."""
        with self._lock:
            if cases not in self._simulators:
                self._make_room()
                with blaming(self.evaluator):
                    self._simulators[cases] = self.evaluator.prepare(self._task_of(cases))
            self._simulators.move_to_end(cases)
            return self._simulators[cases]

    def solve(
        self, designs: Batch, cases: Sequence[Case] | None = None, *, how: Solving = "lean"
    ) -> Batch:
        """Under the whole loading, or in some steady cases, which need not be the study's."""
        evaluator, settings = self.evaluator, designs.designs.settings
        task = self.task if cases is None else self._task_of(cases)
        if how == "once":
            with blaming(evaluator), closing(evaluator.prepare(task)) as simulator:
                solved = simulator.run(settings)
        else:
            simulator = self.simulator(task.loading.cases)
            is_whole = how == "whole" or (how != "scores" and task.loading.cases)
            is_whole = is_whole or (self.is_short_lived and len(designs) <= _FEW)
            run = (
                simulator.run
                if is_whole
                else partial(simulator.run_lean, stop_failed=how == "scores")
            )
            solved = calling(evaluator, run, settings)
        count, network = len(designs), task.network
        shapes = {"head": (count, len(network.nodes)), "flow": (count, len(network.links))}
        # An array that has been put off is not asked for just to be checked.
        held = vars(solved)
        wrong = (held[name].shape[::2] != shape for name, shape in shapes.items() if name in held)
        if solved.converged.shape != (count,) or any(wrong):
            raise fault(evaluator, f"its arrays have the wrong shape for {count} candidates.")
        return Batch(task, designs.choices, designs.designs, solved, evaluator)

    def loading_cases(self, scenarios: Ints) -> tuple[Case, ...]:
        """The steady cases in which these are solved. A check's own case has the first."""
        given = self.task.loading.cases
        if not self.is_by_case:
            return given
        return tuple(given[each if each < len(given) else 0] for each in scenarios)

    def blocks(self, cases: Ints, candidates: int = 1) -> Iterator[Ints]:
        """The cases in parts that are small enough to solve at once."""
        size = _MOST_VALUES // (self.elements * -(-candidates // 4))
        size = max(size // LANES * LANES, min(size, LANES), _LEAST_RUNS // candidates, 1)
        return (cases[start : start + size] for start in range(0, len(cases), size))

    def in_blocks(self, work: Callable[[Ints], Found], blocks: Sequence[Ints]) -> list[Found]:
        """As `Site.in_blocks`, for work that uses this group's evaluator."""
        threads = len(blocks) > 1 and self.evaluator.thread_safe
        return self.site.in_blocks(work, blocks, "cases", threads=threads)

    def score(self, designs: Batch, scenarios: Ints) -> Scores:
        """With the violation in these scenarios alone. They must include the first."""
        judge = self.judge
        if self.is_by_case:
            excess = self.excess(designs, scenarios, exactly=False)
            worst = excess.max(axis=1)
            violation = judge.violation(designs) + excess.clip(min=0).sum(axis=1)
            return judge.scores(designs, violation, np.where(worst >= FAILED, worst, 0))
        own = scenarios[1:] - 1
        if self.recent and not len(own) and (known := self.recent.scores_of(designs.choices)):
            return known
        batch = self.solve(designs)
        scores = judge.score(batch, with_own_cases=False)
        if self.recent:
            self.recent.add(designs.choices, scores)
        return with_excess(scores, judge.own_excess(batch, own)) if len(own) else scores

    def excess(self, designs: Batch, scenarios: Ints, *, exactly: bool = True) -> Floats:
        """Shape (candidates, scenarios), as `CaseCheck.by_case`; `FAILED` or more where unsolved.

        An evaluator says only that a candidate failed. With `exactly`, the case is looked for.
        """
        excess = np.empty((len(designs), len(scenarios)))
        is_own, splits = scenarios >= self.loading_count, _MOST_SPLITS * exactly
        if blocks := list(self.blocks(scenarios[~is_own], len(designs))):
            in_block = partial(self._remembered, designs, splits=splits)
            excess[:, ~is_own] = np.hstack(self.in_blocks(in_block, blocks))
        if is_own.any():
            own = scenarios[is_own] - self.loading_count
            if self._has_own_loadings:
                batch = replace(designs, solved_by=self.evaluator)
            else:
                batch = self.solve(designs, self.loading_cases(scenarios[is_own][:1]))
            excess[:, is_own] = self.judge.own_excess(batch, own)
        return excess

    def loading_excess(self, batch: Batch, cases: Ints) -> Floats:
        """As `excess`, for designs that are already solved in these scenarios of the loading."""
        if self.is_by_case:
            found = self.judge.loading_excess(batch, cases)
        else:
            found = self.judge.loading_violation(batch)[:, None]
        failed = failure(batch)[:, None]
        return np.where(failed > 0, failed, found)

    def close(self) -> None:
        _close(self._simulators)

    @cached_property
    def _has_own_loadings(self) -> bool:
        """If so, the checks' own cases need nothing of the group's hydraulics."""
        checks = {named.check for named, _ in self.judge.own_cases}
        return all(isinstance(each, CaseCheck) and each.own_case_loading(0) for each in checks)

    def _remembered(self, designs: Batch, cases: Ints, splits: int) -> Floats:
        if len(designs) > 1 or len(cases) < LANES:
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
            if len(columns) > 1 and splits and failure(batch).any():
                splits -= 1
                waiting += np.array_split(columns, 2)
            else:
                excess[:, columns] = self.loading_excess(batch, cases[columns])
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


def _close(simulators: dict[tuple[Case, ...], Simulator]) -> None:
    while simulators:
        simulators.popitem()[1].close()
