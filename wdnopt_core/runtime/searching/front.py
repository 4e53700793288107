"""Measures of a front. Points have shape (designs, objectives), all minimised."""

import numpy as np

from wdnopt_core.arrays import Bools, Floats, Ints


def non_dominated(points: Floats) -> Bools:
    """Of equal points, only the first counts."""
    import moocore

    return np.asarray(moocore.is_nondominated(points, keep_weakly=False), dtype=np.bool_)


def _scaled(points: Floats) -> Floats:
    span = np.ptp(points, axis=0)
    return np.asarray((points - points.min(axis=0)) / np.where(span > 0, span, 1))


def hypervolume(points: Floats) -> float:
    """With each objective scaled to the front's own range, from the point 1.1."""
    import moocore

    return float(moocore.hypervolume(_scaled(points), ref=np.full(points.shape[1], 1.1)))


def knee(points: Floats) -> int:
    """The least sum of scaled objectives: for two, the point farthest from the ends' chord."""
    return int(_scaled(points).sum(axis=1).argmin())


def covering(points: Floats, count: int) -> Ints:
    """At most `count` points that cover the front: its ends, then always the least covered."""
    scaled = _scaled(points)
    chosen = list(dict.fromkeys(scaled.argmin(axis=0).tolist()))
    # Each time, take the point that the chosen ones come least close to dominating.
    by_objective = np.ascontiguousarray(scaled.T)
    uncovered = np.full(len(points), np.inf)
    for position in range(min(count, len(points))):
        if position == len(chosen):
            chosen.append(int(uncovered.argmax()))
        lead = (by_objective[:, chosen[position], None] - by_objective).max(axis=0)
        np.minimum(uncovered, lead, out=uncovered)
    return np.array(list(dict.fromkeys(chosen)))


def coarsen(points: Floats, count: int) -> Ints:
    """Like `covering`, but quick for many thousands: the best point in each cell of a grid."""
    scaled = _scaled(points)
    order = np.argsort(scaled.sum(axis=1), kind="stable")
    ends = scaled.argmin(axis=0)
    cells_a_side = min(float(count), 2 ** (62 / points.shape[1]) - 1)
    while True:
        corners = (scaled[order] * cells_a_side).astype(np.intp)
        cells = np.ravel_multi_index(tuple(corners.T), corners.max(axis=0) + 1)
        kept = np.union1d(order[np.unique(cells, return_index=True)[1]], ends)
        if len(kept) <= count or cells_a_side < 1:
            return kept
        cells_a_side *= 0.7
