"""Tanks: their volumes from step to step, and when they shut."""

import math

from wdnopt_core import FOOT
from wdnopt_native.kernel.data import CLOSED, Graph
from wdnopt_native.kernel.extended.data import Polylines, Tanks
from wdnopt_native.kernel.extended.functions import interpolate
from wdnopt_native.kernel.extended.memory import Given, Storage
from wdnopt_native.kernel.lanes import floor, mask, smaller, spread, where
from wdnopt_native.kernel.memory import Lanes, Mask, State
from wdnopt_native.kernel.status import HEAD_TOLERANCE
from wdnopt_numerics.compiling import compiled, inlined

ROUNDING = 1e-7
"""In m³."""
_NO_FLOW = 1e-6 * FOOT**3
_INSTANT, _SOON = 0.501, 30.0
"""Seconds. A shorter time than the first rounds to 0."""


@compiled
def volume_at(tanks: Tanks, lines: Polylines, given: Given, tank: int, level: Lanes) -> Lanes:
    line = tanks.line[tank]
    return given.tank_area[tank] * level if line < 0 else interpolate(lines, line, level)


@inlined
def seconds_to_gain(volume: Lanes, inflow: Lanes) -> Lanes:
    """To the nearest whole one, as in EPANET. It is infinite where the tank stands still."""
    return where(abs(inflow) > _NO_FLOW, floor(volume / inflow + 0.5), math.inf)


@compiled
def start_tanks(
    graph: Graph, tanks: Tanks, lines: Polylines, given: Given, storage: Storage
) -> None:
    for hub in range(len(graph.node)):
        storage.takes[hub] = storage.gives[hub] = spread(1.0)
        storage.inflow[hub] = spread(0.0)
    for tank in range(len(tanks.hub)):
        storage.volume[tank] = volume_at(tanks, lines, given, tank, given.tank_level[tank])
        storage.least[tank] = volume_at(tanks, lines, given, tank, given.tank_min_level[tank])
        storage.most[tank] = volume_at(tanks, lines, given, tank, given.tank_max_level[tank])
        storage.reached[tank] = spread(0.0)


@compiled
def set_tanks(tanks: Tanks, given: Given, chatters: Mask, storage: Storage, state: State) -> None:
    """Give each its head, and shut it if it is full or empty, or must be held so."""
    for tank, hub in enumerate(tanks.hub):
        state.head[hub] = given.tank_elevation[tank] + given.tank_level[tank]
        volume, held = storage.volume[tank], where(chatters, storage.reached[tank], 0.0)
        is_full = (volume >= storage.most[tank] - ROUNDING) | (held > 0.0)
        is_empty = (volume <= storage.least[tank] + ROUNDING) | (held < 0.0)
        storage.takes[hub] = where(is_full, 1.0 if tanks.can_overflow[tank] else 0.0, 1.0)
        storage.gives[hub] = where(is_empty, 0.0, 1.0)


@compiled
def find_inflows(
    graph: Graph, first_fixed: int, scale: float, state: State, storage: Storage
) -> None:
    for hub in range(first_fixed, len(graph.node)):
        storage.inflow[hub] = spread(0.0)
    for device in range(graph.devices):
        flow = where(state.status[device] == CLOSED, 0.0, scale * state.flow[device])
        if graph.start[device] >= first_fixed:
            storage.inflow[graph.start[device]] -= flow
        if graph.end[device] >= first_fixed:
            storage.inflow[graph.end[device]] += flow


@compiled
def settle_tanks(tanks: Tanks, solved: Mask, given: Given, storage: Storage) -> Mask:
    """Move each onto a limit that it has all but reached. Returns where any moved.

    EPANET 2.3 would round that time to 0, pass over it, and let the tank flow for a whole step.
    Like 2.2, this takes a level within the tolerance as on the limit, unless that is much water.
    """
    moved = mask(0)
    for tank, hub in enumerate(tanks.hub):
        inflow, volume = storage.inflow[hub], storage.volume[tank]
        fills = inflow > 0.0
        limit = where(fills, storage.most[tank], storage.least[tank])
        level = where(fills, given.tank_max_level[tank], given.tank_min_level[tank])
        seconds = where(abs(level - given.tank_level[tank]) <= HEAD_TOLERANCE, _SOON, _INSTANT)
        moves = solved & (abs(limit - volume) < seconds * abs(inflow)) & ~(limit == volume)
        if tanks.can_overflow[tank]:
            moves &= ~fills
        given.tank_level[tank] = where(moves, level, given.tank_level[tank])
        storage.volume[tank] = where(moves, limit, volume)
        moved |= moves
    return moved


@compiled
def until_full_or_empty(tanks: Tanks, storage: Storage, step: Lanes) -> Lanes:
    """The step, shortened to when a tank first shuts."""
    for tank, hub in enumerate(tanks.hub):
        inflow, volume = storage.inflow[hub], storage.volume[tank]
        gain = where(inflow > 0.0, storage.most[tank], storage.least[tank]) - volume
        seconds = seconds_to_gain(gain, inflow)
        step = where(seconds > 0.0, smaller(step, seconds), step)
    return step


@compiled
def fill_tanks(
    tanks: Tanks, lines: Polylines, seconds: Lanes, given: Given, storage: Storage
) -> Mask:
    """Returns where one became full or empty that had already done so within this regular step."""
    repeats, moves = mask(0), seconds > 0.0
    for tank, hub in enumerate(tanks.hub):
        inflow, before = storage.inflow[hub], storage.volume[tank]
        most, least = storage.most[tank], storage.least[tank]
        volume = before + inflow * seconds
        # As in EPANET, a tank that is within a second of its top has reached it.
        fills, empties = volume + inflow >= most, volume <= least
        volume = where(moves, where(fills, most, where(empties, least, volume)), before)
        storage.volume[tank] = volume

        line = tanks.line[tank]
        level = volume / given.tank_area[tank] if line < 0 else interpolate(lines, line + 1, volume)
        level = where(empties, given.tank_min_level[tank], level)
        level = where(fills, given.tank_max_level[tank], level)
        given.tank_level[tank] = where(moves, level, given.tank_level[tank])

        reaches = (fills | empties) & ~(volume == before)
        repeats |= reaches & ~(storage.reached[tank] == 0.0)
        storage.reached[tank] = where(reaches, where(fills, 1.0, -1.0), storage.reached[tank])
    return repeats


@compiled
def forget_limits(tanks: Tanks, is_regular: Mask, storage: Storage) -> None:
    for tank in range(len(tanks.hub)):
        storage.reached[tank] = where(is_regular, 0.0, storage.reached[tank])
