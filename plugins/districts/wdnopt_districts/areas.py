"""What is left without the trunk: areas that touch only the trunk, laid out for the kernels."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from wdnopt_core import Bools, Floats, Ints
from wdnopt_districts.mains import Mains
from wdnopt_districts.trunk import trunk_nodes

NOWHERE = -1
"""The area and the district of what is on the trunk, or is cut off in the file itself."""


class Areas(NamedTuple):
    """A branch is a link from the trunk into an area. An area's links include its branches."""

    start: Ints
    end: Ints
    resistance: Floats
    one_way: Bools
    can_close: Bools
    is_branch: Bools
    in_loop: Bools
    """By link: whether the nodes beyond it have another way to the trunk."""
    link_area: Ints
    node_area: Ints
    on_trunk: Bools
    from_source: Floats
    """By trunk node: the least resistance from a source, along the trunk."""
    size: Floats
    """Shape (nodes, measures): what each node brings to its district."""
    first_link: Ints
    links: Ints
    """Area a has `links[first_link[a] : first_link[a + 1]]`."""
    first_adjacent: Ints
    adjacent: Ints
    """Likewise for each node, its links other than branches."""


def find_areas(mains: Mains, trunk: Bools) -> Areas:
    links = mains.network.links
    on_trunk = trunk_nodes(mains, trunk)
    is_branch = mains.in_service & (on_trunk[links.start] != on_trunk[links.end])
    is_inner = mains.in_service & ~on_trunk[links.start] & ~on_trunk[links.end]

    node_area = np.full(len(on_trunk), NOWHERE)
    entries = set(np.flatnonzero(mains.ends_of(is_branch) & ~on_trunk).tolist())
    fed = [nodes for nodes in nx.connected_components(mains.graph(is_inner)) if nodes & entries]
    for area, nodes in enumerate(fed):
        node_area[list(nodes)] = area
    link_area = np.maximum(node_area[links.start], node_area[links.end])
    link_area[~mains.in_service] = NOWHERE

    in_area, inner = np.flatnonzero(link_area != NOWHERE), np.flatnonzero(is_inner)
    ends = np.r_[links.start[inner], links.end[inner]]
    trunk_graph = mains.graph(trunk)
    return Areas(
        links.start.copy(),
        links.end.copy(),
        mains.resistance,
        mains.one_way,
        mains.can_close & ~_lifelines(mains, trunk_graph, is_branch),
        is_branch,
        _in_loop(mains, on_trunk, in_area),
        link_area,
        node_area,
        on_trunk,
        _from_source(mains, trunk_graph),
        np.column_stack([_node_length(mains, on_trunk), mains.demand, mains.connections]),
        *_grouped(in_area, link_area[in_area], len(fed)),
        *_grouped(np.r_[inner, inner], ends, len(on_trunk)),
    )


def area_count(areas: Areas) -> int:
    return len(areas.first_link) - 1


def area_sizes(areas: Areas) -> Floats:
    """Shape (areas, measures)."""
    inside = areas.node_area != NOWHERE
    sizes = np.zeros((area_count(areas), areas.size.shape[1]))
    np.add.at(sizes, areas.node_area[inside], areas.size[inside])
    return sizes


def _grouped(values: Ints, groups: Ints, count: int) -> tuple[Ints, Ints]:
    """Where each group starts, and the values in order of group."""
    order = np.argsort(groups, kind="stable")
    return np.searchsorted(groups[order], np.arange(count + 1)), values[order]


def _node_length(mains: Mains, on_trunk: Bools) -> Floats:
    """Half of each pipe at a node, and the whole of one from the trunk."""
    links = mains.network.links
    length = np.zeros(len(on_trunk))
    for here, there in ((links.start, links.end), (links.end, links.start)):
        np.add.at(length, here, links.length * links.is_pipe * np.where(on_trunk[there], 1, 0.5))
    return length


def _from_source(mains: Mains, trunk: nx.MultiGraph) -> Floats:
    is_source = ~mains.network.nodes.is_junction | mains.is_inflow
    found = nx.multi_source_dijkstra_path_length(trunk, np.flatnonzero(is_source).tolist())
    return np.array([found.get(node, 0.0) for node in range(len(is_source))], np.float64)


def _in_loop(mains: Mains, on_trunk: Bools, chosen: Ints) -> Bools:
    links = mains.network.links
    merged = np.where(on_trunk, NOWHERE, np.arange(len(on_trunk)))
    starts, ends = merged[links.start[chosen]].tolist(), merged[links.end[chosen]].tolist()
    graph = nx.MultiGraph()
    graph.add_edges_from(zip(starts, ends, chosen.tolist(), strict=True))
    in_loop = np.isin(np.arange(len(links)), chosen)
    for start, end in nx.bridges(graph):
        in_loop[list(graph[start][end])] = False
    return in_loop


def _lifelines(mains: Mains, trunk: nx.MultiGraph, is_branch: Bools) -> Bools:
    """Where the trunk is in pieces, the widest branch of each, so that no source is shut off."""
    links = mains.network.links
    branches = np.flatnonzero(is_branch)
    widest = []
    for piece in nx.connected_components(trunk):
        if not mains.network.nodes.is_junction[list(piece)].all():
            at_piece = np.isin([links.start[branches], links.end[branches]], list(piece))
            if len(own := branches[at_piece.any(axis=0)]):
                widest.append(own[links.diameter[own].argmax()])
    return np.isin(np.arange(len(links)), widest if len(widest) > 1 else [])
