"""Finite differences: changing one variable at a time, and the slopes that follow."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wdnopt_core import Floats

__all__ = ["one_at_a_time", "slopes"]

_Scalar = TypeVar("_Scalar", bound=np.generic)


def one_at_a_time(
    point: NDArray[_Scalar], variables: ArrayLike, values: ArrayLike
) -> NDArray[_Scalar]:
    """Copies of a point, in each of which one variable has another value.

    Args:
        point: With the variables on its last axis. Any other axes are problems side by side.
        variables: For each copy, the variable that changes; or one for all of them.
        values: For each copy, that variable's value in each problem.

    Examples:
        >>> one_at_a_time(np.array([1, 2, 3]), [0, 2], [7, 9]).tolist()
        [[7, 2, 3], [1, 2, 9]]
    """
    values = np.asarray(values)
    copies = np.repeat(point[None], len(values), axis=0)
    copies[np.arange(len(values)), ..., np.asarray(variables, np.intp)] = values
    return copies


def slopes(changed: Floats, unchanged: Floats, steps: Floats) -> Floats:
    """Shape (problems, variables, outputs), from the outputs at `one_at_a_time`'s points.

    Args:
        changed: Shape (variables, problems, ...).
        unchanged: Shape (problems, ...).
        steps: Shape (problems, variables): by how much each variable was changed.
    """
    change = (changed - unchanged).swapaxes(0, 1).reshape(*steps.shape, -1)
    return np.asarray(change / steps[..., None])
