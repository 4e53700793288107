"""Linear and mixed-integer programmes in HiGHS."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wdnopt_core import Floats

__all__ = ["Highs", "LinearProgramme", "Optimum", "quiet_highs"]

_DEVEX = _MINIMISE = 1


def quiet_highs(**options: Any) -> Any:
    """A `highspy.Highs` that prints nothing, with these options."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    return highs


@dataclass(frozen=True, eq=False)
class LinearProgramme:
    """Minimise `cost` · x, where `least` ≤ `matrix` x ≤ `most` and `lower` ≤ x ≤ `upper`."""

    cost: Floats
    matrix: sparse.csc_array
    least: Floats
    most: Floats
    lower: Floats
    upper: Floats
    is_whole: ArrayLike = False
    """By column, or for all."""

    def load(self, highs: Any) -> None:
        """Hand it to a `highspy.Highs`, for a caller that runs that itself."""
        matrix = self.matrix
        rows, columns = matrix.shape
        highs.passModel(
            columns, rows, matrix.nnz, int(highspy.MatrixFormat.kColwise), _MINIMISE, 0.0,
            self.cost, self.lower, self.upper, self.least, self.most,
            matrix.indptr, matrix.indices, matrix.data,
            np.broadcast_to(self.is_whole, columns).astype(np.int32),
        )  # fmt: skip


class Optimum(NamedTuple):
    """The best point that was found."""

    x: Floats
    shadow_prices: Floats
    """By row: what a unit more on its binding side adds to the cost. Not for whole columns."""


class Highs:
    """Solves a series of programmes with the same options, each from the basis of the last."""

    def __init__(self, **options: Any) -> None:
        self._options = options
        self._basis: Any = None
        self._shape_of_basis = (0, 0)

    def solve(self, programme: LinearProgramme, seconds: float = np.inf) -> Optimum | None:
        """None if no feasible point is found within the time and the options' own limits."""
        highs = quiet_highs(time_limit=float(seconds), **self._options)
        programme.load(highs)
        is_linear = not np.any(programme.is_whole)
        if is_linear and programme.matrix.shape == self._shape_of_basis:
            highs.setBasis(self._basis)
            # Exact pricing weights take longer to set up than the few iterations that are left.
            highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        if is_linear:
            self._basis, self._shape_of_basis = highs.getBasis(), programme.matrix.shape
        solution = highs.getSolution()
        return Optimum(np.array(solution.col_value), np.array(solution.row_dual))
