"""Small changes to a layout, of the kinds that an engineer would try."""

import numpy as np

from wdnopt_core import Choices, Floats, Ints
from wdnopt_districts.areas import NOWHERE, Areas
from wdnopt_districts.compiling import kernel
from wdnopt_districts.partition import (
    BARRIER,
    EXTRA_INLET,
    FEEDS,
    INLET,
    STAYS_OPEN,
    VALVE,
    Flags,
    Layout,
)
from wdnopt_districts.problem import Districts
from wdnopt_districts.variables import Variables, choice_of_flags, flags_of_devices, layout_of

_CLOSE_INLET, _OPEN_INLET, _MOVE_INLET = range(3)
_CLOSE_EXTRA, _OPEN_EXTRA, _MOVE_EXTRA, _MERGE, _PROMOTE = range(3, 8)
_SHIFT, _REDRAW, _SPLIT = range(8, 11)

DRAWS = 4
"""How many random numbers a move takes."""
_ANY = -2
_LONGEST_SHIFT = 8


def repertoire(problem: Districts) -> Ints:
    """The moves that the problem's freedoms allow, each as often as it should be tried."""
    moves = [_CLOSE_INLET, _OPEN_INLET, _MOVE_INLET, _MOVE_INLET]
    if problem.max_inlets > 1:
        moves += [_CLOSE_EXTRA, _OPEN_EXTRA, _MOVE_EXTRA, _MERGE, _PROMOTE]
    if problem.move_boundaries:
        moves += [_SHIFT] * 5 + [_REDRAW]
    if problem.cascade:
        moves += [_SPLIT]
    return np.array(moves)


@kernel
def move_each(
    areas: Areas, variables: Variables, moves: Ints, choices: Choices, where: Ints, draws: Floats
) -> Choices:
    """Each row with one move in each of its areas, `where[row]`."""
    moved = np.empty_like(choices)
    cascade = _SPLIT in moves
    for row in range(len(choices)):
        layout = layout_of(areas, variables, choices[row])
        flags = flags_of_devices(layout.device)
        for turn, area in enumerate(where[row]):
            draw = draws[row, turn]
            first = int(draw[0] * len(moves))
            for attempt in range(len(moves)):
                move = moves[(first + attempt) % len(moves)]
                if _try(areas, layout, flags, area, move, cascade, draw):
                    break
        for variable, value in enumerate(choice_of_flags(variables, flags)):
            moved[row, variable] = value
    return moved


@kernel
def _try(
    areas: Areas, layout: Layout, flags: Flags, area: int, move: int, cascade: bool, draw: Floats
) -> bool:
    """Change the flags, unless the area has nothing on which to make this move."""
    links = areas.links[areas.first_link[area] : areas.first_link[area + 1]]
    if move == _SPLIT:
        link = links[int(draw[1] * len(links))]
        flags[layout.via[_far_end(areas, layout, link)]] = FEEDS
        return True

    if move in (_CLOSE_EXTRA, _MOVE_EXTRA, _PROMOTE):
        device = EXTRA_INLET
    else:
        device = VALVE if move in (_OPEN_INLET, _OPEN_EXTRA, _SHIFT) else INLET
    may_be_inner = cascade or move not in (_OPEN_INLET, _PROMOTE)
    link = _pick(areas, layout, links, device, _ANY, move != _SHIFT, may_be_inner, draw[1])
    if link == NOWHERE:
        return False
    district = layout.district[_far_end(areas, layout, link)]

    if move in (_MOVE_INLET, _MOVE_EXTRA):
        may_be_inner = cascade or move == _MOVE_EXTRA
        other = _pick(areas, layout, links, VALVE, district, True, may_be_inner, draw[2])
        if other == NOWHERE:
            return False
        flags[other], flags[link] = flags[link], BARRIER
    elif move in (_CLOSE_INLET, _CLOSE_EXTRA):
        flags[link] = BARRIER if areas.is_branch[link] or move == _CLOSE_EXTRA else 0
    elif move in (_OPEN_INLET, _PROMOTE):
        flags[link] = FEEDS
    elif move in (_OPEN_EXTRA, _MERGE):
        flags[link] = BARRIER | STAYS_OPEN
    elif move == _SHIFT:
        _shift(areas, layout, flags, link, draw)
    if move == _REDRAW or (move in (_CLOSE_INLET, _OPEN_INLET) and draw[3] < 0.5):
        _release(areas, layout, flags, links, district)
    return True


@kernel
def _far_end(areas: Areas, layout: Layout, link: int) -> int:
    """The end in the district that starts later, which is never the trunk's."""
    start, end = areas.start[link], areas.end[link]
    return int(start if layout.district[start] > layout.district[end] else end)


@kernel
def _pick(
    areas: Areas,
    layout: Layout,
    links: Ints,
    device: int,
    district: int,
    may_be_branch: bool,
    may_be_inner: bool,
    draw: float,
) -> int:
    """One of the links that has this device and touches this district, or `NOWHERE`."""
    fitting = [
        link
        for link in links
        if layout.device[link] == device
        and (may_be_branch if areas.is_branch[link] else may_be_inner)
        and district in (_ANY, layout.district[areas.start[link]], layout.district[areas.end[link]])
    ]
    return int(fitting[int(draw * len(fitting))]) if fitting else NOWHERE


@kernel
def _release(areas: Areas, layout: Layout, flags: Flags, links: Ints, district: int) -> None:
    """Let a district's boundary fall back to where the paths of least resistance meet."""
    for link in links:
        if district in (layout.district[areas.start[link]], layout.district[areas.end[link]]):
            flags[link] &= FEEDS | STAYS_OPEN


@kernel
def _shift(areas: Areas, layout: Layout, flags: Flags, link: int, draw: Floats) -> None:
    """Hand the node at one end of a closed pipe, and some before it, to the other end's district.

    Whatever those nodes feed goes with them.
    """
    start, end, via = areas.start, areas.end, layout.via
    node = start[link] if draw[2] < 0.5 else end[link]
    losing, gaining = layout.district[node], layout.district[start[link] + end[link] - node]
    for _ in range(int(draw[3] ** 3 * _LONGEST_SHIFT)):
        if layout.device[via[node]] != INLET:
            node = start[via[node]] + end[via[node]] - node

    handed = [node]
    for node in handed:
        for link in areas.adjacent[areas.first_adjacent[node] : areas.first_adjacent[node + 1]]:
            beyond = start[link] + end[link] - node
            if layout.district[beyond] == losing and via[beyond] == link:
                handed.append(beyond)
            elif layout.district[beyond] == gaining:
                flags[link] = 0
            elif layout.district[beyond] == losing:
                # A pipe between two handed nodes is met twice, and so ends as it began.
                flags[link] ^= BARRIER if via[node] != link or node == handed[0] else 0
