"""What is left without the trunk: areas that touch only the trunk, laid out for the kernels."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from wdnopt_core import Bools, Floats, Ints
from wdnopt_districts.graph.mains import Mains
from wdnopt_districts.graph.trunk import trunk_nodes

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

    part = mains.components(is_inner)
    fed = np.unique(part[mains.ends_of(is_branch) & ~on_trunk])
    node_area = np.where(np.isin(part, fed), np.searchsorted(fed, part), NOWHERE)
    link_area = np.maximum(node_area[links.start], node_area[links.end])
    link_area[~mains.in_service] = NOWHERE

    in_area, inner = np.flatnonzero(link_area != NOWHERE), np.flatnonzero(is_inner)
    ends = np.r_[links.start[inner], links.end[inner]]
    return Areas(
        links.start.copy(),
        links.end.copy(),
        mains.resistance,
        mains.one_way,
        mains.can_close & ~_lifelines(mains, trunk, is_branch),
        is_branch,
        link_area,
        node_area,
        on_trunk,
        _from_source(mains, trunk),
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


def in_loops(areas: Areas) -> Bools:
    """The links of the areas that are not the only way from the trunk to some node."""
    merged = np.where(areas.on_trunk, NOWHERE, np.arange(len(areas.on_trunk)))
    ends = merged[[areas.start[areas.links], areas.end[areas.links]]].T.tolist()
    graph = nx.Graph()
    for link, (start, end) in zip(areas.links.tolist(), ends, strict=True):
        graph.add_edge(
            start, end, links=[*graph.get_edge_data(start, end, {}).get("links", ()), link]
        )
    in_loop = np.asarray(areas.link_area != NOWHERE)
    for block in nx.biconnected_component_edges(graph):
        if len(block) == 1 and len(parallel := graph.edges[block[0]]["links"]) == 1:
            in_loop[parallel] = False
    return in_loop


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


def _from_source(mains: Mains, trunk: Bools) -> Floats:
    sources = np.flatnonzero(~mains.network.nodes.is_junction | mains.is_inflow).tolist()
    graph = mains.graph(trunk)
    graph.add_nodes_from(sources)
    found = nx.multi_source_dijkstra_path_length(graph, sources)
    distance = np.zeros(len(mains.network.nodes))
    distance[list(found)] = list(found.values())
    return distance


def _lifelines(mains: Mains, trunk: Bools, is_branch: Bools) -> Bools:
    """Where the trunk is in pieces, the widest branch of each, so that no source is shut off."""
    links, piece = mains.network.links, mains.components(trunk)
    widest = []
    for each in np.unique(piece[~mains.network.nodes.is_junction]):
        own = np.flatnonzero(
            is_branch & ((piece[links.start] == each) | (piece[links.end] == each))
        )
        if len(own):
            widest.append(own[links.diameter[own].argmax()])
    return np.isin(np.arange(len(links)), widest if len(widest) > 1 else [])
