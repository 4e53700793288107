"""Which nodes a failure cuts off from every source."""

import numpy as np

from wdnopt_core import Bools, Ints, Network
from wdnopt_objectives.criticality.failures import Failure


class Islands:
    """One depth-first search finds all that each single pipe cuts off (Tarjan, 1974).

    Such a pipe is a *bridge*, and the nodes beyond it are consecutive in the search's order.
    """

    def __init__(self, network: Network, is_open: Bools) -> None:
        self._network, self._is_open = network, is_open
        self._order, self._beyond = _bridges(network, is_open)
        self.always: Bools = network.cut_off(is_open)
        """The nodes that are cut off with no failure."""

    def of(self, failure: Failure) -> Bools:
        if not failure.is_one_pipe:
            return self._network.cut_off(self._is_open & ~failure.closed(self._network))
        is_cut_off = self.always.copy()
        is_cut_off[self._order[self._beyond.get(int(failure.links[0]), slice(0))]] = True
        return is_cut_off

    def is_on_a_branch(self, failure: Failure) -> bool:
        return failure.is_one_pipe and int(failure.links[0]) in self._beyond


def _bridges(network: Network, is_open: Bools) -> tuple[Ints, dict[int, slice]]:
    """The junctions in the order of their visits; and by bridge, the part that lies beyond."""
    links, source = network.links, len(network.nodes)
    joined = np.where(network.nodes.is_junction, np.arange(source), source)
    starts, ends = joined[links.start].tolist(), joined[links.end].tolist()
    exits: list[list[tuple[int, int]]] = [[] for _ in range(source + 1)]
    for link in np.flatnonzero(is_open).tolist():
        exits[starts[link]].append((link, ends[link]))
        exits[ends[link]].append((link, starts[link]))

    visit, beyond = {source: -1}, dict[int, slice]()
    earliest, path = visit.copy(), [(source, -1)]
    while path:
        node, entry = path[-1]
        if exits[node]:
            link, other = exits[node].pop()
            if other not in visit:
                visit[other] = earliest[other] = len(visit) - 1
                path.append((other, link))
            elif link != entry:
                earliest[node] = min(earliest[node], visit[other])
            continue
        path.pop()
        if path:
            parent = path[-1][0]
            earliest[parent] = min(earliest[parent], earliest[node])
            if earliest[node] > visit[parent]:
                beyond[entry] = slice(visit[node], len(visit) - 1)
    return np.array([*visit][1:], np.intp), beyond
