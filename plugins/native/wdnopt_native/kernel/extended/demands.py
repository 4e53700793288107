"""What the patterns set: demands, the flows that they cause, and reservoirs' heads."""

from wdnopt_native.kernel.data import Graph, Outlets
from wdnopt_native.kernel.extended.data import Patterns
from wdnopt_native.kernel.extended.memory import Demand
from wdnopt_native.kernel.lanes import gather, larger, spread, where
from wdnopt_native.kernel.memory import Lanes, Rows, State
from wdnopt_numerics.compiling import compiled


@compiled
def follow_patterns(
    patterns: Patterns, nodes: int, column: Lanes, scale: Rows, demand: Demand, state: State
) -> tuple[Lanes, Lanes]:
    """Returns the sum of the positive demands, and that of the sizes of all."""
    for pattern in range(len(patterns.factor)):
        demand.factor[pattern] = gather(patterns.factor[pattern], column)
    heads, terms = patterns.heads, patterns.demands
    for term, hub in enumerate(heads.target):
        state.head[hub] = heads.base[term] * demand.factor[heads.pattern[term]]

    total = size = spread(0.0)
    term = 0
    for node in range(nodes):
        wanted = spread(0.0)
        while term < len(terms.target) and terms.target[term] == node:
            wanted += terms.base[term] * demand.factor[terms.pattern[term]]
            term += 1
        if patterns.is_scaled:
            wanted *= scale[node]
        demand.wanted[node] = demand.carried[node] = wanted
        total += larger(wanted, 0.0)
        size += abs(wanted)
    return total, size


@compiled
def size_outlets(graph: Graph, outlets: Outlets, demand: Demand, state: State) -> None:
    """Hand pressure-driven demands to their outlets, which start from the share that they had."""
    first = len(graph.start) - len(outlets.size)
    for outlet in range(outlets.leaks, len(outlets.size)):
        node, flow = graph.node[graph.start[first + outlet]], state.flow[first + outlet]
        before, size = state.size[outlet], larger(demand.wanted[node], 0.0)
        scaled = where(before > 0.0, flow / before * size, size)
        state.flow[first + outlet] = where(size == before, flow, scaled)
        state.size[outlet] = size
        demand.carried[node] -= size


@compiled
def carry_demands(graph: Graph, demand: Demand) -> None:
    """Bring the fixed demands in from the branches' tips, and along the chains to the hubs."""
    carried = demand.carried
    for place in range(len(graph.near) - 1, graph.first[-1] - 1, -1):
        demand.offset[place] = beyond = carried[graph.far[place]]
        carried[graph.near[place]] += beyond
    for hub, node in enumerate(graph.node):
        demand.draw[hub] = carried[node]
    for chain in range(graph.devices, len(graph.start)):
        drawn = spread(0.0)
        for place in range(graph.first[chain] + 1, graph.first[chain + 1]):
            drawn += carried[graph.near[place]]
            demand.offset[place] = -drawn
        demand.draw[graph.end[chain]] += drawn
