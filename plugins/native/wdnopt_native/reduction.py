"""Reducing a network to hubs, chains and branches, so that Newton's method has few unknowns."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdnopt_core import Bools, Floats, HeadLoss, Ints, Network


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
        near, far, tiers, ranks, last = self._rounds
        offset = np.zeros((len(far), len(demand)))
        for tier in tiers:
            offset[tier] = draw[far[tier]]
            np.add.at(draw, near[tier], offset[tier])
        for rank in ranks:
            offset[rank] = offset[rank - 1] - draw[near[rank]]
        np.subtract.at(draw, far[last], offset[last])
        return offset.T, draw.T

    @cached_property
    def _rounds(self) -> tuple[Ints, Ints, list[Ints], list[Ints], Ints]:
        """Each step's ends; the branches by depth, the deepest first; the chains' later steps by
        their place in the chain; and each chain's last step.
        """
        _, near, far = np.array(self.steps, np.intp).reshape(-1, 3).T
        place = np.array([number for chain in self.chains for number in range(len(chain))], np.intp)
        depth = np.zeros(len(self.is_hub), np.intp)
        for step in self.branches:
            depth[step.far] = depth[step.near] + 1
        tiers = [np.flatnonzero(depth[far] == each) for each in range(depth.max(), 0, -1)]
        ranks = [np.flatnonzero(place == each) for each in range(1, place.max(initial=0) + 1)]
        last = np.cumsum([len(chain) for chain in self.chains], dtype=np.intp) - 1
        return near, far, tiers, ranks, last


def parallel_pairs(network: Network, head_loss: HeadLoss, is_device: Bools) -> Ints:
    """Shape (2, pairs): plain pipes between the same nodes, whose loss is one power of the flow."""
    links = network.links
    is_plain = links.is_pipe & ~is_device & (links.minor_loss == 0)
    plain = np.flatnonzero(is_plain & (head_loss.formula != "darcy_weisbach"))
    ends = np.sort([links.start[plain], links.end[plain]], axis=0).T @ (len(network.nodes), 1)
    order = np.argsort(ends, kind="stable")
    _, first, count = np.unique(ends[order], return_index=True, return_counts=True)
    first = first[count > 1]
    return np.asarray(plain[order[[first, first + 1]]])


def reduce(network: Network, is_kept: Bools, devices: Ints, twins: Ints) -> Reduction:
    """The kept nodes stay hubs; each connected part has one. The devices are the first chains.

    The twins are left out, since the pipes beside them stand for both.
    """
    links, is_kept = network.links, is_kept.copy()
    is_kept[links.start[devices]] = is_kept[links.end[devices]] = True
    exits = _exits(network, ~np.isin(np.arange(len(links)), np.append(devices, twins)))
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
