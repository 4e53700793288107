"""What Newton's method does differently when one step follows another."""

from wdnopt_native.kernel import newton
from wdnopt_native.kernel.data import Graph, Law
from wdnopt_native.kernel.lanes import spread, square_root, where
from wdnopt_native.kernel.memory import Chosen, Rows, State
from wdnopt_native.kernel.newton import spare_head, sum_losses
from wdnopt_numerics.compiling import compiled

_NO_LOSS = 1e-14


@compiled
def linearise(
    graph: Graph, law: Law, chosen: Chosen, offset: Rows, chains: int, state: State
) -> None:
    """As `newton.linearise`, but in single precision if the law allows it."""
    if law.is_rough and not law.is_darcy:
        rough = Law(False, law.exponent, law.has_minor_losses, True)
        sum_losses(graph, rough, chosen, offset, chains, state)
    else:
        newton.linearise(graph, law, chosen, offset, chains, state)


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
