"""Pump curves, read as EPANET reads them."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from wdnopt_core import Pump

__all__ = ["flow_at", "lift_slope"]

_SPEEDS = (0.05, 5.0)
_WATER_WEIGHT = 9802.0
"""In N/m³, as EPANET has it."""


def lift_slope(curve: Sequence[tuple[float, float]], flow: float, lift: float) -> float:
    """How a running pump's lift changes with its flow. It is negative.

    Args:
        curve: Its (flow, head) points at full speed; or none, for a pump of constant power.
        flow: What it delivers.
        lift: The head that it adds. Its speed follows from these two, by the affinity laws.
    """
    if not curve:
        return -abs(lift) / flow
    head = _head_function(curve)
    speed, (slow, fast) = 1.0, _SPEEDS
    for _ in range(30):
        if abs(excess := speed**2 * head(flow / speed) - lift) < 1e-3:
            break
        slow, fast = (slow, speed) if excess > 0 else (speed, fast)
        speed = (slow + fast) / 2
    return speed**2 * (head(1.0001 * flow / speed) - head(flow / speed)) / (0.0001 * flow)


def flow_at(pump: Pump, lift: float) -> float:
    """What a pump delivers at full speed against this lift; infinite if there is none to make."""
    if lift <= 0:
        return math.inf
    if not pump.head_curve:
        return pump.power / (_WATER_WEIGHT * lift)
    head, low, high = _head_function(pump.head_curve), 0.0, 10 * pump.head_curve[-1][0]
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if head(middle) > lift else (low, middle)
    return low


def _head_function(curve: Sequence[tuple[float, float]]) -> Callable[[float], float]:
    """One point, or three from no flow, give a power law. Any others are joined by lines."""
    if len(curve) == 1:
        curve = [(0.0, 4 / 3 * curve[0][1]), curve[0], (2 * curve[0][0], 0.0)]
    flows, heads = zip(*curve, strict=True)
    if len(curve) == 3 and flows[0] == 0:
        power = math.log((heads[0] - heads[2]) / (heads[0] - heads[1]), flows[2] / flows[1])
        return lambda flow: float(heads[0] - (heads[0] - heads[1]) * (flow / flows[1]) ** power)

    def on_a_line(flow: float) -> float:
        end = min(max(int(np.searchsorted(flows, flow)), 1), len(flows) - 1)
        slope = (heads[end] - heads[end - 1]) / (flows[end] - flows[end - 1])
        return float(heads[end] + slope * (flow - flows[end]))

    return on_a_line
