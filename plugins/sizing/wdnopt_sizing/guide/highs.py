"""Solving a series of like programmes in HiGHS, each from the basis of the last."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from wdnopt_core import Floats

_MOST_NODES, _GAP = 50, 3e-4
_DEVEX = _MINIMISE = 1


@dataclass(frozen=True, eq=False)
class Model:
    """Minimise price · x, with matrix x = side and x from lower to upper."""

    price: Floats
    matrix: sparse.csc_array
    side: Floats
    lower: Floats
    upper: Floats
    integers: int
    """How many of the first columns must be whole."""


class Highs:
    def __init__(self) -> None:
        self._basis: Any = None
        self._shape_of_basis = (0, 0)

    def solve(self, model: Model, seconds: float) -> Floats | None:
        """The best x, or with whole columns the best that a short search finds."""
        highs = _loaded(model, seconds)
        if model.matrix.shape == self._shape_of_basis and not model.integers:
            highs.setBasis(self._basis)
            # Exact pricing weights take longer to set up than the few iterations that are left.
            highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        if not model.integers:
            self._basis, self._shape_of_basis = highs.getBasis(), model.matrix.shape
        return np.array(highs.getSolution().col_value)


def _loaded(model: Model, seconds: float) -> Any:
    highs, matrix = highspy.Highs(), model.matrix
    options = {
        "output_flag": False,
        "time_limit": float(seconds),
        "mip_max_nodes": _MOST_NODES,
        "mip_rel_gap": _GAP,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    rows, columns = matrix.shape
    highs.passModel(
        columns, rows, matrix.nnz, int(highspy.MatrixFormat.kColwise), _MINIMISE, 0.0,
        model.price, model.lower, model.upper, model.side, model.side,
        matrix.indptr, matrix.indices, matrix.data,
        (np.arange(columns) < model.integers).astype(np.int32),
    )  # fmt: skip
    return highs
