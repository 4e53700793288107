"""No phase spends more than its budget."""

import numpy as np

from wdnopt_core import Batch, Check, Floats, Margin, tightest
from wdnopt_sizing.phases.timetable import Timetable

_WORKS_A_METRE = 1e3
"""With more, annealing could not weigh the budgets against the cost."""


class Budgets(Check):
    """To lack the price of a usual work counts as lacking a millimetre of pressure.

    So where both cannot hold, the closest design meets the limits and shows what that costs.
    """

    is_simulated = False

    def __init__(self, timetable: Timetable) -> None:
        self._timetable = timetable
        prices = timetable.price[timetable.price > 0]
        self.scale = _WORKS_A_METRE * (float(np.median(prices)) if len(prices) else 1.0)

    def violation(self, batch: Batch) -> Floats:
        return np.asarray(self._timetable.missing(batch.choices).sum(axis=1))

    def margins(self, design: Batch) -> list[Margin]:
        timetable, choice = self._timetable, design.choices[0]
        rows = zip(
            timetable.stages, timetable.spending(choice), timetable.missing(choice), strict=True
        )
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
