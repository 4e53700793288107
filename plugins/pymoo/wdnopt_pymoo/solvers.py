"""The solvers. Each puts feasible designs first, and ranks the rest by their violation."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from wdnopt_core import Choices, Context, Floats, Fraction, Search
from wdnopt_pymoo.evolution import Evolution

_TRIES_AT_NEW_OFFSPRING = 10


class _Genetic(Evolution):
    crossover: Literal["uniform", "one_point", "two_point", "sbx"] = "uniform"
    """How two parents are mixed. `sbx` is simulated binary crossover, rounded."""
    crossover_rate: Fraction = 0.9
    """The share of pairs that are mixed."""
    mutation_rate: Fraction | None = None
    """Each variable's chance to change. The default is one over the number of variables."""

    def _bred(self, kind: Any, first: Choices, search: Search, **own: Any) -> Any:
        from wdnopt_pymoo.operators import ChoiceMutation, SameChoices, crossover

        variables = len(search.space)
        rate = 1 / max(variables, 2) if self.mutation_rate is None else self.mutation_rate
        algorithm = kind(
            pop_size=self.population,
            sampling=first,
            crossover=crossover(self.crossover, self.crossover_rate, variables),
            mutation=ChoiceMutation(search.space, rate),
            eliminate_duplicates=SameChoices(),
            **own,
        )
        algorithm.mating.n_max_iterations = _TRIES_AT_NEW_OFFSPRING
        return algorithm


class Ga(_Genetic):
    """A genetic algorithm, with tournaments and the survival of the best."""

    name = "ga"

    def _algorithm(self, first: Choices, search: Search) -> Any:
        from pymoo.algorithms.soo.nonconvex.ga import GA

        return self._bred(GA, first, search)


class Nsga2(_Genetic):
    """NSGA-II (Deb et al., 2002): survival by non-dominated rank, then by crowding."""

    name = "nsga2"
    several_objectives = True

    def _algorithm(self, first: Choices, search: Search) -> Any:
        from pymoo.algorithms.moo.nsga2 import NSGA2

        return self._bred(NSGA2, first, search)


class Nsga3(_Genetic):
    """NSGA-III (Deb and Jain, 2014): spread along reference directions, for many objectives."""

    name = "nsga3"
    one_objective = False
    several_objectives = True

    def refusal(self, context: Context) -> str | None:
        if self.population < len(context.objectives):
            return "its `population` must be at least the number of objectives"
        return None

    def _algorithm(self, first: Choices, search: Search) -> Any:
        from pymoo.algorithms.moo.nsga3 import NSGA3
        from pymoo.operators.selection.tournament import TournamentSelection
        from pymoo.util.ref_dirs import get_reference_directions

        from wdnopt_pymoo.operators import less_violation

        count, partitions = search.objective_count, 1
        while math.comb(partitions + count, count - 1) <= self.population:
            partitions += 1
        directions = get_reference_directions("das-dennis", count, n_partitions=partitions)
        selection = TournamentSelection(less_violation)
        return self._bred(NSGA3, first, search, ref_dirs=directions, selection=selection)


class De(Evolution):
    """Differential evolution (Storn and Price, 1997), on real positions that are rounded down."""

    name = "de"

    base: Literal["rand", "best", "target-to-best"] = "rand"
    """The design to which a difference is added."""
    weight: Annotated[float, Field(gt=0, le=2)] = 0.6
    """F, which scales the difference between two designs."""
    crossover_rate: Fraction = 0.7
    """CR: each variable's chance to come from the mutant."""

    def _upper_bounds(self, search: Search) -> Floats:
        return super()._upper_bounds(search) + 1

    def _algorithm(self, first: Choices, search: Search) -> Any:
        from pymoo.algorithms.soo.nonconvex.de import DE

        return DE(
            pop_size=self.population,
            sampling=first + search.rng.uniform(0.01, 0.99, first.shape),
            variant=f"DE/{self.base}/1/bin",
            F=self.weight,
            CR=self.crossover_rate,
        )
