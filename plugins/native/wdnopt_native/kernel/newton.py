"""The parts of Newton's method on chain flows and hub heads (Todini and Pilati, 1988)."""

from wdnopt_native.kernel.data import Graph, Law, Pattern
from wdnopt_native.kernel.friction import head_loss
from wdnopt_native.kernel.lanes import multiply_add, smaller, spread, where
from wdnopt_native.kernel.memory import Chosen, Lanes, Loads, Mask, State, System
from wdnopt_numerics.compiling import compiled, inlined

# Where little head is lost, the flows need a finer tolerance; where heads are absurd, rounding
# needs a coarser one. Both are shares of the losses' sum.
_FINE_SHARE = 1e-5
_ROUNDING_SHARE = 1e-10
_ROUGH_SHARE = 3e-7
_ROUNDING = 1e-7


@compiled
def linearise(
    graph: Graph, law: Law, chosen: Chosen, offset: Loads, chains: int, state: State
) -> None:
    """The head loss and conductance of so many chains, each at its present flow."""
    # A copy of the loop for each formula has room to keep its own constants in registers.
    exponent, minor = law.exponent, law.has_minor_losses
    if law.is_darcy:
        _sum_losses(graph, Law(True, 2.0, minor, False), chosen, offset, chains, state)
    else:
        _sum_losses(graph, Law(False, exponent, minor, False), chosen, offset, chains, state)


@inlined
def _sum_losses(
    graph: Graph, law: Law, chosen: Chosen, offset: Loads, chains: int, state: State
) -> None:
    """`linearise`, to be given a law whose formula is a constant."""
    for chain in range(chains):
        flow = state.flow[chain]
        total_loss = total_slope = spread(0.0)
        for place in range(graph.first[chain], graph.first[chain + 1]):
            loss, slope = head_loss(law, chosen, place, flow + offset[place])
            state.place_loss[place] = loss
            total_loss += loss
            total_slope += slope
        state.loss[chain] = total_loss
        state.conductance[chain] = 1.0 / total_slope


@inlined
def spare_head(graph: Graph, state: State, chain: int) -> Lanes:
    """The fall in head between a chain's hubs that its loss does not account for."""
    return state.head[graph.start[chain]] - state.head[graph.end[chain]] - state.loss[chain]


@compiled
def is_balanced(graph: Graph, law: Law, tolerance: float, pipework: int, state: State) -> Mask:
    """No head is wrong by more than the sum of the spare heads, so that sum is the test."""
    error = losses = spread(0.0)
    for chain in range(len(graph.start)):
        error += abs(spare_head(graph, state, chain))
        if chain < pipework:
            losses += abs(state.loss[chain])
    rounding = _ROUNDING + (_ROUGH_SHARE if law.is_rough else _ROUNDING_SHARE) * losses
    return error <= smaller(_FINE_SHARE * losses, tolerance) + rounding


@compiled
def assemble(graph: Graph, pattern: Pattern, draw: Loads, state: State, system: System) -> None:
    """Continuity at each hub: Σ c (its rise − its neighbour's) = its surplus at today's heads."""
    for slot in range(pattern.first[-1] + 1):
        system.conductance[slot] = spread(0.0)
    for hub in range(len(graph.node)):
        system.surplus[hub] = spread(-draw[hub])
    system.surplus[len(graph.node)] = spread(0.0)
    for chain in range(len(graph.start)):
        conductance = state.conductance[chain]
        system.change[chain] = change = conductance * spare_head(graph, state, chain)
        flow = state.flow[chain] + change
        system.conductance[pattern.slot[chain]] += conductance
        system.surplus[graph.start[chain]] -= flow
        system.surplus[graph.end[chain]] += flow


@compiled
def advance(graph: Graph, system: System, moving: Mask, state: State) -> None:
    """Take the step. A candidate that has converged stays put, however long the others need."""
    share = where(moving, 1.0, 0.0)
    for chain in range(len(graph.start)):
        gain = system.rise[graph.start[chain]] - system.rise[graph.end[chain]]
        change = multiply_add(state.conductance[chain], gain, system.change[chain])
        state.flow[chain] = multiply_add(share, change, state.flow[chain])
    for hub in range(len(graph.node)):
        state.head[hub] = multiply_add(share, system.rise[hub], state.head[hub])
