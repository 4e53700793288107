"""How much of a search's budget the planning may use, and has used."""

from wdnopt_core import Network, Search
from wdnopt_pumping.network.planning.system import System

_SHARE = 0.6
_SECONDS_A_CALL, _SECONDS_A_PATH, _SECONDS_TO_OPEN, _SECONDS_A_LINK = 1e-3, 1e-6, 1e-2, 1e-4
_FASTEST_RATE = 20_000
_QUICK_OPENING, _FEW_EVALUATIONS = 1.0, 1400
_LEAST_SAMPLES = 16


class Effort:
    """In seconds. They are the clock's only under a budget of seconds alone.

    Under any other they follow from a formula and are charged as evaluations, so that runs repeat.
    """

    def __init__(self, search: Search, system: System, network: Network) -> None:
        self.search, self._system = search.share(_SHARE), system
        self._is_timed = search.budget.is_by_the_clock
        self._calls = system.timetable.steps * len(system.steps)
        self._opening = self._calls * (_SECONDS_TO_OPEN + _SECONDS_A_LINK * len(network.links))

        self._rate = min(search.context.rate, _FASTEST_RATE)
        # A small network is planned once at least, unless the budget is next to nothing.
        if self._opening < _QUICK_OPENING and (most := search.budget.evaluations):
            self._rate = min(self._rate, max(most, _FEW_EVALUATIONS) / (4 * self._opening))

    @property
    def left(self) -> float:
        search = self.search
        return search.seconds_left if self._is_timed else search.evaluations_left / self._rate

    def is_spent(self) -> bool:
        return self.search.stopping

    def begin(self) -> bool:
        """Charge for opening a network for each step, if that leaves as much again for planning."""
        if affords := self.left >= 2 * self._opening:
            self._spend(self._opening)
            # The first run may compile an engine that the study does not use. That is no search.
            spent = self.search.seconds
            _ = self._system.steps[0].rate
            self.search.seconds = spent
        return affords

    def samples(self, width: int) -> int:
        """So many take about as long to simulate as the paths take to weigh."""
        return min(
            max(int(2 * width * _SECONDS_A_PATH / self._seconds_a_run), _LEAST_SAMPLES), width
        )

    def charge(self, runs: int = 0, paths: int = 0) -> None:
        """For one pass through the period."""
        calls = self._calls * _SECONDS_A_CALL
        self._spend(calls + runs * self._seconds_a_run + paths * _SECONDS_A_PATH)

    @property
    def _seconds_a_run(self) -> float:
        """Of one step, under every set of conditions. Judging it adds about half."""
        return 1.5 * sum(1 / each.rate for each in self._system.steps)

    def _spend(self, seconds: float) -> None:
        if not self._is_timed:
            self.search.spend(round(seconds * self._rate))
