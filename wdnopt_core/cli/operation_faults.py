"""What a network does over its days that would spoil a study of it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wdnopt_core.cli.inspection import causes_of_failure, named, solved_by_reference
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.hydraulics import LEAST_SANE_PRESSURE
from wdnopt_core.model.loading import Loading, period
from wdnopt_core.model.network import Network, NodeKind
from wdnopt_core.model.units import DAY, HOUR, clock

_WEEK = 7 * DAY
_MOST_VALUES = 8_000_000
"""Steps × elements. A city runs for fewer days, so that the answer comes in seconds."""
_EMPTY = 0.01
"""In metres above a tank's least level."""
_FALL, _TAKEN_IN = 0.25, 0.01
"""Shares: of a tank's range, and of the water that is used."""


def operation_faults(network: Network) -> Iterator[str]:
    nodes, tanks = network.nodes, network.tanks
    empty = [tank.node for tank in tanks if tank.initial_level - tank.min_level < _EMPTY]
    yield from named("Tanks that start empty", nodes, empty)
    if (run := _over_the_days(network)) is None:
        return
    days = network.units.show(run.network.times.duration, "time")
    if not run.hydraulics.converged[0]:
        yield f"A run of {days} does not solve at time {clock(run.hydraulics.time[0].max())}."
        return
    if (hours := _sound_hours(run)) is not None:
        why = " ".join(causes_of_failure(run))
        why = why or "Demand is cut off, or a fixed inflow has nowhere to go."
        yield f"After {hours} h the pressures are not true. {why}"
    yield from _of_tanks(run, days)
    solved, links = run.hydraulics, network.links
    moved = solved.duration[0] @ solved.flow[0]
    gained = np.bincount(links.end, moved, len(nodes)) - np.bincount(links.start, moved, len(nodes))
    used = solved.integrate(solved.total_demand)[0]
    takes_in = (nodes.kind == NodeKind.RESERVOIR) & (gained > _TAKEN_IN * used)
    yield from named(f"Sources that take in water over {days}", nodes, np.flatnonzero(takes_in))
    idle = [pump.link for pump in network.pumps if not solved.flow[0, :, pump.link].max() > 1e-6]
    yield from named(f"Pumps that never run in {days}", links, idle)


def sound_hours(network: Network) -> int | None:
    """For how long the network's own run solves, with true pressures; None if all week."""
    run = _over_the_days(network)
    return None if run is None else _sound_hours(run)


def _sound_hours(run: Batch) -> int | None:
    pressure = run.pressure[0][:, run.network.has_demand]
    is_absurd = (np.abs(pressure) > -LEAST_SANE_PRESSURE).any(axis=1)
    is_absurd[-1] |= not run.hydraulics.converged[0]
    return int(run.hydraulics.time[0, is_absurd.argmax()] // HOUR) if is_absurd.any() else None


def _over_the_days(network: Network) -> Batch | None:
    if not period(network) or network.format is None:
        return None
    a_day = DAY // network.times.hydraulic_step * (len(network.nodes) + len(network.links))
    days = int(np.clip(_MOST_VALUES // max(a_day, 1), 1, _WEEK // DAY if network.tanks else 1))
    data = network.format.write(network.source, Edits(duration=days * DAY))
    return solved_by_reference(network.format.read(replace(network.source, data=data)), Loading())


def _of_tanks(run: Batch, days: str) -> Iterator[str]:
    network, time = run.network, run.hydraulics.time[0]
    nodes = np.array([tank.node for tank in network.tanks], np.intp)
    low, high = (run.tank_values(name)[0] for name in ("min_level", "max_level"))
    level = run.tank_level[0] - low
    has_held_water = np.maximum.accumulate(level) >= _EMPTY
    runs_empty = ((level < _EMPTY) & has_held_water).any(axis=0)
    yield from named(f"Tanks that run empty in {days}", network.nodes, nodes[runs_empty])
    late_peak = level[time >= time[-1] / 2].max(axis=0)
    stays_low = (late_peak < _EMPTY) | (late_peak < level[0] - _FALL * (high - low))
    yield from named(f"Tanks that do not refill in {days}", network.nodes, nodes[stays_low])
