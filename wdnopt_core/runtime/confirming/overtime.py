"""The time that the checks and tables after a search may take."""

import math
import time

from wdnopt_core.inputs.budget import Budget
from wdnopt_core.model.loading import period
from wdnopt_core.model.network import Network
from wdnopt_core.model.units import DAY

_SHARE, _SECONDS = 0.1, 2.0
_WHEN_INTERRUPTED = 1.0
_QUICK_VALUES = 50_000
"""Steps × links. A week of this size takes EPANET well under a second."""


class Overtime:
    """It bounds only what can be left out. With no time budget, nothing is."""

    def __init__(self, seconds: float = math.inf, *, interrupted: bool = False) -> None:
        self.interrupted = interrupted
        self._end = time.perf_counter() + seconds

    @staticmethod
    def after(budget: Budget, spent: float, *, interrupted: bool) -> "Overtime":
        if interrupted:
            return Overtime(_WHEN_INTERRUPTED, interrupted=True)
        if budget.seconds is None:
            return Overtime()
        return Overtime((1 + _SHARE) * budget.seconds + _SECONDS - spent)

    @property
    def is_over(self) -> bool:
        return time.perf_counter() >= self._end

    def allows_long_runs(self, network: Network) -> bool:
        """Whether to run a file over its period, and for a week.

        Those runs can show that a design is unsafe, so no budget leaves them out. Only Ctrl-C does.
        """
        if not (self.interrupted and period(network)):
            return True
        steps = max(period(network), 7 * DAY) // network.times.hydraulic_step
        return steps * len(network.links) <= _QUICK_VALUES

    def share(self, share: float, at_least: float = -math.inf) -> "Overtime":
        """Of what is left; or `at_least` so many seconds, unless the run was interrupted."""
        seconds = share * (self._end - time.perf_counter())
        seconds = seconds if self.interrupted else max(seconds, at_least)
        return Overtime(seconds, interrupted=self.interrupted)
