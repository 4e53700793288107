"""From flags to districts and devices, by Dijkstra's algorithm (Corrêa, 2021).

Any flags give a sound layout: every node of an area is in one district, and each is fed.
"""

from typing import NamedTuple

import numpy as np

from wdnopt_core import Floats, Ints
from wdnopt_districts.graph.areas import NOWHERE, Areas
from wdnopt_districts.kernel.heap import Heap, pop, push
from wdnopt_districts.kernel.layout import (
    BARRIER,
    EXTRA_INLET,
    FEEDS,
    INLET,
    STAYS_OPEN,
    VALVE,
    Flags,
    Partition,
    row_of,
)
from wdnopt_numerics.compiling import cached, inlined

# Every path's resistance is under 1, so a rank added to it decides which is taken first.
_INSEPARABLE, _MUST_FEED, _FREE, _BARRED, _SHUT, _BACKWARDS = range(-2, 4)


class _Frontier(NamedTuple):
    queue: Heap
    distance: Floats
    """By node: the resistance of its path from a source."""
    priority: Floats
    """By node: the best with which it is queued."""


def lay_out(areas: Areas, flags: Flags) -> Partition:
    """A batch, from flags of shape (candidates, links). Sizes are padded with NaN."""
    (count, links), (nodes, measures) = flags.shape, areas.size.shape
    placed = np.count_nonzero(areas.node_area != NOWHERE)
    district, via = np.full((2, count, nodes), NOWHERE)
    order, inlet = np.empty((2, count, placed), np.intp)
    device, size = np.zeros((count, links), np.int8), np.empty((count, placed, measures))
    layouts = Partition(district, via, order, device, inlet, size)
    queue = Heap(np.empty(links), np.empty(links, np.intp), np.zeros(1, np.intp))
    districts = np.empty(count, np.intp)
    frontier = _Frontier(queue, areas.from_source.copy(), np.empty(nodes))
    _lay_out_each(areas, flags, frontier, layouts, districts)

    most = districts.max(initial=1)
    is_padding = np.arange(most) >= districts[:, None]
    size = np.where(is_padding[..., None], np.nan, size[:, :most])
    return Partition(
        district, via, order, device, np.where(is_padding, NOWHERE, inlet[:, :most]), size
    )


@cached
def _lay_out_each(
    areas: Areas, flags: Flags, frontier: _Frontier, layouts: Partition, districts: Ints
) -> None:
    for row in range(len(flags)):
        layout = row_of(layouts, row)
        _find_paths(areas, flags[row], frontier, layout)
        districts[row] = _fit_devices(areas, flags[row], layout)


@inlined
def _find_paths(areas: Areas, flags: Flags, frontier: _Frontier, layout: Partition) -> None:
    """Each node joins the district through which its path of least resistance comes."""
    start, end, district = areas.start, areas.end, layout.district
    for node in range(len(district)):
        frontier.priority[node] = np.inf
    placed = districts = 0
    for area in range(len(areas.first_link) - 1):
        for link in areas.links[areas.first_link[area] : areas.first_link[area + 1]]:
            if areas.is_branch[link]:
                node = start[link] if areas.on_trunk[start[link]] else end[link]
                _offer(areas, flags, frontier, layout, link, node)
        while frontier.queue.length[0]:
            node = pop(frontier.queue)
            if district[node] != NOWHERE:
                continue
            link = layout.via[node]
            parent = start[link] + end[link] - node
            frontier.distance[node] = frontier.distance[parent] + areas.resistance[link]
            if areas.is_branch[link] or flags[link] & FEEDS:
                district[node], layout.inlet[districts] = districts, link
                districts += 1
            else:
                district[node] = district[parent]
            layout.order[placed] = node
            placed += 1
            for link in areas.adjacent[areas.first_adjacent[node] : areas.first_adjacent[node + 1]]:
                if district[start[link] + end[link] - node] == NOWHERE:
                    _offer(areas, flags, frontier, layout, link, node)


@inlined
def _offer(
    areas: Areas, flags: Flags, frontier: _Frontier, layout: Partition, link: int, node: int
) -> None:
    """Queue the far end of a link, if the way to it through this node is the best so far."""
    feeds, can_close = flags[link] & FEEDS, areas.can_close[link]
    if areas.one_way[link] and node == areas.end[link]:
        rank = _BACKWARDS
    elif areas.is_branch[link]:
        rank = _MUST_FEED if not can_close else _FREE if feeds else _SHUT
    elif feeds:
        rank = _FREE
    else:
        rank = _INSEPARABLE if not can_close else _BARRED if flags[link] & BARRIER else _FREE
    beyond = areas.start[link] + areas.end[link] - node
    priority = rank + frontier.distance[node] + areas.resistance[link]
    if priority < frontier.priority[beyond]:
        frontier.priority[beyond], layout.via[beyond] = priority, link
        push(frontier.queue, priority, beyond)


@inlined
def _fit_devices(areas: Areas, flags: Flags, layout: Partition) -> int:
    """Close or meter each link that crosses a boundary; then measure and count the districts."""
    for link in areas.links:
        if layout.district[areas.start[link]] != layout.district[areas.end[link]]:
            is_closed = areas.can_close[link] and not flags[link] & STAYS_OPEN
            layout.device[link] = VALVE if is_closed else EXTRA_INLET
    districts = 0
    for node in layout.order:
        district = layout.district[node]
        is_first = district == districts
        if is_first:
            layout.device[layout.via[node]] = INLET
            districts += 1
        for measure in range(areas.size.shape[1]):
            so_far = 0.0 if is_first else layout.size[district, measure]
            layout.size[district, measure] = so_far + areas.size[node, measure]
    return districts
