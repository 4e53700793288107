"""A solver proposes choices and reads scores."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from wdnopt_core.arrays import Bools, Floats, Ints
from wdnopt_core.interfaces.component import Component
from wdnopt_core.interfaces.context import Context

if TYPE_CHECKING:
    from wdnopt_core.runtime.searching.search import Search

State = Mapping[str, NDArray[Any]]
"""All that a solver needs to carry on, as arrays of numbers. It is stored with no pickle."""

FAILED = 1e9
"""The least violation of a candidate whose hydraulics fail. Sound ones stay below it."""


@dataclass(frozen=True, eq=False)
class Scores:
    """The objectives and the violation of each candidate in a batch."""

    objectives: Floats
    """Shape (candidates, objectives), all turned to be minimised; +inf where unknown."""
    violation: Floats
    """Shape (candidates,): the scaled total. `FAILED` or more if unsolved; +inf past the budget."""

    def __len__(self) -> int:
        return len(self.violation)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Scores":
        return Scores(self.objectives[rows], self.violation[rows])

    @property
    def feasible(self) -> Bools:
        return np.asarray(self.violation == 0)

    def order(self) -> Ints:
        """Rows from best to worst: by violation, then by the first objective."""
        return np.lexsort((self.objectives[:, 0], self.violation))

    @staticmethod
    def join(parts: "list[Scores]") -> "Scores":
        if len(parts) == 1:
            return parts[0]
        return Scores(
            np.concatenate([part.objectives for part in parts]),
            np.concatenate([part.violation for part in parts]),
        )


class Solver(Component, ABC):
    """A search method. `solve` is a generator that scores candidates through a `Search`.

    Examples:
        >>> from wdnopt_core import Solver, run
        >>> class Guessing(Solver):
        ...     name = "guessing"
        ...
        ...     def solve(self, search):
        ...         while True:
        ...             search.evaluate(search.space.sample(search.rng, 100))
        ...             yield
        >>> run("specs/two_loop.yaml", solver=Guessing(), budget={"evaluations": 1000}).evaluations
        1000
    """

    kind = "solver"
    one_objective: ClassVar[bool] = True
    several_objectives: ClassVar[bool] = False
    gives_bounds: ClassVar[bool] = False
    """Whether it can prove a bound. Such a solver is never stopped for making no progress."""
    resumes: ClassVar[bool] = False
    """Whether its yielded state repeats a run exactly. If not, it restarts from `Search.starts`."""
    follows_cases: ClassVar[bool] = False
    """Whether it copes with scores that get worse as more cases come to govern.

    If not, and it proves no bounds, it is then started again, until a design is feasible.
    """

    shares_best: ClassVar[bool] = False
    """Whether it gains from runs beside it that have other seeds, and add to its archive."""

    def refusal(self, context: Context) -> str | None:
        """Why it cannot run this study, beyond the number of objectives; or None if it can."""
        return None

    def preference(self, context: Context) -> int:
        """`auto` takes the highest that can run the study, and never one below 1."""
        return 0

    @abstractmethod
    def solve(self, search: "Search") -> Iterator[State | None]:
        """Evaluate candidates, and yield after each step. Return only when nothing is left to try.

        At a yield the study may show progress, store the state or stop. It keeps the best
        designs itself. Draw every random number from `search.rng`.
        """
