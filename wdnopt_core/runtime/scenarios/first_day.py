"""A cheap look at candidates in a long run: what already fails on its first day."""

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.limit import LimitCheck
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.units import DAY
from wdnopt_core.runtime.judging.judge import failure

_LEAST_DAYS = 4
"""In a shorter run, the first day is too large a part to be cheap."""


class FirstDay:
    """Only limits count, since they must hold at every moment. A tank may still recover."""

    def __init__(self, context: Context) -> None:
        self._simulate = context.simulator(edits=Edits(duration=DAY))
        limits = (limit for limit in context.limits if limit.measure != "water_age")
        self._checks = [LimitCheck(limit, context.network) for limit in limits]

    @staticmethod
    def suits(context: Context) -> bool:
        network = context.network
        is_long = context.loading.extended and network.times.duration >= _LEAST_DAYS * DAY
        return is_long and network.format is not None and not context.plan.is_by_file

    def violation(self, designs: Batch) -> Floats:
        day = self._simulate(designs)
        with np.errstate(all="ignore"):
            total = sum(check.violation(day) / check.scale for check in self._checks)
        return np.where(day.hydraulics.failed, failure(day), total)
