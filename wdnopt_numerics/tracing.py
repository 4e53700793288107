"""Following the water: where each node's supply comes from."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wdnopt_core import Floats, Ints, Network

__all__ = ["Tracing"]

_MAIN_SHARE = 0.5


class Tracing:
    """Follows one set of flows, by link, with the water fully mixed at each junction.

    The trace ends at reservoirs and tanks.
    """

    def __init__(self, network: Network, flow: Floats) -> None:
        links, nodes = network.links, network.nodes
        self.upstream: Ints = np.where(flow >= 0, links.start, links.end)
        self.downstream: Ints = np.where(flow >= 0, links.end, links.start)
        # A dead end with no flow takes its water from its neighbour.
        carried = (np.abs(flow) + 1e-12 * links.is_open) * nodes.is_junction[self.downstream]
        inflow = np.bincount(self.downstream, carried, len(nodes))
        self.share: Floats = carried / np.maximum(inflow[self.downstream], 1e-30)
        """By link: its share of the water that reaches its downstream node."""
        self._size = len(nodes)

    def served(self, weights: Floats) -> Floats:
        """By link: the nodes' weights, each times the share of its water that passes the link."""
        beyond = self._solve(self.share, weights, "T")
        return np.asarray(self.share * beyond[self.downstream])

    def least_beyond(self, values: Floats) -> Floats:
        """By link: the least of the nodes' values along the paths that its water mainly takes."""
        main = self.share > _MAIN_SHARE
        upstream, downstream, least = self.upstream[main], self.downstream[main], values.copy()
        while len(lower := np.flatnonzero(least[downstream] < least[upstream])):
            np.minimum.at(least, upstream[lower], least[downstream[lower]])
        return np.asarray(least[self.downstream])

    def last_passed(self, links: Ints) -> Floats:
        """Shape (nodes, links): the share of its water that passed each of the links last."""
        onward = self.share.copy()
        onward[links] = 0
        entering = np.zeros((self._size, len(links)))
        entering[self.downstream[links], np.arange(len(links))] = self.share[links]
        return self._solve(onward, entering, "N")

    def _solve(self, share: Floats, known: Floats, transposed: str) -> Floats:
        # A trace is lost in each link, so that water in a circle leaves the system solvable.
        mixing = sparse.csc_array(
            (share * (1 - 1e-9), (self.downstream, self.upstream)), (self._size, self._size)
        )
        system = sparse.eye_array(self._size, format="csc") - mixing
        return np.asarray(splu(system).solve(known, transposed))
