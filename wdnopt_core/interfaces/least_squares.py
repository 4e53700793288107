"""Real variables, and plans whose objective is a sum of squares of known derivatives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Protocol, runtime_checkable

import numpy as np

from wdnopt_core.arrays import Choices, Floats
from wdnopt_core.interfaces.problem import Space

if TYPE_CHECKING:
    from wdnopt_core.runtime.searching.search import Search


@dataclass(frozen=True, eq=False)
class Reals:
    """Real variables with bounds. A design stores each as a point of a fine, even grid.

    So any solver can search them, and they can stand beside whole-number variables in one `Space`.

    Examples:
        >>> import numpy as np
        >>> reals = Reals(np.array([0.0]), np.array([8.0]))
        >>> reals.values(reals.nearest(np.array([3.14159]))).tolist()
        [3.1415]
    """

    STEPS: ClassVar[int] = 32_000

    low: Floats
    high: Floats

    @property
    def space(self) -> Space:
        return Space(np.full(len(self.low), self.STEPS + 1), np.ones(len(self.low), np.bool_))

    def values(self, choices: Choices) -> Floats:
        return np.asarray(self.low + (self.high - self.low) * (choices / self.STEPS))

    def nearest(self, values: Floats) -> Choices:
        share = (values - self.low) / (self.high - self.low)
        return np.asarray(np.rint(share.clip(0, 1) * self.STEPS), np.int16)


@dataclass(frozen=True, eq=False)
class LeastSquaresProblem:
    """Minimise |residuals(x)|² + |pull · x|², for x within its bounds."""

    reals: Reals
    start: Floats
    residuals: Callable[[Floats], Floats]
    """They are infinite where the hydraulics fail. Each call should spend an evaluation."""
    jacobian: Callable[[Floats], Floats]
    """Shape (residuals, variables). It is asked for only where the residuals just were."""
    choice: Callable[[Floats], Choices]
    """The design that has these values."""
    pull: Floats | float = 0.0
    """Draws each variable towards 0: one over its standard deviation before any reading."""
    revised: "Callable[[Floats], LeastSquaresProblem | None]" = lambda x: None
    """From its solution, the next problem to solve, such as one with better weights."""


@runtime_checkable
class OffersLeastSquares(Protocol):
    """A plan that gives its objective as residuals, for the solver `least_squares`."""

    def least_squares(self, search: "Search") -> LeastSquaresProblem: ...
