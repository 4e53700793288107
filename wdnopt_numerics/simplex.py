"""Many linear programs of a few variables each, solved side by side by the dual simplex method.

A general solver spends a millisecond on setting up each, far more than its hydraulics take.
"""

import numpy as np

from wdnopt_core import Bools, Floats, Ints

__all__ = ["minimise"]

_HOLDS, _LEAST_PIVOT, _PRICE_SLACK = 1e-7, 1e-7, 1e-7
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
        leaving, can_leave = _ratio_test(prices, pivots)
        basis[each, leaving] = entering
        goes_on = (shortfall[each, entering] > _HOLDS) & can_leave
        # Rows that are all but parallel can make a basis singular. Its program ends where it is.
        goes_on &= np.linalg.slogdet(np.take_along_axis(rows, basis[:, None], axis=2))[0] != 0
        if not goes_on.any():
            break
        if not goes_on.all():
            unsolved, cost, rows, least, basis = (
                array[goes_on] for array in (unsolved, cost, rows, least, basis)
            )
    return np.clip(solution, low, high)


def _ratio_test(prices: Floats, pivots: Floats) -> tuple[Ints, Bools]:
    """Which row leaves each basis, and whether any can.

    Of rows that nearly tie, that with the largest pivot leaves (Harris, 1973). A small pivot
    would make the next basis ill-conditioned.
    """
    can_leave = pivots > _LEAST_PIVOT
    prices, pivots = prices.clip(min=0), np.where(can_leave, pivots, 0)
    ratio = np.divide(
        prices + _PRICE_SLACK, pivots, out=np.full_like(prices, np.inf), where=can_leave
    )
    longest = np.where(can_leave.any(axis=1), ratio.min(axis=1), 0)
    ties = prices <= longest[:, None] * pivots
    return (pivots * ties).argmax(axis=1), np.asarray(can_leave.any(axis=1))
