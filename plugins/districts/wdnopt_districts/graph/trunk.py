"""Making a set of mains into a trunk: one that carries water with every branch closed."""

import networkx as nx
import numpy as np

from wdnopt_core import Bools, NodeKind
from wdnopt_districts.graph.mains import Mains

_OUTSIDE = -1
"""A node joined to every end of a route, so that one search finds the nearest."""
_LAST_RESORT = 1.0
"""More than any path's resistance."""
_ON_TRUNK = 1e-3
"""Routes see this share of a trunk link's resistance, and so follow the trunk where they can."""


def complete(mains: Mains, chosen: Bools) -> Bools:
    """The chosen links, with the works and the routes of least resistance that they all need.

    Each piece, pump and tank gets a route from a source, and each pump a route on to a tank.
    """
    nodes, links = mains.network.nodes, mains.network.links
    chosen = chosen & mains.in_service
    works = mains.is_pump | (mains.is_operated & ~links.is_pipe)
    is_tank, is_reservoir = nodes.kind == NodeKind.TANK, nodes.kind == NodeKind.RESERVOIR
    weight = mains.resistance * np.where(chosen | works, _ON_TRUNK, 1)

    fed = mains.ends_of(chosen | works) | is_tank
    origins = is_reservoir | mains.is_inflow
    trunk = chosen | works | _routes(mains, mains.flow_graph(weight), fed, origins, is_tank)

    delivering = mains.is_inflow.copy()
    delivering[links.end[works]] = True
    fallback = (mains.ends_of(chosen) & ~mains.is_inflow) | is_reservoir
    if delivering.any():
        upstream = mains.flow_graph(weight, backwards=True)
        trunk |= _routes(mains, upstream, delivering, is_tank, fallback)
    return with_chords(mains, trunk)


def trunk_nodes(mains: Mains, trunk: Bools) -> Bools:
    """Reservoirs and tanks are never in a district, whether or not a trunk link reaches them."""
    return mains.ends_of(trunk) | ~mains.network.nodes.is_junction


def with_chords(mains: Mains, trunk: Bools) -> Bools:
    """A link between two trunk nodes is no district's boundary, so it is trunk too."""
    links, on_trunk = mains.network.links, trunk_nodes(mains, trunk)
    return np.asarray(mains.in_service & on_trunk[links.start] & on_trunk[links.end])


def _routes(mains: Mains, graph: nx.DiGraph, to: Bools, roots: Bools, spare_roots: Bools) -> Bools:
    """The links on the lightest path to each node from a root, or failing that a spare root."""
    graph.add_node(_OUTSIDE)
    for origins, weight in ((spare_roots, _LAST_RESORT), (roots, 0.0)):
        for origin in np.flatnonzero(origins).tolist():
            graph.add_edge(_OUTSIDE, origin, weight=weight)
    previous, _ = nx.dijkstra_predecessor_and_distance(graph, _OUTSIDE)

    on_route = np.zeros(len(mains.network.links), np.bool_)
    for node in np.flatnonzero(to).tolist():
        # Popping ends the walk where it meets a route that is already marked.
        while (before := previous.pop(node, [_OUTSIDE])[0]) != _OUTSIDE:
            on_route[graph.edges[before, node]["link"]] = True
            node = before
    return on_route
