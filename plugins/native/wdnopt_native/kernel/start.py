"""Setting the lanes up: the options that the candidates chose, and a first guess.

The first iteration takes each loss as proportional to its flow, which shares flow out by size. No
design starts from its parent's flows: its result would then depend on the search's path to it.
"""

from wdnopt_core import Bools, Choices, Floats
from wdnopt_native.kernel.data import SHUT, SHUT_SLOPE, Graph, Law, Pipes
from wdnopt_native.kernel.lanes import pick, spread, where
from wdnopt_native.kernel.memory import Chosen, Lanes, Loads, State
from wdnopt_numerics.compiling import compiled, merged


@compiled
def choose(
    law: Law, pipes: Pipes, options: Choices, is_shut: Bools, throttle: Floats, chosen: Chosen
) -> None:
    for place, lever in enumerate(pipes.lever):
        column = options[:, lever]
        resistance, usual_slope = _look_up(
            pipes.resistance, pipes.usual_slope, place, lever, column
        )
        chosen.resistance[place] = spread(SHUT) if is_shut[place] else resistance
        chosen.usual_slope[place] = usual_slope
        if law.has_minor_losses:
            minor = spread(pipes.minor[place, 0]) if lever < 0 else pick(pipes.minor[place], column)
            chosen.minor[place] = minor + throttle[place]
        if law.is_darcy:
            reynolds, roughness = _look_up(pipes.reynolds, pipes.roughness, place, lever, column)
            chosen.reynolds[place], chosen.roughness[place] = reynolds, roughness


@merged
def _look_up(a: Floats, b: Floats, place: int, lever: int, column: Choices) -> tuple[Lanes, Lanes]:
    """In two tables at once, which reads the options once."""
    if lever < 0:
        return spread(a[place, 0]), spread(b[place, 0])
    return pick(a[place], column), pick(b[place], column)


@compiled
def guess(graph: Graph, chosen: Chosen, offset: Loads, state: State) -> None:
    """Take each loss as proportional to its flow, so the first step shares flow out by size."""
    for chain in range(len(graph.start)):
        total_loss = total_slope = spread(0.0)
        for place in range(graph.first[chain], graph.first[chain + 1]):
            slope = where(chosen.resistance[place] == SHUT, SHUT_SLOPE, chosen.usual_slope[place])
            total_loss += slope * offset[place]
            total_slope += slope
        state.flow[chain] = spread(0.0)
        state.loss[chain] = total_loss
        state.conductance[chain] = 1.0 / total_slope
