"""Reducing a network to hubs, chains and branches, so that Newton's method has few unknowns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wdnopt_core import Bools, Floats, Ints, Network


class Step(NamedTuple):
    """A link, crossed in one direction."""

    link: int
    near: int
    far: int


@dataclass(frozen=True, eq=False)
class Reduction:
    is_hub: Bools
    chains: list[list[Step]]
    """Each runs from a hub to a hub, through nodes that join just two links besides branches."""
    branches: list[Step]
    """The links that lie on no loop and lead to no hub, each after the one that feeds it."""

    @property
    def steps(self) -> list[Step]:
        return [step for chain in self.chains for step in chain] + self.branches

    def carry(self, demand: Floats) -> tuple[Floats, Floats]:
        """From demands by (case, node), `Cases.offset` by step and `Cases.draw` by node."""
        draw = demand.T.copy()
        for _, near, far in reversed(self.branches):
            draw[near] += draw[far]
        offsets = []
        for chain in self.chains:
            drawn = np.zeros(len(demand))
            for step in chain[:-1]:
                offsets.append(-drawn)
                drawn = drawn + draw[step.far]
            offsets.append(-drawn)
            draw[chain[-1].far] += drawn
        offsets += [draw[step.far] for step in self.branches]
        return np.reshape(offsets, (-1, len(demand))).T, draw.T


def reduce(network: Network, is_kept: Bools, devices: Ints) -> Reduction:
    """The kept nodes stay hubs; each connected part has one. The devices are the first chains."""
    links, is_kept = network.links, is_kept.copy()
    is_kept[links.start[devices]] = is_kept[links.end[devices]] = True
    exits = _exits(network, ~np.isin(np.arange(len(links)), devices))
    branches = list(_prune(exits, is_kept))[::-1]
    is_hub = is_kept | np.array([len(each) > 2 for each in exits], np.bool_)
    chains = [[Step(link, links.start[link], links.end[link])] for link in devices.tolist()]
    for hub in np.flatnonzero(is_hub).tolist():
        while exits[hub]:
            chain = [_leave(exits, hub)]
            while not is_hub[chain[-1].far]:
                chain.append(_leave(exits, chain[-1].far))
            chains.append(chain)
    return Reduction(is_hub, chains, branches)


def _exits(network: Network, is_open: Bools) -> list[dict[int, int]]:
    """For each node, where each of its links leads."""
    exits: list[dict[int, int]] = [{} for _ in range(len(network.nodes))]
    starts, ends = network.links.start.tolist(), network.links.end.tolist()
    for link in np.flatnonzero(is_open).tolist():
        exits[starts[link]][link] = ends[link]
        exits[ends[link]][link] = starts[link]
    return exits


def _leave(exits: list[dict[int, int]], node: int) -> Step:
    """Cross any one of a node's links, and remove it."""
    link, far = exits[node].popitem()
    del exits[far][link]
    return Step(link, node, far)


def _prune(exits: list[dict[int, int]], is_kept: Bools) -> Iterator[Step]:
    """Remove dead ends, from the tips inward."""
    for tip in range(len(exits)):
        while len(exits[tip]) == 1 and not is_kept[tip]:
            link, _, stem = _leave(exits, tip)
            yield Step(link, stem, tip)
            tip = stem
