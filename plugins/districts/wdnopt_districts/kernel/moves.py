"""Small changes to a layout, of the kinds that an engineer would try."""

from typing import NamedTuple

import numpy as np

from wdnopt_core import Bools, Floats, Ints
from wdnopt_districts.graph.areas import NOWHERE, Areas
from wdnopt_districts.kernel.layout import (
    BARRIER,
    EXTRA_INLET,
    FEEDS,
    INLET,
    PINNING,
    STAYS_OPEN,
    VALVE,
    Flags,
    Partition,
    row_of,
)
from wdnopt_districts.options import DistrictOptions
from wdnopt_numerics.compiling import cached, inlined

_CLOSE_INLET, _OPEN_INLET, _MOVE_INLET = range(3)
_CLOSE_EXTRA, _OPEN_EXTRA, _MOVE_EXTRA, _MERGE, _PROMOTE = range(3, 8)
_SHIFT, _REDRAW, _SPLIT, _SLIDE = range(8, 12)

_DRAWS = 4
_ANY = -2
_LONGEST_SHIFT = 8


class Repertoire(NamedTuple):
    moves: Ints
    """Those that the problem's freedoms allow, each as often as it should be tried."""
    cascade: bool
    is_free: Bools
    """By link: whether a variable stands for any of its flags."""


class _Spot(NamedTuple):
    """Where a move is made: one area of one design."""

    areas: Areas
    layout: Partition
    flags: Flags
    links: Ints
    is_free: Bools
    scratch: Ints


def repertoire(problem: DistrictOptions, is_free: Bools) -> Repertoire:
    moves = [_CLOSE_INLET, _OPEN_INLET, _MOVE_INLET, _MOVE_INLET]
    if problem.max_inlets > 1:
        moves += [_CLOSE_EXTRA, _OPEN_EXTRA, _MOVE_EXTRA, _MERGE, _PROMOTE]
    if problem.boundaries_move:
        moves += [_SHIFT] * 5 + [_REDRAW]
    if problem.cascade:
        moves += [_SPLIT, _SLIDE]
    return Repertoire(np.array(moves), problem.cascade, is_free)


def moved_flags(
    areas: Areas, layouts: Partition, allowed: Repertoire, where: Ints, rng: np.random.Generator
) -> Flags:
    """For each layout of a batch, its flags after one move in each of its areas, `where[row]`."""
    flags = PINNING.take(layouts.device)
    draws, scratch = rng.random((*where.shape, _DRAWS)), np.empty(len(areas.start), np.intp)
    _move_each(areas, layouts, flags, allowed, where, draws, scratch)
    return flags


@cached
def _move_each(
    areas: Areas,
    layouts: Partition,
    flags: Flags,
    allowed: Repertoire,
    where: Ints,
    draws: Floats,
    scratch: Ints,
) -> None:
    moves, cascade, is_free = allowed
    for row in range(len(flags)):
        for turn, area in enumerate(where[row]):
            links = areas.links[areas.first_link[area] : areas.first_link[area + 1]]
            spot = _Spot(areas, row_of(layouts, row), flags[row], links, is_free, scratch)
            first = int(draws[row, turn, 0] * len(moves))
            for attempt in range(len(moves)):
                if _try(spot, moves[(first + attempt) % len(moves)], cascade, draws[row, turn]):
                    break


