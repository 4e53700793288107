"""Simulating designs again with the reference evaluator, whose figures are the ones reported."""

import math
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from wdnopt_core.arrays import Choices, Ints
from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.evaluator import Evaluator, Simulator, Task
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.model.description import Description, Figure, Margin
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.network import Source
from wdnopt_core.results.result import Opinion, Solution
from wdnopt_core.results.state import map_layers, state_tables
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.by_file import holding
from wdnopt_core.runtime.cases.runner import CaseRunner
from wdnopt_core.runtime.choosing import evaluator_refusal
from wdnopt_core.runtime.confirming.cut_off import presentable
from wdnopt_core.runtime.confirming.export import Verdict, check_export
from wdnopt_core.runtime.confirming.finer_step import check_finer_step
from wdnopt_core.runtime.confirming.stages import joined
from wdnopt_core.runtime.judge import Judge

# The reference evaluator solves every case. The exported file is held to a sample of them.
_CASES_REPLAYED, _CASES_REPLAYED_ON_A_FRONT = 12, 2
_LEAST_VIOLATION = 1e-12


@dataclass(eq=False)
class Confirmed:
    batch: Batch
    scores: Scores
    judge: Judge
    edits: Edits
    by_reference: Batch
    """The same as `batch`, unless the study has head-loss constants of its own."""
    source: Source | None = None
    """The exported file, once it is checked."""
    verdict: Verdict = field(default_factory=Verdict)
    finer_figures: list[Figure] | None = None
    stages: "dict[str, Confirmed]" = field(default_factory=dict)
    """The design in its plan's other stages. `scores` counts them too."""

    @property
    def plan(self) -> Plan:
        return self.judge.context.plan

    @property
    def solved(self) -> bool:
        return self.batch.solved is None or not self.batch.solved.failed[0]

    @property
    def feasible(self) -> bool:
        return bool(self.scores.feasible[0])


