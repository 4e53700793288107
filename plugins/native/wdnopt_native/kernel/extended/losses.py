"""Head losses where one step follows another: in single precision, and from the last tangents."""

from wdnopt_native.kernel import newton
from wdnopt_native.kernel.data import LEAST_SLOPE, SHUT, SHUT_SLOPE, Graph, Law
from wdnopt_native.kernel.friction import head_loss
from wdnopt_native.kernel.lanes import (
    double,
    larger,
    multiply_add,
    single,
    spread,
    square_root,
    where,
)
from wdnopt_native.kernel.memory import Chosen, Lanes, Rough, Rows, Singles, State
from wdnopt_native.kernel.newton import spare_head
from wdnopt_native.kernel.powers import rough_exp2, rough_log2
from wdnopt_numerics.compiling import compiled, inlined

_NO_LOSS = 1e-14


@compiled
def linearise(
    graph: Graph, law: Law, chosen: Chosen, offset: Rows, chains: int, state: State
) -> None:
    """As `newton.linearise`, but in single precision if the law allows it."""
    if law.is_rough:
        _sum_rough_losses(graph, law, offset, chains, state)
    else:
        newton.linearise(graph, law, chosen, offset, chains, state)


@compiled
def round_pipes(law: Law, chosen: Chosen, places: int, rough: Rough) -> None:
    """Copy what is chosen for so many places into single precision, if the law allows it."""
    for place in range(places * law.is_rough):
        resistance, minor = chosen.resistance[place], chosen.minor[place]
        is_shut = resistance == SHUT
        rough.resistance[place] = single(where(is_shut, 0.0, resistance))
        rough.minor[place] = single(where(is_shut, 0.0, minor))
        rough.least_slope[place] = single(where(is_shut, SHUT_SLOPE, LEAST_SLOPE))


@inlined
def _sum_rough_losses(graph: Graph, law: Law, offset: Rows, chains: int, state: State) -> None:
    rough = state.rough
    for chain in range(chains):
        flow = state.flow[chain]
        for place in range(graph.first[chain], graph.first[chain + 1]):
            rough.flow[place] = single(flow + offset[place])
    _find_friction(law, 0, graph.first[chains], rough)
    for chain in range(chains):
        total_loss, total_slope = spread(0.0), single(spread(0.0))
        for place in range(graph.first[chain], graph.first[chain + 1]):
            loss, slope = _rough_loss(law, rough, place)
            state.place_loss[place], rough.slope[place] = loss, slope
            total_loss += loss
            total_slope += slope
        state.loss[chain] = total_loss
        state.conductance[chain] = double(1.0 / total_slope)


@inlined
def _find_friction(law: Law, begin: int, end: int, rough: Rough) -> None:
    """Leave h / Q² of friction in each place's row of `slope`.

    Every operation of a power waits for the one before. In several short loops the processor can
    work on many places at once, and in one long loop it cannot.
    """
    for place in range(begin, end):
        rough.slope[place] = (law.exponent - 2.0) * rough_log2(abs(rough.flow[place]))
    for place in range(begin, end):
        rough.slope[place] = rough_exp2(rough.slope[place]) * rough.resistance[place]


@inlined
def _rough_loss(law: Law, rough: Rough, place: int) -> tuple[Lanes, Singles]:
    """As `head_loss`, after `_find_friction`."""
    flow, friction, minor = rough.flow[place], rough.slope[place], rough.minor[place]
    secant = larger((friction + minor) * abs(flow), rough.least_slope[place])
    slope = multiply_add(law.exponent, friction, minor + minor) * abs(flow)
    return double(secant * flow), larger(slope, rough.least_slope[place])


@compiled
def find_branch_losses(graph: Graph, law: Law, chosen: Chosen, offset: Rows, state: State) -> None:
    """They change only with the demands."""
    begin, end = graph.first[-1], len(graph.near)
    if law.is_rough:
        for place in range(begin, end):
            state.rough.flow[place] = single(offset[place])
        _find_friction(law, begin, end, state.rough)
        for place in range(begin, end):
            state.place_loss[place], _ = _rough_loss(law, state.rough, place)
    else:
        for place in range(begin, end):
            state.place_loss[place], _ = head_loss(law, chosen, place, offset[place])


@compiled
def follow_demands(
    graph: Graph, law: Law, chosen: Chosen, offset: Rows, pipework: int, state: State
) -> None:
    """Bring the pipes' tangents, which the last solution has left, to the new demands.

    In single precision each pipe keeps its tangent, so no power is needed. A chain's flow moves to
    where the tangents' losses sum as before.
    """
    if not law.is_rough:
        newton.linearise(graph, law, chosen, offset, pipework, state)
        return
    rough = state.rough
    for chain in range(graph.devices, pipework):
        flow, gain = state.flow[chain], single(spread(0.0))
        for place in range(graph.first[chain], graph.first[chain + 1]):
            gain += rough.slope[place] * (single(flow + offset[place]) - rough.flow[place])
        state.flow[chain] = flow - double(gain) * state.conductance[chain]


@compiled
def take_chords(graph: Graph, law: Law, state: State) -> None:
    """Replace each device's tangent by about the chord to the flow that its fall in head implies.

    A pipe that has just been opened has no flow, so its tangent is level, and would overshoot by
    so far that twenty steps might be needed to come back. Near the solution the two agree.
    """
    exponent = law.exponent
    for device in range(graph.devices):
        loss = state.loss[device]
        size = abs(loss) + _NO_LOSS
        ratio = 1.0 + spare_head(graph, state, device) * loss / (size * size)
        root = square_root(abs(ratio))
        rise = where(ratio > 0.0, 1.0 + (exponent - 1.0) * root, 1.0 - ratio)
        state.conductance[device] *= exponent * where(ratio > 0.0, 1.0, 1.0 + root) / rise
