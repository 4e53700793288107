"""Scoring a design in the other stages of its plan, such as the earlier phases of a master plan."""

from collections.abc import Iterator

import numpy as np

from wdnopt_core.arrays import Choices, Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import calling
from wdnopt_core.interfaces.evaluator import Evaluator
from wdnopt_core.interfaces.solver import FAILED, Scores
from wdnopt_core.runtime.cases.runner import CaseRunner
from wdnopt_core.runtime.judge import Judge
from wdnopt_core.runtime.site import StudySite


class OtherStages:
    """Their cases are numbered after the study's own, stage by stage."""

    def __init__(self, site: StudySite, study: Judge, evaluator: Evaluator | None) -> None:
        self._problem, self._first = site.study.problem, study.case_count
        self.runners: dict[str, CaseRunner] = {}
        for name, plan in study.context.plan.stages.items():
            if plan is not study.context.plan and evaluator is not None:
                judge = Judge.of(site, study.context, plan)
                task = site.task_of(plan, judge.context.loading)
                self.runners[name] = CaseRunner(judge, task, evaluator)
        self.case_count = sum(runner.judge.case_count for runner in self.runners.values())

    def simulate(self, name: str, choices: Choices, cases: Ints | None) -> Batch:
        runner = self.runners[name]
        given = runner.task.loading.cases
        wanted = given if cases is None else [given[case] for case in cases]
        return runner.solve(self._decode(runner, choices), wanted)

    def excess(self, choices: Choices, cases: Ints, *, exactly: bool = True) -> Floats:
        """As `CaseRunner.excess`. The columns of the study's own cases are left at 0."""
        excess = np.zeros((len(choices), len(cases)))
        for runner, columns, own in self._shares(cases):
            excess[:, columns] = runner.excess(self._decode(runner, choices), own, exactly=exactly)
        return excess

    def added_to(self, scores: Scores, choices: Choices, cases: Ints) -> Scores:
        excess = self.excess(choices, cases, exactly=False).clip(min=0)
        violations = np.nan_to_num(np.column_stack([scores.violation, excess]), nan=FAILED)
        worst = violations.max(axis=1)
        total = np.minimum(violations.sum(axis=1), FAILED / 2)
        return Scores(scores.objectives, np.where(worst >= FAILED, worst, total))

    def close(self) -> None:
        for runner in self.runners.values():
            runner.close()

    def _shares(self, cases: Ints) -> Iterator[tuple[CaseRunner, Ints, Ints]]:
        first = self._first
        for runner in self.runners.values():
            end = first + runner.judge.case_count
            if len(columns := np.flatnonzero((first <= cases) & (cases < end))):
                yield runner, columns, cases[columns] - first
            first = end

    def _decode(self, runner: CaseRunner, choices: Choices) -> Batch:
        designs = calling(self._problem, runner.judge.context.plan.decode, choices)
        return Batch(runner.task, choices, designs)
