"""What breaks a limit today, and may go on doing so until that limit's `by_year`."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, Protocol

from wdnopt_core.arrays import Bools, Choices, Floats, Ints
from wdnopt_core.interfaces.batch import Batch


class Backlog(Protocol):
    """A study's backlog. Its *stages* are the phases, in the order of `Plan.stages`."""

    class Entry(NamedTuple):
        """One thing that fails. It counts once in a phase, in however many cases it fails."""

        kind: Literal["hydrant", "node", "link", "constraint"]
        id: str

    @property
    def entries(self) -> Sequence[Entry]: ...

    @property
    def years(self) -> Floats:
        """By stage: how long it lasts, times the probability of its future."""

    @property
    def is_due(self) -> Bools:
        """By stage and entry: whether its `by_year` has come."""

    def shortfall(self, choices: Choices, stage: int, entries: Ints) -> Floats:
        """Shape (designs, entries), in the scale of violations. It is above 0 where one fails."""

    def failing(self, batch: Batch) -> Bools:
        """Shape (candidates, stages, entries), by the evaluator that the batch was solved by.

        Where only a lower bound is asked for, as in `Search.floor`, nothing fails.
        """
