"""Many linear programs of a few variables each, solved side by side by the dual simplex method.

A general solver spends a millisecond on setting up each, far more than its hydraulics take.
"""

import numpy as np

from wdnopt_core import Floats

__all__ = ["minimise"]

_HOLDS, _LEAST_PIVOT = 1e-7, 1e-7
_PIVOTS_A_VARIABLE = 8


def minimise(cost: Floats, rows: Floats, least: Floats, low: Floats, high: Floats) -> Floats:
    """For each program, the x from `low` to `high` of least `cost` · x with x @ `rows` ≥ `least`.

    `rows` has the shape (programs, variables, constraints). Each program must be feasible.
    """
    count, size = cost.shape
    box = np.broadcast_to(np.hstack([np.eye(size), -np.eye(size)]), (count, size, 2 * size))
    rows, least = np.concatenate([box, rows], axis=2), np.hstack([low, -high, least])
    basis = np.arange(size) + size * (cost < 0)
    solution, unsolved = np.zeros((count, size)), np.arange(count)
    for _ in range(_PIVOTS_A_VARIABLE * (size + 1)):
        each = np.arange(len(unsolved))
        inverse = np.linalg.inv(np.take_along_axis(rows, basis[:, None], axis=2))
        x = np.take_along_axis(least, basis, axis=1)[:, None] @ inverse
        solution[unsolved] = x[:, 0]
        shortfall = least - (x @ rows)[:, 0]
        entering = shortfall.argmax(axis=1)
        prices = (inverse @ cost[..., None])[..., 0]
        pivots = (inverse @ rows[each, :, entering][..., None])[..., 0]
        can_leave = pivots > _LEAST_PIVOT
        ratio = np.divide(prices, pivots, out=np.full_like(prices, np.inf), where=can_leave)
        goes_on = (shortfall[each, entering] > _HOLDS) & can_leave.any(axis=1)
        basis[each, ratio.argmin(axis=1)] = entering
        if not goes_on.any():
            break
        if not goes_on.all():
            unsolved, cost, rows, least, basis = (
                array[goes_on] for array in (unsolved, cost, rows, least, basis)
            )
    return np.clip(solution, low, high)
