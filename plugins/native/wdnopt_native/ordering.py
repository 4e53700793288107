"""The order in which hubs are eliminated, and the fill that it causes. Worked out once a task."""

import heapq
from collections import defaultdict
from itertools import accumulate, combinations

import numpy as np

from wdnopt_core import Bools, Ints
from wdnopt_native.kernel.data import Pattern


def order_hubs(is_hub: Bools, is_fixed: Bools, ends: Ints) -> tuple[Ints, Pattern]:
    """The hubs' nodes, and their pattern. `ends` holds the two nodes of each chain."""
    neighbours: dict[int, set[int]] = {
        node: set() for node in np.flatnonzero(is_hub & ~is_fixed).tolist()
    }
    for start, end in ends.tolist():
        if start != end and start in neighbours and end in neighbours:
            neighbours[start].add(end)
            neighbours[end].add(start)
    stars = _depth_first(_minimum_degree(neighbours))
    nodes = [*stars, *np.flatnonzero(is_fixed).tolist()]
    hub = {node: number for number, node in enumerate(nodes)}
    columns = [sorted(hub[node] for node in star) for star in stars.values()]
    chains = [sorted((hub[start], hub[end])) for start, end in ends.tolist()]
    return np.array(nodes, np.intp), _pattern(columns, chains)


def _minimum_degree(neighbours: dict[int, set[int]]) -> dict[int, set[int]]:
    """Remove the node with the fewest neighbours, joining them all, until none is left.

    Returns the nodes in that order, each with the neighbours that it had when it went.
    """
    queue = sorted((len(star), node) for node, star in neighbours.items())
    stars = {}
    while queue:
        degree, node = heapq.heappop(queue)
        if node in neighbours and degree == len(neighbours[node]):
            stars[node] = star = neighbours.pop(node)
            for other in star:
                neighbours[other] |= star
                neighbours[other] -= {node, other}
                heapq.heappush(queue, (len(neighbours[other]), other))
    return stars


def _depth_first(stars: dict[int, set[int]]) -> dict[int, set[int]]:
    """An order with the same fill that finishes one area before the next, for the cache's sake."""
    rank = {node: number for number, node in enumerate(stars)}
    children: defaultdict[int | None, list[int]] = defaultdict(list)
    for node, star in stars.items():
        children[min(star, key=rank.__getitem__, default=None)].append(node)
    order, waiting = [], children[None]
    while waiting:
        order.append(waiting.pop())
        waiting += children[order[-1]]
    return {node: stars[node] for node in reversed(order)}


def _pattern(columns: list[list[int]], chains: list[list[int]]) -> Pattern:
    """From each free hub's later neighbours, and each chain's earlier and later hub."""
    free = len(columns)
    first = list(accumulate(map(len, columns), initial=free))
    pairs = [(hub, later) for hub, column in enumerate(columns) for later in column]
    slots = {pair: slot for slot, pair in enumerate(pairs, free)}

    def chain_slot(earlier: int, later: int) -> int:
        if earlier == later or earlier >= free:
            return first[-1]
        return earlier if later >= free else slots[earlier, later]

    fill = (slots[pair] for column in columns for pair in combinations(column, 2))
    return Pattern(
        first=np.array(first, np.intp),
        neighbour=np.array([*range(free), *(later for _, later in pairs)], np.intp),
        fill=np.fromiter(fill, np.intp),
        slot=np.array([chain_slot(*chain) for chain in chains], np.intp),
    )
