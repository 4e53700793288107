"""What a run tells whoever is watching."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """The state of a run, as `Study.run` passes it to its `progress` function."""

    message: str
    """The best so far in words, or news of a wait."""
    evaluations: int = 0
    seconds: float = 0.0
    fraction: float | None = None
    """Of the budget, where there is one."""
    best: list[float] | None = None
    """Each objective's best feasible value so far, if there is one."""
    is_news: bool = False
    """Whether the message should stay on the screen."""
