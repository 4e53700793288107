"""Positions for nodes that have none. Points are complex numbers.

Pivot MDS (Brandes and Pich, 2006) gives the overall shape, and sparse stress (Ortmann, Klimenta
and Brandes, 2016) evens out the links. Both measure from a few pivots, so the work is linear.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph, linalg

from wdnopt_core import Bools, Floats, Ints

Points = NDArray[np.complex128]
Graph = Any
Springs = tuple[Ints, Ints, Floats, Floats]
"""For each: the node that it moves, the node that it pulls towards, its length, its stiffness."""

_PIVOT_SPRINGS = 250_000
_LEAST_PIVOTS = 20
_ROUNDS = 60
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def lay_out(count: int, ends: Ints) -> Points:
    """Place every node, with links about 1 long."""
    if count < 3:
        return np.arange(count, dtype=np.complex128)
    graph = _connected(count, ends, 0)
    pivots, hops = _pivots(graph, min(count, max(_PIVOT_SPRINGS // count, _LEAST_PIVOTS)))
    points = _project(hops)
    points *= hops[0].mean() / np.abs(points - points[pivots[0]]).mean()
    springs = _joined(_local_springs(graph), _pivot_springs(pivots, hops))
    return _level(_relax(points + _nudges(count), springs, np.ones(count, np.bool_)))


def fill_in(points: Points, ends: Ints) -> Points:
    """Place the NaN points among their neighbours. The others stay where they are."""
    missing = np.isnan(points)
    graph = _connected(len(points), ends, int(missing.argmin()))
    lengths = np.abs(points[ends[:, 0]] - points[ends[:, 1]])
    lengths = lengths[lengths > 0]
    known = points[~missing]
    usual = np.median(lengths) if len(lengths) else np.abs(known - known[0]).max() / 4

    laplacian = csgraph.laplacian(graph).tocsr()[missing]
    start = points / usual
    start[missing] = linalg.spsolve(
        laplacian[:, missing].astype(np.complex128), -laplacian[:, ~missing] @ start[~missing]
    )
    start[missing] += _nudges(int(missing.sum()))
    return np.where(missing, usual * _relax(start, _local_springs(graph), missing), points)


def _connected(count: int, ends: Ints, root: int) -> Graph:
    """The network as a symmetric matrix, with each island tied to the root."""

    def matrix(pairs: Ints) -> Graph:
        one_way = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
        return (one_way + one_way.T).sign()

    _, island = csgraph.connected_components(matrix(ends))
    _, firsts = np.unique(island, return_index=True)
    ties = [(root, first) for first in firsts if island[first] != island[root]]
    return matrix(np.vstack([ends, *ties]))


def _pivots(graph: Graph, count: int) -> tuple[Ints, Floats]:
    """Nodes far from one another, and the hops from each to every node."""
    pivots, hops = [], []
    nearest = np.full(graph.shape[0], np.inf)
    for _ in range(count):
        pivots.append(int(nearest.argmax()))
        hops.append(csgraph.dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, hops[-1])
    return np.array(pivots), np.array(hops)


def _project(hops: Floats) -> Points:
    centred = hops**2
    centred -= centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    strengths, directions = np.linalg.eigh(centred @ centred.T)
    y, x = directions[:, -2:].T @ centred / np.maximum(strengths[-2:, None], 1e-6) ** 0.25
    return np.asarray(x + 1j * y)


def _local_springs(graph: Graph) -> Springs:
    """Links keep their length, and the neighbours of a node keep apart."""
    node, other = graph.nonzero()
    near = (node, other, np.ones(len(node)), np.ones(len(node)))
    node, other = (sparse.triu((graph @ graph).sign() - graph, 1) > 0).nonzero()
    length, stiffness = np.full(len(node), 2.0), np.full(len(node), 0.25)
    return _joined(near, (node, other, length, stiffness), (other, node, length, stiffness))


def _pivot_springs(pivots: Ints, hops: Floats) -> Springs:
    """Each pivot stands in for the nodes of its region, or for the near half of them."""
    region = hops.argmin(axis=0)
    stands_for = np.array(
        [
            np.searchsorted(np.sort(row[region == number]), row / 2, side="right")
            for number, row in enumerate(hops)
        ]
    )
    row, node = np.nonzero(hops > 2)
    return node, pivots[row], hops[row, node], stands_for[row, node] / hops[row, node] ** 2


def _joined(*parts: Springs) -> Springs:
    node, other, length, stiffness = (np.concatenate(each) for each in zip(*parts, strict=True))
    return node, other, length, stiffness


def _relax(points: Points, springs: Springs, free: Bools) -> Points:
    """Move each free node towards the mean of where its springs would have it."""
    node, other, length, stiffness = springs
    total = np.bincount(node, stiffness, len(points))
    mean = sparse.csr_array(
        (free[node] * stiffness / total[node], (node, np.arange(len(node)))),
        shape=(len(points), len(node)),
    )
    for _ in range(_ROUNDS):
        apart = points[node] - points[other]
        # A full step would make two linked nodes swap places for ever.
        points = points + 0.9 * (mean @ (apart * (length / np.maximum(np.abs(apart), 1e-9) - 1)))
    return points


def _nudges(count: int) -> Points:
    """Small steps in different directions, which part nodes that start on one spot."""
    return np.asarray(0.1 * np.exp(1j * _GOLDEN_ANGLE * np.arange(count)))


def _level(points: Points) -> Points:
    """Turned so that the long side is horizontal, as on a page."""
    centred = points - points.mean()
    return np.asarray(centred * np.exp(-0.5j * np.angle((centred**2).sum())))
