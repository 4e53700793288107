"""How alike in size the pipes at each junction are (Prasad and Park, 2004)."""

import numpy as np
from numpy.typing import NDArray

from wdnopt_core import Batch, Bools, Floats, Ints, Levers, Links, Network

# Single precision halves the memory traffic, and diameters are not known better.
Singles = NDArray[np.float32]


class Uniformity:
    """The mean over the largest diameter of the open pipes; 1 at a junction that has none."""

    def __init__(self, network: Network, levers: Levers) -> None:
        links = network.links
        self._given = _bore(links.diameter, links.is_open & links.is_pipe)[:, None]
        self._decided = levers.pipes
        self._options = _bore(levers.diameter, levers.is_open)
        self._row_starts = np.arange(len(levers.pipes))[:, None] * self._options.shape[1]

        may_exist = self._given[:, 0] > 0
        may_exist[levers.pipes] = self._options.any(axis=1)
        pipes = _pipes_by_junction(network, may_exist)
        degree = np.array([len(each) for each in pipes])
        # Busiest junctions first, so that those with an nth pipe are always a leading slice.
        order = np.argsort(-degree, kind="stable")
        self._nth_pipes: list[Ints] = [
            np.array([pipes[junction][n] for junction in order[: np.sum(degree > n)]])
            for n in range(degree.max())
        ]
        self._position = np.argsort(order)
        self._degree = degree[order, None].astype(np.float32)
        self._degree_varies = not self._options[may_exist[levers.pipes]].all()

    def __call__(self, batch: Batch) -> Singles:
        """Shape (junctions, candidates)."""
        bores = np.repeat(self._given, len(batch), axis=1)
        chosen = np.add(batch.designs.settings.pipe_option.T, self._row_starts, order="C")
        bores[self._decided] = self._options.take(chosen)

        total, largest = np.zeros((2, len(self._position), len(batch)), np.float32)
        count = np.zeros_like(total) if self._degree_varies else self._degree
        for pipes in self._nth_pipes:
            bore, rows = bores[pipes], slice(len(pipes))
            total[rows] += bore
            np.maximum(largest[rows], bore, out=largest[rows])
            if self._degree_varies:
                count[rows] += bore > 0
        largest *= count
        if not largest.all():
            total[largest == 0] = largest[largest == 0] = 1
        total /= largest
        return np.asarray(total[self._position])


def _bore(diameter: Floats, is_open: Bools) -> Singles:
    return np.where(is_open & (diameter >= Links.PLACEHOLDER_DIAMETER), diameter, 0).astype(
        np.float32
    )


def _pipes_by_junction(network: Network, among: Bools) -> list[list[int]]:
    pipes: list[list[int]] = [[] for _ in network.nodes.ids]
    for pipe in np.flatnonzero(among).tolist():
        pipes[network.links.start[pipe]].append(pipe)
        pipes[network.links.end[pipe]].append(pipe)
    return pipes[: network.nodes.is_junction.sum()]
