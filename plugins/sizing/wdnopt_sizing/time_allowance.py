"""How much of a budget the guide may spend."""

from wdnopt_core import Search

_MOST_SOLVER_SECONDS = 8.0


class TimeAllowance:
    """In seconds: on the clock under a time budget, and else estimated, so that a run repeats."""

    def __init__(self, search: Search, share: float) -> None:
        self._search = search
        self._on_the_clock = search.budget.is_by_the_clock
        left = (
            search.seconds_left
            if self._on_the_clock
            else search.evaluations_left / search.context.rate
        )
        self.seconds = share * left
        self._began = self._estimated = 0.0

    def begin(self) -> None:
        self._began = self._search.seconds

    @property
    def spent(self) -> float:
        return self._search.seconds - self._began if self._on_the_clock else self._estimated

    def take(self, seconds: float, within: float = 1.0) -> bool:
        """Book a task of about this length, if it fits within a share of the allowance."""
        if self._search.stopping or self.spent + seconds > within * self.seconds:
            return False
        self._estimated += seconds
        return True

    @property
    def time_limit(self) -> float:
        """For a solver that cannot be interrupted."""
        if not self._on_the_clock:
            return self._search.seconds_left
        return min(
            max(self.seconds - self.spent, 0.1), _MOST_SOLVER_SECONDS, self._search.seconds_left
        )
