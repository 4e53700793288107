"""Setting the lanes up: the options that the candidates chose, and a first guess."""

from wdnopt_core import Bools, Choices, Floats
from wdnopt_native.kernel.compiling import compiled, inlined
from wdnopt_native.kernel.data import SHUT, SHUT_SLOPE, Graph, Law, Pipes
from wdnopt_native.kernel.lanes import pick, spread, where
from wdnopt_native.kernel.memory import Chosen, Lanes, State


@inlined
def _look_up(table: Floats, place: int, lever: int, options: Choices) -> Lanes:
    if lever < 0:
        return spread(table[place, 0])
    return pick(table[place], options[:, lever])


@compiled
def choose(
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
def guess(
    graph: Graph,
    pipes: Pipes,
    options: Choices,
    chosen: Chosen,
    offset: Floats,
    head: Floats,
    state: State,
) -> None:
    """Take each loss as proportional to its flow, so the first step shares flow out by size."""
    for hub in range(len(head)):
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
