"""From the hubs' heads and the chains' flows to those of every node and link."""

from wdnopt_core import Floats
from wdnopt_native.kernel.data import SHUT, Graph, Law
from wdnopt_native.kernel.devices import is_closed
from wdnopt_native.kernel.friction import head_loss
from wdnopt_native.kernel.lanes import read, spread, where, write
from wdnopt_native.kernel.memory import Chosen, State
from wdnopt_numerics.compiling import compiled


@compiled
def write_chains(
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
            if len(flows):
                flow = graph.sign[place] * (state.flow[chain] + offset[place])
                flow = where(is_closed(graph, chosen, state, place), 0.0, flow)
                write(flows[graph.link[place]], first, flow)
            head -= state.place_loss[place]
            write(heads[graph.far[place]], first, head)
    for hub, node in enumerate(graph.node):
        write(heads[node], first, state.head[hub])


@compiled
def write_branches(
    graph: Graph, law: Law, chosen: Chosen, offset: Floats, heads: Floats, flows: Floats, first: int
) -> None:
    """Their flows are known, so each loss is worked out once."""
    for place in range(graph.first[-1], len(graph.near)):
        loss, _ = head_loss(law, chosen, place, spread(offset[place]))
        if len(flows):
            flow = where(chosen.resistance[place] == SHUT, 0.0, graph.sign[place] * offset[place])
            write(flows[graph.link[place]], first, flow)
        write(heads[graph.far[place]], first, read(heads[graph.near[place]], first) - loss)


@compiled
def share_flows(graph: Graph, chosen: Chosen, flows: Floats, first: int) -> None:
    """Divide what was written for the first pipe of each parallel pair between the two."""
    for twin in range(len(graph.near), len(graph.link) if len(flows) else 0):
        place = graph.partner[twin]
        joint = graph.sign[place] * read(flows[graph.link[place]], first)
        write(flows[graph.link[place]], first, graph.sign[place] * chosen.share[place] * joint)
        write(flows[graph.link[twin]], first, graph.sign[twin] * chosen.share[twin] * joint)
