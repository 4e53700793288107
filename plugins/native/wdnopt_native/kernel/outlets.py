"""Emitters, leaks and pressure-driven demands: each a chain to a head of 0.

A flow that passes one of its bounds is held there until the pressure frees it, as in the
active-set method of Deuerlein, Piller, Elhay and Simpson (2019).
"""

import math

from wdnopt_core import Floats
from wdnopt_native.kernel.data import LEAST_SLOPE, Graph, Outlets
from wdnopt_native.kernel.lanes import bits, larger, read, smaller, spread, where, write
from wdnopt_native.kernel.memory import Lanes, State
from wdnopt_native.kernel.powers import power
from wdnopt_numerics.compiling import compiled, inlined

_USUAL_PRESSURE = 30.0
_TRICKLE = 1e-12
# Water that a bound takes away counts as this much error in head, in metres for each m³/s.
_CUT_SLOPE = 1e3


@compiled
def start_outlets(graph: Graph, outlets: Outlets, state: State) -> None:
    """Leaks start at a usual pressure, and demands, whose sizes are already set, in full."""
    first = len(graph.start) - len(outlets.size)
    for outlet, size in enumerate(outlets.size):
        chain = first + outlet
        if outlet < outlets.leaks:
            state.size[outlet] = spread(size)
            state.flow[chain] = spread(size * _USUAL_PRESSURE ** outlets.exponent[outlet])
        else:
            state.flow[chain] = state.size[outlet]
            state.head[graph.start[chain]] = spread(
                outlets.datum[outlet] + _USUAL_PRESSURE + outlets.span[outlet]
            )


@compiled
def linearise_outlets(graph: Graph, outlets: Outlets, state: State) -> None:
    first = len(graph.start) - len(outlets.size)
    for outlet, exponent in enumerate(outlets.exponent):
        chain, size, span = first + outlet, state.size[outlet], outlets.span[outlet]
        flow, head = state.flow[chain], state.head[graph.start[chain]]
        least = -math.inf if outlet < outlets.two_way else 0.0
        most = spread(math.inf) if outlet < outlets.leaks else size
        drive = (head - outlets.datum[outlet]) * (1.0 / span)
        is_dry = ((flow <= least) & (drive <= 0.0)) | (size <= 0.0)
        is_held = is_dry | ((flow >= most) & (drive >= 1.0))

        loss = slope = head
        if bits(~is_held):
            touching = flow if least < 0.0 else smaller(_touch(flow, drive, size, exponent), most)
            inverse = 1.0 / size
            share = larger(abs(touching) * inverse, _TRICKLE)
            secant = span * inverse * power(share, 1.0 / exponent - 1.0)
            slope = larger(secant * (1.0 / exponent), LEAST_SLOPE)
            loss = outlets.datum[outlet] + secant * touching + slope * (flow - touching)
        bound = where(is_dry, 0.0, size)
        state.flow[chain] = where(is_held, bound, flow)
        state.loss[chain] = where(is_held, head + _CUT_SLOPE * (flow - bound), loss)
        state.conductance[chain] = where(is_held, 0.0, 1.0 / slope)


@inlined
def _touch(flow: Lanes, drive: Lanes, size: Lanes, exponent: float) -> Lanes:
    """The flow at which to take the tangent: its own, or that which the pressure implies.

    Newton's method overshoots least in whichever of the two the law is convex.
    """
    by_pressure = drive > 0.0 if exponent > 1.0 else flow <= 0.0
    if bits(by_pressure):
        return where(by_pressure, size * power(larger(drive, _TRICKLE), exponent), flow)
    return flow


@compiled
def add_leakage(graph: Graph, outlets: Outlets, state: State, leakage: Floats, first: int) -> None:
    for outlet in range(outlets.leaks):
        chain = len(graph.start) - len(outlets.size) + outlet
        flow = larger(state.flow[chain], -math.inf if outlet < outlets.two_way else 0.0)
        at_node = leakage[graph.node[graph.start[chain]]]
        write(at_node, first, read(at_node, first) + flow)
