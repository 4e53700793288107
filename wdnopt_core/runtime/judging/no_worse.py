"""A constraint with no algebraic form, in a phase before its `by_year`."""

import math
from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.criteria import Check, Constraint
from wdnopt_core.interfaces.fixed_plan import FixedPlan
from wdnopt_core.model.description import Margin

_NO_WORSE = 2e-3
"""Engines differ by about this much, in the scale of violations."""


def todays_violation(constraint: Constraint, context: Context, cases: Ints | None) -> float:
    """It is infinite where the constraint is about what today's network lacks, such as a tank."""
    today = context.baseline.today
    today = today if cases is None or today.task.loading.extended else today.in_cases(cases)
    own = replace(
        context, plan=FixedPlan(today.network, 0.0), loading=today.task.loading, limits=()
    )
    try:
        check = constraint.prepare(own)
    except InputError:
        return math.inf
    return float(check.violation(today)[0])


class NoWorse(Check):
    """It allows the violation that today has."""

    def __init__(self, check: Check, today: float) -> None:
        self._check, self._allowed = check, today + _NO_WORSE * check.scale
        self.scale, self.is_simulated = check.scale, check.is_simulated

    def violation(self, batch: Batch) -> Floats:
        return np.maximum(self._check.violation(batch) - self._allowed, 0.0)

    def margins(self, design: Batch) -> list[Margin]:
        is_worse = self.violation(design)[0] > 0
        return [each for each in self._check.margins(design) if is_worse or each.spare >= 0]
