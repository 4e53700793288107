"""Identical pumps in parallel: a duty pump and its standbys."""

from collections.abc import Mapping, Sequence

import numpy as np

from wdnopt_core import Batch, Constraint, Network, Pump
from wdnopt_pumping.network.switches import Switch
from wdnopt_pumping.stations import MaxPower, StationLimit
from wdnopt_pumping.switching import SwitchingLimit
from wdnopt_pumping.timetable import Timetable


def twins(
    today: Batch,
    timetable: Timetable,
    switches: Mapping[str, Sequence[Switch]],
    constraints: Sequence[Constraint],
) -> list[list[int]]:
    """Groups of the timetable's rows that may trade places. The one that runs most today leads."""
    network, solved = today.network, today.hydraulics
    pumps = {network.links.ids[pump.link]: pump for pump in network.pumps}
    groups: dict[object, list[int]] = {}
    for row, name in enumerate(timetable.pumps):
        if name in pumps and len(switches[name]) == 1:
            roles = tuple(_role(each, name, network) for each in constraints)
            key = _duty(network, pumps[name]), timetable.speeds[row], roles
            groups.setdefault(key, []).append(row)
    seconds = solved.duration[0] @ (solved.flow[0][:, network.links.indices(timetable.pumps)] > 0)
    return [sorted(rows, key=lambda row: -seconds[row]) for rows in groups.values() if rows[1:]]


def _role(constraint: Constraint, pump: str, network: Network) -> object:
    """Whatever about a pump a constraint tells from another."""
    if isinstance(constraint, SwitchingLimit):
        was_on = (
            not constraint.around_the_clock and network.links.is_open[network.links.index(pump)]
        )
        return bool(constraint.covers((pump,))[0]), bool(was_on)
    if isinstance(constraint, StationLimit):
        return constraint.weights().get(pump)
    if isinstance(constraint, MaxPower):
        return constraint.pumps.ids is None or pump in constraint.pumps.ids
    return None


def _duty(network: Network, pump: Pump) -> object:
    links = network.links
    ends = [_header(network, pump.link, int(side[pump.link])) for side in (links.start, links.end)]
    return *ends, pump.head_curve, pump.power, pump.efficiency_curve, pump.price, pump.price_pattern


def _header(network: Network, link: int, node: int) -> int:
    """Where a pump's own pipework meets the rest."""
    links = network.links
    for _ in range(len(links)):
        meeting = np.flatnonzero((links.start == node) | (links.end == node))
        if len(meeting) != 2 or network.has_demand[node] or not network.nodes.is_junction[node]:
            break
        link = int(meeting.sum()) - link
        node = int(links.start[link] + links.end[link]) - node
    return node
