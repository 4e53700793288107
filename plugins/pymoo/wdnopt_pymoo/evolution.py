"""What every pymoo solver shares: asking it for designs, and telling it their scores."""

import itertools
import warnings
from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from wdnopt_core import FAILED, Choices, Count, Floats, Scores, Search, Solver

# pymoo subtracts scores from each other, so they must be finite.
_WORST = 1e100


class Evolution(Solver):
    population: Annotated[int, Field(ge=4, le=100_000)] = 100
    """How many designs live on from one generation to the next."""
    generations: Annotated[Count, Field(ge=1)] | None = None
    """At most this many, the first included. The default leaves the end to the budget."""

    @abstractmethod
    def _algorithm(self, first: Choices, search: Search) -> Any:
        """pymoo's algorithm, starting from these designs."""

    def _upper_bounds(self, search: Search) -> Floats:
        return search.space.sizes.astype(np.float64) - 1

    def solve(self, search: Search) -> Iterator[None]:
        from pymoo.core.problem import Problem
        from pymoo.core.termination import NoTermination

        space = search.space
        problem = Problem(
            n_var=len(space),
            n_obj=search.objective_count,
            n_ieq_constr=1,
            xl=np.zeros(len(space)),
            xu=self._upper_bounds(search),
        )
        algorithm = self._algorithm(search.first_designs(self.population), search)
        algorithm.setup(problem, termination=NoTermination(), seed=search.rng.integers(2**63))
        scale = None
        for _ in itertools.islice(itertools.count(), self.generations):
            if (brood := algorithm.ask()) is None:
                return
            scores = search.evaluate(np.minimum(brood.get("X"), space.sizes - 1).astype(np.int16))
            scale = _typical(scores) if scale is None else scale
            brood.set("F", np.minimum(scores.objectives / scale, _WORST))
            brood.set("G", np.minimum(scores.violation, _WORST)[:, None])
            # NSGA-III would switch off every warning in the process.
            with warnings.catch_warnings():
                algorithm.tell(infills=brood)
            yield None


def _typical(scores: Scores) -> Floats:
    """Each objective's size, to divide by: NSGA-III's thresholds assume values near 1."""
    usable = scores.feasible if scores.feasible.any() else scores.violation < FAILED
    sizes = np.median(np.abs(scores.objectives[usable]), axis=0) if usable.any() else 1.0
    return np.where(sizes > 0, sizes, 1.0)
