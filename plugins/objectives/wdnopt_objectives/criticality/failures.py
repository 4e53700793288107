"""What is taken out of service when a pipe bursts: the pipe, or its segment between valves."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import Bools, Ints, Network, Table
from wdnopt_numerics.segments import segment_numbers


@dataclass(frozen=True, eq=False)
class Failure:
    name: str
    pipes: Ints
    """Those whose burst causes it."""
    links: Ints
    """All that lie within it."""
    nodes: Ints
    """Those within it. Every link that meets one is closed."""

    @property
    def is_one_pipe(self) -> bool:
        return len(self.links) == 1 and not len(self.nodes)

    def closed(self, network: Network) -> Bools:
        links, closed = network.links, np.zeros(len(network.links), np.bool_)
        if len(self.nodes):
            closed = np.isin(links.start, self.nodes) | np.isin(links.end, self.nodes)
        closed[self.links] = True
        return closed


def single_pipes(network: Network, may_burst: Bools) -> list[Failure]:
    pipes, no_nodes = np.flatnonzero(may_burst)[:, None], np.empty(0, np.intp)
    return [Failure(network.links.ids[pipe[0]], pipe, pipe, no_nodes) for pipe in pipes]


def segments(network: Network, may_burst: Bools, valves: Table, is_added: Bools) -> list[Failure]:
    """Each is named by its first pipe. A link that the study adds has a valve at each end."""
    links = network.links
    of_node, of_link = segment_numbers(network, valves, is_added)
    failures = []
    for segment in dict.fromkeys(of_link[may_burst].tolist()):
        inside = np.flatnonzero(of_link == segment)
        pipes, nodes = inside[may_burst[inside]], np.flatnonzero(of_node == segment)
        failures.append(Failure(links.ids[pipes[0]], pipes, inside, nodes))
    return failures
