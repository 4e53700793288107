"""Simulating designs again with the reference evaluator, whose figures are the ones reported."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.evaluator import Evaluator, Simulator, Task
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.model.description import Description, Margin
from wdnopt_core.results.result import Opinion, Solution
from wdnopt_core.results.state import map_layers, state_tables
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.judge import Judge


@dataclass(frozen=True, eq=False)
class Confirmed:
    batch: Batch
    scores: Scores

    @property
    def solved(self) -> bool:
        return self.batch.solved is None or not self.batch.solved.failed[0]


class Confirmer:
    """For the study's own plan, or for another: a baseline, or a design from outside the space."""

    def __init__(
        self, assembly: Assembly, plan: Plan | None = None, *, lenient: bool = False
    ) -> None:
        site, self._problem = assembly.site, assembly.study.problem
        self._given = site.network
        self.judge, self._task = assembly.judge, assembly.task
        if plan is not None:
            plan.limits_need_demand = assembly.context.plan.limits_need_demand
            loading, groups = site.loading(plan.network)
            context = replace(assembly.context, plan=plan, loading=loading, limits=())
            self.judge = Judge(site, context, groups, lenient=lenient)
            self._task = Task(plan.network, plan.levers, loading, site.announce)
        self.plan = self.judge.context.plan

        self.evaluators: list[Evaluator] = []
        """The one whose figures are reported; then the reference, if that is another."""
        if assembly.evaluator is not None:
            own_constants = assembly.context.head_loss != site.reference.head_loss(
                self.plan.network
            )
            self.evaluators = [assembly.evaluator] * own_constants + [site.reference]
        self._simulators: list[Simulator] = []
        for evaluator in self.evaluators:
            with blaming(evaluator, site.origin, ("reference",)):
                if reason := evaluator.refusal(self._task):
                    raise InputError(f"{evaluator.name} cannot confirm this study: {reason}")
                self._simulators.append(evaluator.prepare(self._task))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for simulator in self._simulators:
            simulator.close()

    def confirm(self, choice: Choices, by: int = 0) -> Confirmed:
        choices = choice[None].astype(np.int16)
        with blaming(self._problem):
            batch = Batch(self._task, choices, self.plan.decode(choices))
        if self._simulators:
            with blaming(self.evaluators[by]):
                batch = replace(batch, solved=self._simulators[by].run(batch.designs.settings))
        return Confirmed(batch, self.judge.score(batch))

    def solution(self, design: Confirmed) -> Solution:
        """With map layers. `detailed` adds the tables."""
        choice = design.batch.choices[0]
        second = self._opinion(self.confirm(choice, by=1)) if len(self._simulators) > 1 else None
        opinion = self._opinion(design)
        with blaming(self._problem):
            return Solution(
                feasible=opinion.feasible,
                objectives=opinion.objectives,
                margins=opinion.margins,
                decisions=self.plan.decisions(choice),
                edits=self.plan.edits(choice),
                details=map_layers(design.batch) | self.plan.layers(choice),
                reference=second,
            )

    def detailed(self, design: Confirmed, before: Batch | None) -> Solution:
        solution = self.solution(design)
        with blaming(self._problem), np.errstate(all="ignore"):
            described = self.plan.describe(design.batch, before)
        details: Description = (
            solution.details | described | state_tables(design.batch, described, self._given)
        )
        return solution.model_copy(update={"details": details})

    def _opinion(self, design: Confirmed) -> Opinion:
        batch, solved = design.batch, design.batch.solved
        values = self.judge.values(batch if design.solved else replace(batch, solved=None))[0]
        if solved is not None and not solved.converged[0]:
            margins = [_failure("converged", "the hydraulics", 0, 1)]
        else:
            margins = self.judge.margins(batch)
            if solved is not None and solved.unserved[0] > 0:
                margins.insert(0, _failure("supplied", "the demand", 1 - solved.unserved[0], 1))
        return Opinion(
            feasible=design.solved and bool(self.judge.violation(batch)[0] == 0),
            objectives={
                goal.name: float(value) if math.isfinite(value) else None
                for goal, value in zip(self.judge.goals, values, strict=True)
            },
            margins=margins,
        )


def _failure(name: str, element: str, value: float, limit: float) -> Margin:
    return Margin(
        constraint=name,
        element=element,
        value=value,
        limit=limit,
        spare=value - limit,
        dimension="fraction",
    )
