"""A scenario that repeats a group's loading with other edits, such as at a finer time step."""

from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Choices, Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.evaluator import Evaluator
from wdnopt_core.interfaces.scenario import Scenario
from wdnopt_core.interfaces.solver import FAILED, Scores
from wdnopt_core.model.description import Margin, share_margin
from wdnopt_core.runtime.confirming.cut_off import presentable
from wdnopt_core.runtime.scenarios.group import ScenarioGroup
from wdnopt_core.runtime.scenarios.preparation import Preparation

_UNSOLVED = 100.0
"""The least violation of a run that fails, in metres of missing pressure."""
_DRIFT_SCALE = 0.01


class Variation(ScenarioGroup):
    """Only a candidate that holds in `base` is simulated again.

    Any other is taken to be as bad here as it is there.
    """

    is_by_case, loading_count, size = False, 1, 1

    def __init__(
        self, prepared: Preparation, base: ScenarioGroup, evaluator: Evaluator | None = None
    ) -> None:
        super().__init__(prepared, evaluator)
        assert prepared.definition.declared is not None
        self.base, self.declared = base, prepared.definition.declared

    def scenario(self, number: int) -> Scenario:
        scenario = replace(super().scenario(number), has_other_checks=True)
        return replace(scenario, limits=()) if self.declared.supply_only else scenario

    def decode(self, choices: Choices) -> Batch:
        """As `base` does, so that this is not prepared until a candidate holds there."""
        return self.base.decode(choices)

    def excess(self, designs: Batch, scenarios: Ints, *, exactly: bool = True) -> Floats:
        studied = self.base.score(designs, np.arange(self.base.loading_count))
        violation = np.where(studied.violation < FAILED, studied.violation, _UNSOLVED)
        if len(rows := np.flatnonzero(violation == 0)):
            violation[rows] = self._violation(self.solve(designs.rows(rows)), studied[rows])
        return violation[:, None]

    def examined(self, design: Batch, studied: Scores) -> tuple[float, list[Margin]]:
        """The violation and the breaches of one design, which has these scores in `base`."""
        scenario = self.declared
        if not studied.feasible[0]:
            return 0.0, []
        again = self.solve(design)
        solved, margins = again.hydraulics, []
        if solved.failed[0]:
            margins = presentable(again)[1].margins
        elif not scenario.supply_only:
            margins = self.judge.margins(again)
            if (most := scenario.objective_within) is not None:
                drift = self._drift(again, studied)[0]
                change = share_margin(f"the change in {self.judge.goals[0].name}", drift, most)
                margins.append(change.model_copy(update={"spare": most - drift}))
        breaches = [
            margin.model_copy(
                update={
                    "constraint": scenario.name,
                    "element": f"{scenario.words}, {_subject(margin)}",
                }
            )
            for margin in margins
            if margin.spare < 0
        ]
        return float(self._violation(again, studied)[0]), breaches

    def _violation(self, again: Batch, studied: Scores) -> Floats:
        scenario, solved = self.declared, again.hydraulics
        violation = np.zeros(len(again)) if scenario.supply_only else self.judge.violation(again)
        if (most := scenario.objective_within) is not None:
            violation += np.maximum(self._drift(again, studied) - most, 0) / _DRIFT_SCALE
        lost = np.where(solved.converged, solved.unserved, 1.0)
        return np.where(solved.failed, _UNSOLVED * (1 + lost), violation)

    def _drift(self, again: Batch, studied: Scores) -> Floats:
        """The share by which the first objective moves; 0 where it is not worked out here."""
        before = studied.objectives[:, 0]
        after = self.judge.values(again)[:, 0] * self.judge.signs[0]
        return np.asarray(np.nan_to_num(abs(after - before) / np.maximum(abs(before), 1e-12)))


def _subject(margin: Margin) -> str:
    """A length of time does not show which limit it breaks, as a pressure or a level does."""
    names_its_limit = margin.dimension == "time" and margin.constraint
    return f"{margin.constraint} fails: {margin.element}" if names_its_limit else margin.element