class Confirmer(ExitStack):
    """For the study's own plan, or for another: a baseline, or a design from outside the space."""

    def __init__(
        self, assembly: Assembly, plan: Plan | None = None, *, lenient: bool = False
    ) -> None:
        super().__init__()
        self._site = site = assembly.site
        self._problem, self._lenient = assembly.study.problem, lenient
        self._by_file = plan is None and assembly.by_file is not None
        self.judge, self._task = assembly.judge, assembly.task
        if plan is not None:
            plan.limits_need_demand = assembly.context.plan.limits_need_demand
            self.judge = Judge.of(site, assembly.context, plan, lenient=lenient)
            self._task = site.task_of(plan, self.judge.context.loading)

        self.evaluators: list[Evaluator] = []
        """The one whose figures are reported; then the reference, if that is another."""
        if assembly.evaluator is not None:
            usual = site.reference.head_loss(self._task.network)
            own_constants = assembly.context.head_loss != usual
            self.evaluators = [assembly.evaluator] * own_constants + [site.reference]
        self.runner = assembly.runner
        """The search's evaluator, with all of the loading."""
        if plan is not None and assembly.evaluator is not None:
            own = CaseRunner(self.judge, self._task, assembly.evaluator)
            self.runner = self.enter_context(closing(own))
        self.is_narrowed = False
        own_plan = self.judge.context.plan
        self.stages = {
            name: self.enter_context(Confirmer(assembly, stage, lenient=lenient))
            for name, stage in own_plan.stages.items()
            if stage is not own_plan
        }

    @cached_property
    def _simulators(self) -> list[Simulator]:
        return [] if self._by_file else self._prepare(self._task, self)

    def narrow(self, cases: Ints) -> None:
        """Keep only these cases of the loading. It must come before any simulation."""
        context, lenient = self.judge.context, self._lenient
        notes, self.is_narrowed = dict(self._site.notes), True
        self.judge = Judge.of(self._site, context, context.plan, lenient=lenient, cases=cases)
        loading = Loading(tuple(self._task.loading.cases[case] for case in cases))
        for stage in self.stages.values():
            stage.narrow(cases)
        self._task, self._site.notes = replace(self._task, loading=loading), notes

    def decode(self, choices: Choices) -> Batch:
        with blaming(self._problem):
            return Batch(self._task, choices, self.judge.context.plan.decode(choices))

    def runner_for(self, design: Confirmed) -> CaseRunner | None:
        if not (self._by_file and self.runner):
            return self.runner
        own = CaseRunner(design.judge, design.batch.task, self.runner.evaluator)
        return self.enter_context(closing(own))

    def __enter__(self) -> Self:
        return self

    def simulate(self, choice: Choices) -> Confirmed:
        """The design as the reference evaluator finds it. Its export is not yet checked."""
        judge, task, simulators = self.judge, self._task, self._simulators
        choices = choice[None].astype(np.int16)
        with ExitStack() as stack:
            if self._by_file:
                plan = holding(judge.context.plan, self._site, choice)
                judge = Judge.of(self._site, judge.context, plan)
                task = self._site.task(plan.network, plan.levers, judge.context.loading)
                simulators = self._prepare(task, stack)
            with blaming(self._problem):
                batch = Batch(task, choices, judge.context.plan.decode(choices))
                edits = judge.context.plan.edits(choices[0])
            batches = []
            for evaluator, simulator in zip(self.evaluators, simulators, strict=True):
                with blaming(evaluator):
                    solved = simulator.run(batch.designs.settings)
                batches.append(replace(batch, solved=solved, solved_by=evaluator))
        batches = batches or [batch]
        design = Confirmed(batches[0], judge.score(batches[0]), judge, edits, batches[-1])
        design.stages = {name: stage.simulate(choice) for name, stage in self.stages.items()}
        violation = sum(each.scores.violation for each in design.stages.values())
        design.scores = Scores(design.scores.objectives, design.scores.violation + violation)
        return design

    def confirm(self, design: Confirmed, *, on_a_front: bool = False) -> Confirmed:
        """Open a feasible design's own file afresh. If that disagrees, it is feasible no more."""
        site, batch = self._site, design.by_reference
        for name, stage in design.stages.items():
            if not self.stages[name].confirm(stage, on_a_front=on_a_front).feasible:
                violation = np.maximum(design.scores.violation, _LEAST_VIOLATION)
                design.scores = Scores(design.scores.objectives, violation)
        if not design.feasible or batch.solved is None or site.network.format is None:
            return design
        if design.source is None:
            with blaming(self._problem):
                design.source = site.exported(design.edits)
            most = _CASES_REPLAYED_ON_A_FRONT if on_a_front else _CASES_REPLAYED
            if not batch.solved.failed[0]:
                design.verdict = check_export(site, design.judge, batch, design.source, most)
        # Only what decides the operation is likely to lean on the time step.
        is_due = not on_a_front or self._problem.extended_only
        if is_due and design.finer_figures is None and not design.verdict.faults:
            design.finer_figures = check_finer_step(
                site, design.judge, batch, design.source, design.verdict
            )
        if design.verdict.faults:
            design.scores = Scores(design.scores.objectives, np.array([_LEAST_VIOLATION]))
        return design

    def solution(self, design: Confirmed) -> Solution:
        """With map layers. `detailed` adds the tables."""
        own = self._own_solution(design)
        stages = {
            name: self.stages[name].solution(design.stages[name]) if name in self.stages else own
            for name in design.plan.stages
        }
        return joined(own, stages) if stages else own

    def _own_solution(self, design: Confirmed) -> Solution:
        choice = design.batch.choices[0]
        opinion = _opinion(design.judge, design.batch, design.verdict.faults)
        layers = map_layers(presentable(design.batch)[0]) | _of_objectives(design, "layers")
        has_second = design.by_reference is not design.batch
        with blaming(self._problem):
            return Solution(
                feasible=opinion.feasible,
                objectives=opinion.objectives,
                margins=opinion.margins,
                decisions=design.plan.decisions(choice),
                edits=design.edits,
                details=layers | design.plan.layers(choice),
                reference=_opinion(design.judge, design.by_reference, []) if has_second else None,
            )

    def detailed(self, design: Confirmed, before: Batch | None) -> Solution:
        solution = self.solution(design)
        shown, failures = presentable(design.batch)
        with blaming(self._problem), np.errstate(all="ignore"):
            described = design.plan.describe(shown, before)
        described |= _of_objectives(design, "describe")
        checked = Description(
            figures=design.finer_figures or [], notes=[] if design.feasible else failures.causes
        )
        tables = state_tables(shown, described, self._site.network)
        details = solution.details | described | checked | tables
        return solution.model_copy(update={"details": details})

    def _prepare(self, task: Task, stack: ExitStack) -> list[Simulator]:
        simulators = []
        for evaluator in self.evaluators:
            with blaming(evaluator, self._site.origin, ("reference",)):
                if reason := evaluator_refusal(evaluator, task):
                    raise InputError(f"{evaluator.name} cannot confirm this study: {reason}")
                simulators.append(stack.enter_context(closing(evaluator.prepare(task))))
        return simulators


def _of_objectives(design: Confirmed, part: Literal["layers", "describe"]) -> Description:
    described = Description()
    # Of two that give the same table, the first objective's is kept.
    for objective, score in design.judge.detailed_scores if design.solved else ():
        with blaming(objective), np.errstate(all="ignore"):
            described = getattr(score, part)(design.batch) | described
    return described


def _opinion(judge: Judge, batch: Batch, faults: list[Margin]) -> Opinion:
    solved = batch.solved
    is_sound = solved is None or not solved.failed[0]
    values = judge.values(batch if is_sound else replace(batch, solved=None))[0]
    shown, failures = presentable(batch)
    margins = judge.margins(shown) if solved is None or solved.converged[0] else []
    return Opinion(
        feasible=is_sound and not faults and bool(judge.violation(batch)[0] == 0),
        objectives={
            goal.name: float(value) if math.isfinite(value) else None
            for goal, value in zip(judge.goals, values, strict=True)
        },
        margins=[*faults, *failures.margins, *margins],
    )
