"""Genetic operators for integer choices. Importing this module loads pymoo."""

from typing import Any

import numpy as np
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.operators.crossover.pntx import PointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.repair.rounding import RoundingRepair

from wdnopt_core import Bools, Ints, Space

_JUMP = 0.25


def crossover(kind: str, rate: float, variables: int) -> Any:
    if kind == "sbx":
        # A wide spread, since rounding undoes a narrow one.
        return SBX(prob=rate, eta=3, vtype=float, repair=RoundingRepair())
    cuts = {"one_point": 1, "two_point": 2}.get(kind, variables)
    return PointCrossover(cuts, prob=rate) if cuts < variables else UniformCrossover(prob=rate)


class ChoiceMutation(Mutation):  # type: ignore[misc]
    """A variable that is picked always changes: mostly to a next option if they are ordered."""

    def __init__(self, space: Space, rate: float) -> None:
        super().__init__()
        self._space, self._rate = space, rate

    def _do(self, problem: Any, designs: Any, *, random_state: Any, **_: Any) -> Ints:
        mutated = np.array(designs, np.intp)
        picked = (random_state.random(mutated.shape) < self._rate) & (self._space.sizes > 1)
        variable = np.nonzero(picked)[1]
        old, size = mutated[picked], self._space.sizes[variable]
        step = random_state.choice([-1, 1], len(old))
        beside = np.where((old + step < 0) | (old + step >= size), old - step, old + step)
        anywhere = (old + random_state.integers(1, size)) % size
        creeps = self._space.ordered[variable] & (random_state.random(len(old)) > _JUMP)
        mutated[picked] = np.where(creeps, beside, anywhere)
        return mutated


class SameChoices(DuplicateElimination):  # type: ignore[misc]
    """By value, in linear time."""

    def _do(self, population: Any, others: Any, is_duplicate: Bools) -> Bools:
        seen = set() if others is None else set(_keys(others))
        for row, key in enumerate(_keys(population)):
            is_duplicate[row] = key in seen
            seen.add(key)
        return is_duplicate


def _keys(population: Any) -> list[bytes]:
    return [member.X.astype(np.int16).tobytes() for member in population]


def less_violation(population: Any, pairs: Ints, **_: Any) -> Ints:
    """NSGA-III's tournament. pymoo's own breaks ties with a generator that it does not seed."""
    violation = population.get("CV")[pairs, 0]
    # Pairs come in random order, so on a tie the first is a fair pick.
    return np.take_along_axis(pairs, violation.argmin(axis=1, keepdims=True), axis=1)
