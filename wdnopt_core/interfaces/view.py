"""A study as one plan inside it sees it, such as one problem of a list."""

from collections.abc import Callable

from wdnopt_core.arrays import Choices, Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.criteria import CaseCheck, Check
from wdnopt_core.model.description import Margin
from wdnopt_core.model.edits import Edits


class View:
    """Carries designs between an inner plan and the study's. This base class changes nothing."""

    other_edits = Edits()
    """What the rest of the design does to the network."""

    def context(self, context: Context) -> Context:
        return context

    def whole(self, choices: Choices) -> Choices:
        """The study's designs, from the inner plan's."""
        return choices

    def own(self, choices: Choices) -> Choices:
        """The inner plan's designs, from the study's."""
        return choices

    def batch(self, batch: Batch) -> Batch:
        return batch


def seen_through(check: Check, view: Callable[[Batch], Batch]) -> Check:
    """An inner plan's check, for the study's batches."""
    return (_ViewedCases if isinstance(check, CaseCheck) else _ViewedCheck)(check, view)


class _ViewedCheck(Check):
    def __init__(self, check: Check, view: Callable[[Batch], Batch]) -> None:
        self._check, self._view = check, view
        self.scale, self.is_simulated = check.scale, check.is_simulated
        self.own_cases = getattr(check, "own_cases", 0)

    def violation(self, batch: Batch) -> Floats:
        return self._check.violation(self._view(batch))

    def margins(self, design: Batch) -> list[Margin]:
        return self._check.margins(self._view(design))


class _ViewedCases(_ViewedCheck, CaseCheck):
    def by_case(self, batch: Batch, cases: Ints) -> Floats:
        assert isinstance(self._check, CaseCheck)
        return self._check.by_case(self._view(batch), cases)
