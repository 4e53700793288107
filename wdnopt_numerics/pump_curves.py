"""Pump curves, read as EPANET reads them."""

import math
from collections.abc import Callable, Sequence

import numpy as np

__all__ = ["lift_slope"]

_SPEEDS = (0.05, 5.0)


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
