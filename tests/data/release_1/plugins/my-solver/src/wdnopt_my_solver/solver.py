from collections.abc import Iterator

import numpy as np
from pydantic import Field

from wdnopt_core import Search, Solver, State


class MySolverSolver(Solver):
    """Changes the best design at random, and keeps whichever is best."""

    name = "my_solver"
    resumes = True

    offspring: int = Field(default=64, ge=1)
    """Candidates a step."""

    def solve(self, search: Search) -> Iterator[State]:
        space, rng = search.space, search.rng
        population = search.saved["population"] if search.saved else None
        if population is None:
            population = search.first_designs(self.offspring)
        while True:
            best = population[search.evaluate(population).order()[0]]
            changed = rng.random(population.shape) < 2 / len(space)
            population = np.where(changed, space.sample(rng, self.offspring), best)
            population[0] = best
            # Here the study shows progress, stores this state, and stops when the budget is spent.
            yield {"population": population}
