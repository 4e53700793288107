"""Solving a batch: `WIDTH` candidates at a time, each loading case from a fresh start."""

import threading
from collections.abc import Callable

from numba import typeof, types

from wdnopt_core import Bools, Choices, Floats
from wdnopt_native.kernel.compiling import compiled, entry_point, inlined
from wdnopt_native.kernel.data import (
    SHUT,
    SHUT_SLOPE,
    WIDTH,
    Chosen,
    Graph,
    Lanes,
    Law,
    Model,
    Pipes,
    Results,
    State,
    Work,
)
from wdnopt_native.kernel.friction import head_loss
from wdnopt_native.kernel.lanes import bits, pick, read, spread, where, write
from wdnopt_native.kernel.linear import eliminate, substitute
from wdnopt_native.kernel.newton import advance, assemble, is_balanced, linearise
from wdnopt_native.kernel.supply import add_unserved, find_fed

Solve = Callable[[Model, Choices, Work, Results], None]

_MOST_STEPS = 100
_loading = threading.Lock()
_loaded: list[Solve] = []


def load(model: Model, work: Work, results: Results, on_compile: Callable[[], None]) -> Solve:
    """`solve` as machine code. Every task has the same types, so the first one's serve for all."""
    with _loading:
        if not _loaded:
            options = types.Array(types.int16, 2, "A", readonly=True)
            signature = (typeof(model), options, typeof(work), typeof(results))
            _loaded.append(entry_point(solve, signature, on_compile))
        return _loaded[0]


def solve(model: Model, options: Choices, work: Work, results: Results) -> None:
    """Fill in the results, for a whole number of `WIDTH` candidates."""
    graph, pattern, law, pipes, cases, sources, can_strand = model
    chosen, state, system, open_lanes, fed_lanes = work
    for first in range(0, len(options), WIDTH):
        for case in range(len(cases.head)):
            offset = cases.offset[case]
            _choose(law, pipes, options[first:], cases.is_shut[case], cases.throttle[case], chosen)
            _guess(graph, pipes, options[first:], chosen, offset, cases.head[case], state)
            moving = spread(0.0) == 0.0
            for _ in range(_MOST_STEPS):
                assemble(graph, pattern, cases.draw[case], state, system)
                eliminate(pattern, system)
                substitute(pattern, system)
                advance(graph, system, moving, state)
                linearise(graph, law, chosen, offset, state)
                moving &= ~is_balanced(graph, state)
                if not bits(moving):
                    break
            write(results.failures, first, read(results.failures, first) + where(moving, 1.0, 0.0))
            head, flow = results.head[case], results.flow[case]
            _write_chains(graph, chosen, offset, state, head, flow, first)
            _write_branches(graph, law, chosen, offset, head, flow, first)
            if can_strand:
                find_fed(graph, sources, chosen.resistance, open_lanes, fed_lanes)
                add_unserved(fed_lanes, cases.share[case], results.unserved[first:])


@inlined
def _look_up(table: Floats, place: int, lever: int, options: Choices) -> Lanes:
    if lever < 0:
        return spread(table[place, 0])
    return pick(table[place], options[:, lever])


@compiled
def _choose(
    law: Law, pipes: Pipes, options: Choices, is_shut: Bools, throttle: Floats, chosen: Chosen
) -> None:
    for place, lever in enumerate(pipes.lever):
        resistance = _look_up(pipes.resistance, place, lever, options)
        chosen.resistance[place] = spread(SHUT) if is_shut[place] else resistance
        if law.has_minor_losses:
            chosen.minor[place] = _look_up(pipes.minor, place, lever, options) + throttle[place]
        if law.is_darcy:
            chosen.reynolds[place] = _look_up(pipes.reynolds, place, lever, options)
            chosen.roughness[place] = _look_up(pipes.roughness, place, lever, options)


@compiled
def _guess(
    graph: Graph,
    pipes: Pipes,
    options: Choices,
    chosen: Chosen,
    offset: Floats,
    head: Floats,
    state: State,
) -> None:
    """Take each loss as proportional to its flow, so the first step shares flow out by size."""
    for hub in range(len(graph.node)):
        state.head[hub] = spread(head[hub])
    for chain in range(len(graph.start)):
        total_loss = total_slope = spread(0.0)
        for place in range(graph.first[chain], graph.first[chain + 1]):
            usual = _look_up(pipes.usual_slope, place, pipes.lever[place], options)
            slope = where(chosen.resistance[place] == SHUT, SHUT_SLOPE, usual)
            total_loss += slope * offset[place]
            total_slope += slope
        state.flow[chain] = spread(0.0)
        state.loss[chain] = total_loss
        state.conductance[chain] = 1.0 / total_slope


@compiled
def _write_chains(
    graph: Graph,
    chosen: Chosen,
    offset: Floats,
    state: State,
    heads: Floats,
    flows: Floats,
    first: int,
) -> None:
    for chain in range(len(graph.start)):
        head = state.head[graph.start[chain]]
        for place in range(graph.first[chain], graph.first[chain + 1]):
            flow = graph.sign[place] * (state.flow[chain] + offset[place])
            write(
                flows[graph.link[place]], first, where(chosen.resistance[place] == SHUT, 0.0, flow)
            )
            head -= state.place_loss[place]
            write(heads[graph.far[place]], first, head)
    for hub, node in enumerate(graph.node):
        write(heads[node], first, state.head[hub])


@compiled
def _write_branches(
    graph: Graph, law: Law, chosen: Chosen, offset: Floats, heads: Floats, flows: Floats, first: int
) -> None:
    """Their flows are known, so each loss is worked out once."""
    for place in range(graph.first[-1], len(graph.link)):
        loss, _ = head_loss(law, chosen, place, spread(offset[place]))
        flow = where(chosen.resistance[place] == SHUT, 0.0, graph.sign[place] * offset[place])
        write(flows[graph.link[place]], first, flow)
        write(heads[graph.far[place]], first, read(heads[graph.near[place]], first) - loss)
