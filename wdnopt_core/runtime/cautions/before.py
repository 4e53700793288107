"""Whether a failure is there today, comes with the growth, or comes with the design."""

from collections.abc import Callable
from functools import cached_property

from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.runtime.confirming.cut_off import presentable
from wdnopt_core.runtime.preparing.baseline import StudyBaseline


class Before:
    """A baseline's two runs over the period. Each is None if it is missing or unsolved."""

    def __init__(self, baseline: StudyBaseline | None) -> None:
        self.baseline = baseline
        self.has_growth = baseline is not None and baseline.has_growth
        self.cause = baseline.cause if baseline else ""
        self.name = "with no works" if self.has_growth else "today"
        """That of `no_works`."""

    @cached_property
    def today(self) -> Batch | None:
        return _shown(self.baseline.today) if self.baseline else None

    @cached_property
    def no_works(self) -> Batch | None:
        return _shown(self.baseline.no_works) if self.baseline else None

    def blame(self, fails: Callable[[Batch], bool]) -> str:
        """A sentence to follow a failure, if the network also has it without the design."""
        if self.today is not None and fails(self.today):
            return " Today's network does no better."
        if self.has_growth and self.no_works is not None and fails(self.no_works):
            return f" The {self.cause} does it, with or without the works."
        return ""


def _shown(run: Batch) -> Batch | None:
    return presentable(run)[0] if run.hydraulics.converged[0] else None
