"""The water that leaves at a rate which depends on the pressure."""

import numpy as np

from wdnopt_core import Bools, Floats, Ints, Network
from wdnopt_native.kernel.data import Outlets

_LEAK_EXPONENTS = (0.5, 1.5)


def find_outlets(network: Network, draws: Bools) -> tuple[Ints, Outlets]:
    """Each outlet's node, and its law. `draws` marks the nodes that ever have a demand."""
    nodes, demand = network.nodes, network.pressure_demand
    fixed_area, variable_area = _pipe_leaks(network)
    # Each kind's size by node, exponent, least pressure and span.
    kinds = [
        (nodes.emitter, network.emitter_exponent, 0.0, 1.0),
        (fixed_area, _LEAK_EXPONENTS[0], 0.0, 1.0),
        (variable_area, _LEAK_EXPONENTS[1], 0.0, 1.0),
        (
            draws * float(network.pressure_driven),
            demand.exponent,
            demand.minimum,
            demand.required - demand.minimum,
        ),
    ]
    sizes, exponent, minimum, span = (np.array(each) for each in zip(*kinds, strict=True))
    kind, node = np.nonzero(sizes * nodes.is_junction)
    return node, Outlets(
        size=sizes[kind, node],
        datum=nodes.elevation[node] + minimum[kind],
        span=span[kind],
        exponent=exponent[kind],
        two_way=int((kind == 0).sum()) if network.emitter_backflow else 0,
        leaks=int((kind < len(kinds) - 1).sum()),
    )


def _pipe_leaks(network: Network) -> Floats:
    """By term and node. As in EPANET, the junctions at a pipe's ends share its leakage equally."""
    links, sizes = network.links, np.zeros((2, len(network.nodes)))
    for link, terms in network.pipe_leaks.items():
        ends = [n for n in (links.start[link], links.end[link]) if network.nodes.is_junction[n]]
        for node in ends:
            sizes[:, node] += np.divide(terms, len(ends))
    return sizes