@inlined
def _try(spot: _Spot, move: int, cascade: bool, draw: Floats) -> bool:
    """Change the flags, unless the area has nothing on which to make this move."""
    flags = spot.flags
    if move == _SPLIT:
        link = spot.links[int(draw[1] * len(spot.links))]
        flags[spot.layout.via[_far_end(spot, link)]] = FEEDS
        return True

    if move in (_CLOSE_EXTRA, _MOVE_EXTRA, _PROMOTE):
        device = EXTRA_INLET
    else:
        device = VALVE if move in (_OPEN_INLET, _OPEN_EXTRA, _SHIFT, _REDRAW) else INLET
    may_be_inner = cascade or move not in (_OPEN_INLET, _PROMOTE)
    link = _pick(spot, device, _ANY, move not in (_SHIFT, _REDRAW, _SLIDE), may_be_inner, draw[1])
    if link == NOWHERE:
        return False
    district = spot.layout.district[_far_end(spot, link)]

    if move in (_MOVE_INLET, _MOVE_EXTRA):
        may_be_inner = cascade or move == _MOVE_EXTRA
        other = _pick(spot, VALVE, district, True, may_be_inner, draw[2])
        if other == NOWHERE:
            return False
        flags[other], flags[link] = flags[link], BARRIER
    elif move in (_CLOSE_INLET, _CLOSE_EXTRA):
        flags[link] = BARRIER if move == _CLOSE_EXTRA else 0
    elif move in (_OPEN_INLET, _PROMOTE):
        flags[link] = FEEDS
    elif move in (_OPEN_EXTRA, _MERGE):
        flags[link] = BARRIER | STAYS_OPEN
    elif move == _SHIFT:
        _shift(spot, link, draw)
    elif move == _SLIDE:
        _slide(spot, link, draw)
    if move == _REDRAW or (move in (_CLOSE_INLET, _OPEN_INLET) and draw[3] < 0.5):
        _release(spot, district)
    return True


@inlined
def _far_end(spot: _Spot, link: int) -> int:
    """The end in the district that starts later, which is never the trunk's."""
    start, end, district = spot.areas.start[link], spot.areas.end[link], spot.layout.district
    return int(start if district[start] > district[end] else end)


@inlined
def _touches(spot: _Spot, link: int, district: int) -> bool:
    of_node = spot.layout.district
    return district in (of_node[spot.areas.start[link]], of_node[spot.areas.end[link]])


@inlined
def _pick(
    spot: _Spot, device: int, district: int, may_be_branch: bool, may_be_inner: bool, draw: float
) -> int:
    """One of the free links that has this device and touches this district, or `NOWHERE`."""
    count = 0
    for link in spot.links:
        if (
            spot.layout.device[link] == device
            and spot.is_free[link]
            and (may_be_branch if spot.areas.is_branch[link] else may_be_inner)
            and (district == _ANY or _touches(spot, link, district))
        ):
            spot.scratch[count] = link
            count += 1
    return int(spot.scratch[int(draw * count)]) if count else NOWHERE


@inlined
def _release(spot: _Spot, district: int) -> None:
    """Let a district's boundary fall back to where the paths of least resistance meet."""
    for link in spot.links:
        if _touches(spot, link, district):
            spot.flags[link] &= FEEDS | STAYS_OPEN


@inlined
def _slide(spot: _Spot, link: int, draw: Floats) -> None:
    """Move the meter between two districts to a link beside it."""
    node = spot.areas.start[link] if draw[2] < 0.5 else spot.areas.end[link]
    first, last = spot.areas.first_adjacent[node], spot.areas.first_adjacent[node + 1]
    spot.flags[link] = 0
    spot.flags[spot.areas.adjacent[first + int(draw[3] * (last - first))]] = FEEDS


@inlined
def _shift(spot: _Spot, link: int, draw: Floats) -> None:
    """Hand the node at one end of a closed pipe, and some before it, to the other end's district.

    Whatever those nodes feed goes with them.
    """
    areas, layout, flags, _, _, handed = spot
    start, end, via = areas.start, areas.end, layout.via
    node = start[link] if draw[2] < 0.5 else end[link]
    losing, gaining = layout.district[node], layout.district[start[link] + end[link] - node]
    for _step in range(int(draw[3] ** 3 * _LONGEST_SHIFT)):
        if layout.device[via[node]] != INLET:
            node = start[via[node]] + end[via[node]] - node

    handed[0], done, count = node, 0, 1
    while done < count:
        node = handed[done]
        for link in areas.adjacent[areas.first_adjacent[node] : areas.first_adjacent[node + 1]]:
            beyond = start[link] + end[link] - node
            if layout.district[beyond] == gaining:
                flags[link] = 0
            elif layout.district[beyond] == losing and via[beyond] == link:
                handed[count] = beyond
                count += 1
            elif layout.district[beyond] == losing and (link != via[node] or not done):
                # A pipe between two handed nodes is met twice, and so ends as it began.
                flags[link] ^= BARRIER
        done += 1
