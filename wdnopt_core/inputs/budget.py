"""How long a search may run."""

from typing import Annotated

from pydantic import Field

from wdnopt_core.inputs.options import Count, Options


class Budget(Options):
    """The search ends at whichever comes first. With neither, it ends when progress stalls."""

    seconds: Annotated[float, Field(gt=0)] | None = None
    """Search time."""
    evaluations: Annotated[Count, Field(gt=0)] | None = None
    """Candidates scored. With a seed, this repeats a run exactly."""

    @property
    def is_unlimited(self) -> bool:
        return self.seconds is None and self.evaluations is None

    @property
    def is_by_the_clock(self) -> bool:
        """Whether it is of seconds alone. Only then may a solver pace itself by the time."""
        return self.seconds is not None and self.evaluations is None
