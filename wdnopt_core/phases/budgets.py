"""No phase spends more than its budget."""

from collections.abc import Sequence

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.criteria import Check
from wdnopt_core.model.description import Margin, tightest
from wdnopt_core.phases.stages import Stage

_WORKS_A_METRE = 1e3
"""With more, annealing could not weigh the budgets against the cost."""
_ABOVE_ANY_LIMIT = 5e5
"""A violation, in metres of missing pressure."""


def missing_money(spending: Floats, budgets: Floats) -> Floats:
    """What is spent over the budget, with the stage on the last axis."""
    over = spending - budgets
    return np.where(over > 1e-12 * budgets, over, 0.0)


class Budgets(Check):
    """To lack the price of a usual work counts as lacking a millimetre of pressure.

    So where both cannot hold, the closest design meets the limits and shows what that costs.
    If the budgets `come_first`, it keeps within them and shows what is left unfixed.
    """

    is_simulated = False

    def __init__(self, stages: Sequence[Stage], prices: Floats, *, come_first: bool) -> None:
        """`prices` are those of the works on offer."""
        self._stages, self._budgets = stages, np.array([stage.budget for stage in stages])
        prices = prices[prices > 0]
        self.scale = _WORKS_A_METRE * (float(np.median(prices)) if len(prices) else 1.0)
        self._step = _ABOVE_ANY_LIMIT * self.scale * come_first

    def violation(self, batch: Batch) -> Floats:
        missing = missing_money(batch.facts["spending"], self._budgets).sum(axis=1)
        return np.asarray(missing + self._step * (missing > 0))

    def margins(self, design: Batch) -> list[Margin]:
        spending = design.facts["spending"][0]
        rows = zip(self._stages, spending, missing_money(spending, self._budgets), strict=True)
        return tightest(
            Margin(
                element="the spending",
                case=stage.name,
                value=spent,
                limit=stage.budget,
                spare=-missing if missing else max(stage.budget - spent, 0),
                dimension="money",
            )
            for stage, spent, missing in rows
            if np.isfinite(stage.budget)
        )
