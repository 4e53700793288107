"""Emitters, each a chain that loses h = z + (Q / c)^(1/γ) on its way to a head of 0."""

from wdnopt_core import Floats
from wdnopt_native.kernel.compiling import compiled
from wdnopt_native.kernel.data import LEAST_SLOPE, Emitters, Graph
from wdnopt_native.kernel.lanes import larger, spread, write
from wdnopt_native.kernel.memory import State
from wdnopt_native.kernel.powers import power

_USUAL_PRESSURE = 30.0
_TRICKLE = 1e-12


@compiled
def start_emitters(graph: Graph, emitters: Emitters, state: State) -> None:
    usual = _USUAL_PRESSURE**emitters.exponent
    first = len(graph.start) - len(emitters.coefficient)
    for chain, coefficient in enumerate(emitters.coefficient, first):
        state.flow[chain] = spread(coefficient * usual)


@compiled
def linearise_emitters(graph: Graph, emitters: Emitters, state: State) -> None:
    exponent, first = 1.0 / emitters.exponent, len(graph.start) - len(emitters.coefficient)
    for emitter, coefficient in enumerate(emitters.coefficient):
        flow = state.flow[first + emitter]
        scaled = larger(abs(flow) * (1.0 / coefficient), _TRICKLE)
        secant = power(scaled, exponent - 1.0) * (1.0 / coefficient)
        state.loss[first + emitter] = emitters.elevation[emitter] + secant * flow
        state.conductance[first + emitter] = 1.0 / larger(exponent * secant, LEAST_SLOPE)


@compiled
def write_leakage(
    graph: Graph, emitters: Emitters, state: State, leakage: Floats, first: int
) -> None:
    for chain in range(len(graph.start) - len(emitters.coefficient), len(graph.start)):
        write(leakage[graph.node[graph.start[chain]]], first, state.flow[chain])
