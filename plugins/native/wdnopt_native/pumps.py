"""Pump curves and the power that pumps draw, by EPANET's conventions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from wdnopt_core import FOOT, Case, Floats, LinkKind, Network, Pump, Task
from wdnopt_native.kernel.data import SHUT_SLOPE, Curves

# EPANET's 8.814 ft⁴/s to the horsepower of 745.7 W, in N/m³.
_WATER_WEIGHT = 745.7 / (8.814 * FOOT**4)
_USUAL_LIFT = 30.0
_SHUT_OFF_RATIO = 1.33334
_STALL_RATIO = 2.0
"""Times the flow that a pump forces through one closed link. It allows for four such links."""


@dataclass(frozen=True)
class _Curve:
    """One pump's part of `Curves`. A piece is its least flow, its intercept and its drop."""

    pieces: tuple[tuple[float, float, float], ...]
    exponent: float
    most_lift: float
    usual_flow: float


def pump_options(task: Task) -> dict[int, tuple[Pump, ...]]:
    """By link: each pump that may stand there. The last is the network's own."""
    levers = task.levers
    options: dict[int, tuple[Pump, ...]] = {pump.link: (pump,) for pump in task.network.pumps}
    for link in np.flatnonzero(task.network.links.kind == LinkKind.GPV).tolist():
        points = task.network.valve_curves.get(link, ())
        if len(points) > 1:
            lifts = tuple((flow, -loss) for flow, loss in points)
            options[link] = (Pump(link, lifts, 0.0, -1, (), 0.0, -1),)
    for number, link in enumerate(levers.pumps.tolist()):
        (own,) = options[link]
        heads = levers.head_curves[number]
        given = levers.efficiency_curves
        efficiencies = given[number] if given else (own.efficiency_curve,) * len(heads)
        offered = (
            replace(own, head_curve=head, efficiency_curve=efficiency)
            for head, efficiency in zip(heads, efficiencies, strict=True)
        )
        options[link] = (*offered, own)
    return options


def fit_curves(network: Network, pumps: Sequence[Pump]) -> Curves:
    curves = [_fit(network, pump) for pump in pumps]
    pieces = np.reshape([piece for curve in curves for piece in curve.pieces], (-1, 3))
    return Curves(
        np.cumsum([0, *(len(curve.pieces) for curve in curves)], dtype=np.intp),
        np.array([curve.exponent for curve in curves]),
        np.array([curve.most_lift for curve in curves]),
        np.array([curve.usual_flow for curve in curves]),
        *pieces.T,
    )


@lru_cache(maxsize=4)
def stall_flows(network: Network) -> Floats:
    """By link: the flow below which a pump stalls, for those that can be shut in. Otherwise 0.

    These have constant power, and on one side nothing but valves and pumps to pass their water.
    """
    links, flows = network.links, np.zeros(len(network.links))
    if constant := [pump for pump in network.pumps if not pump.head_curve]:
        zone = network.zones(links.is_open & np.isin(links.kind, (LinkKind.PIPE, LinkKind.TCV)))
        has_water = np.isin(zone, zone[network.has_demand | ~network.nodes.is_junction])
        for pump in constant:
            if not (has_water[links.start[pump.link]] and has_water[links.end[pump.link]]):
                flows[pump.link] = _STALL_RATIO * math.sqrt(pump.power / _WATER_WEIGHT / SHUT_SLOPE)
    return flows


def water_weight(network: Network) -> float:
    """In N/m³, as EPANET's pumps feel it."""
    return _WATER_WEIGHT * network.units.specific_gravity * network.head_loss.flow_scale


def _fit(network: Network, pump: Pump) -> _Curve:
    if network.links.kind[pump.link] == LinkKind.GPV:
        return _polyline(pump.head_curve)
    match pump.head_curve:
        case ():
            work = pump.power / (_WATER_WEIGHT * network.head_loss.flow_scale)
            return _Curve(((-math.inf, 0.0, -work),), -1.0, math.inf, work / _USUAL_LIFT)
        case ((flow, lift),):
            return _power_law(_SHUT_OFF_RATIO * lift, (flow, lift), (2 * flow, 0.0))
        case ((0.0, shut_off), design, last):
            return _power_law(shut_off, design, last)
    return _polyline(pump.head_curve)


def _power_law(shut_off: float, design: tuple[float, float], last: tuple[float, float]) -> _Curve:
    flow, drop = design[0], shut_off - design[1]
    exponent = math.log((shut_off - last[1]) / drop) / math.log(last[0] / flow)
    return _Curve(((-math.inf, shut_off, drop / flow**exponent),), exponent, shut_off, flow)


def _polyline(points: tuple[tuple[float, float], ...]) -> _Curve:
    """Its first and last pieces run on beyond the points."""
    pieces: list[tuple[float, float, float]] = []
    for (flow, lift), (next_flow, next_lift) in pairwise(points):
        drop = (lift - next_lift) / (next_flow - flow)
        pieces.append((flow if pieces else -math.inf, lift + drop * flow, drop))
    return _Curve(tuple(pieces), 1.0, points[0][1], (points[0][0] + points[-1][0]) / 2)


class PowerMeter:
    """The electrical power of each pump: weight × flow × lift / efficiency."""

    def __init__(self, network: Network, cases: tuple[Case, ...]) -> None:
        self._network = network
        self._links = np.array([pump.link for pump in network.pumps], np.intp)
        speed = np.array([case.setting[self._links] for case in cases])
        self._speed = np.where(speed > 0, speed, 1.0)[..., None]
        self._weight = water_weight(network)

    def read(self, head: Floats, flow: Floats) -> Floats:
        """All three arrays have the shape (cases, elements, candidates)."""
        links = self._network.links
        pumped = np.abs(flow[:, self._links])
        lift = np.abs(head[:, links.end[self._links]] - head[:, links.start[self._links]])
        return np.asarray(self._weight * pumped * lift / self._efficiency(pumped))

    def _efficiency(self, pumped: Floats) -> Floats:
        efficiency = np.full(pumped.shape, self._network.energy.efficiency)
        for index, pump in enumerate(self._network.pumps):
            if pump.efficiency_curve:
                speed = self._speed[:, index]
                flows, efficiencies = zip(*pump.efficiency_curve, strict=True)
                at_full_speed = np.interp(pumped[:, index] / speed, flows, efficiencies)
                # Sarbu and Borza (1998): a slower pump is a little less efficient.
                efficiency[:, index] = 1 - (1 - at_full_speed) * speed**-0.1
        return efficiency.clip(0.01, 1.0)
