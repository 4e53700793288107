"""A study's constraints under the other conditions that its plan names."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.criteria import CaseCheck
from wdnopt_core.interfaces.problem import Scenario
from wdnopt_core.interfaces.solver import FAILED, Scores
from wdnopt_core.model.description import Margin
from wdnopt_core.runtime.site import StudySite

if TYPE_CHECKING:
    from wdnopt_core.runtime.judge import Judge

_UNSOLVED = 100.0
"""The least violation of a run that fails, in metres of missing pressure."""
_DRIFT_SCALE = 0.01
_AGE = "water_age"
"""It is worked out in the study itself, and in no scenario."""


class ScenarioCheck(CaseCheck):
    """Only a candidate that holds in the study itself is simulated again.

    Any other is taken to be as bad here as it is there.
    """

    own_cases = 1

    def __init__(self, site: StudySite, study: "Judge", scenario: Scenario) -> None:
        self._site, self._study, self._scenario = site, study, scenario
        self.advice = scenario.advice
        first = study.context.objectives[0]
        self._most_drift = None if _AGE in first.needs() else scenario.objective_within

    def by_case(self, batch: Batch, cases: Ints) -> Floats:
        return self.beyond(self._as_studied(batch), batch, cases)

    def beyond(self, studied: Scores, batch: Batch, cases: Ints) -> Floats:
        """As `by_case`, from the scores in the study itself. The batch need not be solved."""
        if self._is_left_to_confirming(batch):
            return np.zeros((len(batch), 1))
        violation = np.where(studied.violation < FAILED, studied.violation, _UNSOLVED)
        if len(rows := np.flatnonzero(violation == 0)):
            judge, again = self._again(batch, rows)
            own, solved = np.zeros(len(rows)), again.hydraulics
            if not self._scenario.supply_only:
                own += judge.violation(again, cases[:0])
            if (most := self._most_drift) is not None:
                own += np.maximum(self._drift(studied[rows], again) - most, 0) / _DRIFT_SCALE
            lost = np.where(solved.converged, solved.unserved, 1.0)
            violation[rows] = np.where(solved.failed, _UNSOLVED * (1 + lost), own)
        return violation[:, None]

    def margins(self, design: Batch) -> list[Margin]:
        """Breaches only, since the study's own margins show what is tight."""
        if self._is_left_to_confirming(design):
            return []
        if not (studied := self._as_studied(design)).feasible[0]:
            return []
        judge, again = self._again(design, np.zeros(1, np.intp))
        solved = again.hydraulics
        if solved.failed[0]:
            met = 1 - solved.unserved[0] if solved.converged[0] else 0.0
            margins = [_share("the demand that is met", met, 1, met - 1)]
        elif self._scenario.supply_only:
            margins = []
        else:
            margins = judge.margins(again)
            if (most := self._most_drift) is not None:
                drift = self._drift(studied, again)[0]
                element = f"the change in {judge.goals[0].name}"
                margins.append(_share(element, drift, most, most - drift))
        words = self._scenario.words
        return [
            margin.model_copy(update={"element": f"{words}, {margin.element}"})
            for margin in margins
            if margin.spare < 0
        ]

    def _is_left_to_confirming(self, batch: Batch) -> bool:
        """Confirming finds demand that is cut off by itself, and names the cause."""
        return self._scenario.supply_only and bool(batch.solved_by and batch.solved_by.is_reference)

    def _as_studied(self, batch: Batch) -> Scores:
        study, objectives = self._study, np.empty((len(batch), 0))
        if self._most_drift is not None:
            objectives = study.values(batch) * study.signs
        violation = study.violation(batch, np.empty(0, np.intp))
        return Scores(objectives, np.where(batch.hydraulics.failed, FAILED, violation))

    def _again(self, batch: Batch, rows: Ints) -> "tuple[Judge, Batch]":
        judge, simulate = self._prepared
        choices = batch.choices[rows]
        designs = self._study.context.plan.decode(choices)
        return judge, simulate(Batch(batch.task, choices, designs, None, batch.solved_by))

    def _drift(self, studied: Scores, again: Batch) -> Floats:
        judge, before = self._prepared[0], studied.objectives[:, 0]
        after = judge.values(again)[:, 0] * judge.signs[0]
        return np.asarray(abs(after - before) / np.maximum(abs(before), 1e-12))

    @cached_property
    def _prepared(self) -> "tuple[Judge, Callable[[Batch], Batch]]":
        site, context, scenario = self._site, self._study.context, self._scenario
        plan = copy.copy(context.plan)
        plan.network, plan.scenarios = site.edited(scenario.edits, plan.network.source), ()
        kept = tuple(
            each
            for each in context.constraints
            if not isinstance(each, scenario.waived) and _AGE not in each.needs()
        )
        context = replace(context, constraints=kept, objectives=context.objectives[:1])
        judge = self._study.of(site, context, plan)
        return judge, judge.context.simulator()


def _share(element: str, value: float, limit: float, spare: float) -> Margin:
    return Margin(element=element, value=value, limit=limit, spare=spare, dimension="fraction")
