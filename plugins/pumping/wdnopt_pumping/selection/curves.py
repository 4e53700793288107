"""A pump's head curve, as EPANET reads its points."""

import math

import numpy as np

from wdnopt_core import Floats

Curve = tuple[tuple[float, float], ...]

_POINTS = 40


def traced(curve: Curve) -> tuple[Floats, Floats]:
    """Flows and heads along it. One point, or three from no flow, stand for a power law."""
    if len(curve) == 1:
        ((flow, head),) = curve
        curve = ((0.0, head * 4 / 3), (flow, head), (2 * flow, 0.0))
    if len(curve) != 3 or curve[0][0]:
        return np.array([flow for flow, _ in curve]), np.array([head for _, head in curve])
    (_, shutoff), (flow, head), (last_flow, last_head) = curve
    exponent = math.log((shutoff - last_head) / (shutoff - head)) / math.log(last_flow / flow)
    flows = np.linspace(0, flow * (shutoff / (shutoff - head)) ** (1 / exponent), _POINTS)
    return flows, np.maximum(shutoff - (shutoff - head) * (flows / flow) ** exponent, 0)


def most_power(curve: Curve) -> float:
    """The greatest product of flow and head."""
    return float(np.max(np.multiply(*traced(curve))))
