"""No phase spends more than its budget."""

import numpy as np

from wdnopt_core import Batch, Check, Floats, Margin, tightest
from wdnopt_sizing.phases.timetable import Timetable

_LIMITS_FIRST = 1e5


class Budgets(Check):
    """Missing money counts for next to nothing beside missing pressure.

    So where both cannot hold, the closest design meets the limits and shows what that costs.
    """

    is_simulated = False

    def __init__(self, timetable: Timetable) -> None:
        self._timetable = timetable
        budgets = timetable.budgets[np.isfinite(timetable.budgets)]
        self.scale = _LIMITS_FIRST * max(budgets.sum(), timetable.price.max(), 1.0)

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
