"""From flags on links to districts and devices, by Dijkstra's algorithm (Corrêa, 2021).

Any flags give a sound layout: every node of an area is in one district, and each is fed.
"""

from heapq import heappop, heappush
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wdnopt_core import Floats, Ints
from wdnopt_districts.areas import NOWHERE, Areas
from wdnopt_districts.compiling import kernel

Flags: TypeAlias = NDArray[np.uint8]
"""By link, the sum of any of the three below."""
FEEDS = 1
"""A district starts here, if a path of least resistance comes this way."""
BARRIER = 2
"""Paths avoid this link, which moves the boundary on to it."""
STAYS_OPEN = 4
"""On a boundary, this link gets a meter in place of a valve."""

NO_DEVICE, VALVE, INLET, EXTRA_INLET = range(4)

# Every path's resistance is under 1, so a rank added to it decides which is taken first.
_INSEPARABLE, _MUST_FEED, _FREE, _BARRED, _SHUT, _BACKWARDS = range(-2, 4)


class Layout(NamedTuple):
    """One design. Districts are numbered as they start, area by area."""

    district: Ints
    """By node."""
    via: Ints
    """By node: the last link of its path."""
    order: Ints
    """The nodes of the areas, each after those on its path."""
    device: NDArray[np.int8]
    """By link."""
    inlet: Ints
    """By district: the link at which it starts."""
    inlets: Ints
    """By district: how many meters can let water in."""
    size: Floats
    """Shape (districts, measures)."""


@kernel
def lay_out(areas: Areas, flags: Flags, max_inlets: int) -> Layout:
    district, via, order = _grow(areas, flags)
    count = district.max() + 1
    size = np.zeros((count, areas.size.shape[1]))
    inlet = np.full(count, NOWHERE)
    for node in order:
        if inlet[district[node]] == NOWHERE:
            inlet[district[node]] = via[node]
        for measure in range(size.shape[1]):
            size[district[node], measure] += areas.size[node, measure]
    device = np.zeros(len(flags), np.int8)
    layout = Layout(district, via, order, device, inlet, np.ones(count, np.intp), size)
    _fit_devices(areas, flags, max_inlets, layout)
    _count_backflow(areas, layout)
    return layout


@kernel
def _grow(areas: Areas, flags: Flags) -> tuple[Ints, Ints, Ints]:
    """Each node joins the district through which its path of least resistance comes."""
    start, end, first_adjacent = areas.start, areas.end, areas.first_adjacent
    district, via = np.full(len(areas.on_trunk), NOWHERE), np.full(len(areas.on_trunk), NOWHERE)
    order = np.empty(len(district), np.intp)
    distance, best = areas.from_source.copy(), np.full(len(district), np.inf)
    placed = districts = 0
    queue = [(0.0, 0)][:0]

    def offer(link: int, node: int) -> None:
        beyond = start[link] + end[link] - node
        if district[beyond] == NOWHERE:
            rank = _rank(flags[link], areas.is_branch[link], areas.can_close[link])
            if areas.one_way[link] and node == end[link]:
                rank = _BACKWARDS
            priority = rank + distance[node] + areas.resistance[link]
            if priority < best[beyond]:
                best[beyond], via[beyond] = priority, link
                heappush(queue, (priority, beyond))

    for area in range(len(areas.first_link) - 1):
        for link in areas.links[areas.first_link[area] : areas.first_link[area + 1]]:
            if areas.is_branch[link]:
                offer(link, start[link] if areas.on_trunk[start[link]] else end[link])
        while queue:
            _, node = heappop(queue)
            if district[node] != NOWHERE:
                continue
            link = via[node]
            parent = start[link] + end[link] - node
            distance[node] = distance[parent] + areas.resistance[link]
            if areas.is_branch[link] or flags[link] & FEEDS:
                district[node] = districts
                districts += 1
            else:
                district[node] = district[parent]
            order[placed] = node
            placed += 1
            for position in range(first_adjacent[node], first_adjacent[node + 1]):
                offer(areas.adjacent[position], node)
    return district, via, order[:placed]


@kernel
def _rank(flags: int, is_branch: bool, can_close: bool) -> int:
    if is_branch:
        return _MUST_FEED if not can_close else _FREE if flags & FEEDS else _SHUT
    if flags & FEEDS:
        return _FREE
    return _INSEPARABLE if not can_close else _BARRED if flags & BARRIER else _FREE


@kernel
def _fit_devices(areas: Areas, flags: Flags, max_inlets: int, layout: Layout) -> None:
    """A valve on each boundary; a meter where it must stay open, or may and there is room."""
    district, device, inlets = layout.district, layout.device, layout.inlets
    device[layout.inlet] = INLET
    for optional in (False, True):
        for link in areas.links:
            if areas.can_close[link] != optional or device[link] == INLET:
                continue
            here, there = district[areas.start[link]], district[areas.end[link]]
            if here == there:
                continue
            if areas.one_way[link]:
                here = NOWHERE
            has_room = (here == NOWHERE or inlets[here] < max_inlets) and (
                there == NOWHERE or inlets[there] < max_inlets
            )
            if optional and not (flags[link] & STAYS_OPEN and has_room):
                device[link] = VALVE
                continue
            device[link] = EXTRA_INLET
            for side in (here, there):
                if side != NOWHERE:
                    inlets[side] += 1


@kernel
def _count_backflow(areas: Areas, layout: Layout) -> None:
    """A district with several inlets can send water back to the one that feeds it."""
    for child in range(len(layout.inlet) - 1, -1, -1):
        link = layout.inlet[child]
        if layout.inlets[child] > 1 and not (areas.is_branch[link] or areas.one_way[link]):
            ends = layout.district[areas.start[link]] + layout.district[areas.end[link]]
            layout.inlets[ends - child] += 1
