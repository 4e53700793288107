"""What Newton's method does differently when one step follows another."""

from wdnopt_native.kernel import newton
from wdnopt_native.kernel.data import Graph, Law
from wdnopt_native.kernel.friction import with_minor_loss
from wdnopt_native.kernel.lanes import spread, square_root, where
from wdnopt_native.kernel.memory import Chosen, Rows, State
from wdnopt_native.kernel.newton import spare_head
from wdnopt_native.kernel.powers import raise_rough_log2, write_rough_log2
from wdnopt_native.kernel.single import read_single
from wdnopt_numerics.compiling import compiled, inlined

_NO_LOSS = 1e-14


@compiled
def linearise(
    graph: Graph, law: Law, chosen: Chosen, offset: Rows, chains: int, state: State
) -> None:
    """As `newton.linearise`, but in single precision if the law allows it."""
    if law.is_rough and not law.is_darcy:
        _sum_rough_losses(graph, law, chosen, offset, chains, state)
    else:
        newton.linearise(graph, law, chosen, offset, chains, state)


@inlined
def _sum_rough_losses(
    graph: Graph, law: Law, chosen: Chosen, offset: Rows, chains: int, state: State
) -> None:
    """Each place's power is worked out in its row of `place_loss`, which then takes the loss.

    Every operation of a power waits for the one before. In three short loops the processor can work
    on several places at once, and in one long loop it cannot.
    """
    rows = state.place_loss
    for chain in range(chains):
        flow = state.flow[chain]
        for place in range(graph.first[chain], graph.first[chain + 1]):
            write_rough_log2(rows, place, abs(flow + offset[place]))
    for place in range(graph.first[chains]):
        raise_rough_log2(rows, place, law.exponent - 2.0)
    for chain in range(chains):
        total_loss = total_slope = spread(0.0)
        for place in range(graph.first[chain], graph.first[chain + 1]):
            flow = state.flow[chain] + offset[place]
            secant = chosen.resistance[place] * abs(flow) * read_single(rows, place)
            loss, slope = with_minor_loss(law, chosen, place, flow, secant, law.exponent * secant)
            rows[place] = loss
            total_loss += loss
            total_slope += slope
        state.loss[chain] = total_loss
        state.conductance[chain] = 1.0 / total_slope


@compiled
def take_chords(graph: Graph, law: Law, chains: int, state: State) -> None:
    """Replace each tangent by about the chord to the flow that the chain's fall in head implies.

    A pipe that has just been opened has no flow, so its tangent is level, and would overshoot by
    so far that twenty steps might be needed to come back. Near the solution the two agree.
    """
    exponent = law.exponent
    for chain in range(chains):
        losses = spread(_NO_LOSS)
        for place in range(graph.first[chain], graph.first[chain + 1]):
            losses += abs(state.place_loss[place])
        ratio = 1.0 + spare_head(graph, state, chain) * state.loss[chain] / (losses * losses)
        root = square_root(abs(ratio))
        rise = where(ratio > 0.0, 1.0 + (exponent - 1.0) * root, 1.0 - ratio)
        state.conductance[chain] *= exponent * where(ratio > 0.0, 1.0, 1.0 + root) / rise
