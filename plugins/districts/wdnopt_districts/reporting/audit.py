"""An independent check of a design, from nothing but the tags and closures written to the file."""

from collections import defaultdict
from collections.abc import Iterator

import networkx as nx

from wdnopt_core import Edits, LinkKind, Network

TRUNK, METER, CLOSED = "trunk", "meter", "valve"
"""Tags. Any other tag on a node names its district."""


def audit(network: Network, edits: Edits) -> list[str]:
    """What is wrong, if anything."""
    return list(_faults(network, edits))


def _faults(network: Network, edits: Edits) -> Iterator[str]:
    nodes, links, tags = network.nodes, network.links, edits.node_tags
    operated = {control.link for control in network.controls}
    operated |= {link for rule in network.rules for link in rule.links}
    before, after = nx.Graph(), nx.Graph()
    before.add_nodes_from(nodes.ids)
    after.add_nodes_from(nodes.ids)
    for link, name in enumerate(links.ids):
        if not (links.is_open[link] or name in operated or links.kind[link] == LinkKind.PUMP):
            continue
        start, end = nodes.ids[links.start[link]], nodes.ids[links.end[link]]
        before.add_edge(start, end)
        if name not in edits.pipes:
            after.add_edge(start, end)
            if tags.get(start) != tags.get(end) and edits.link_tags.get(name) != METER:
                yield f"link {name} crosses a boundary, open and with no meter."
        elif links.kind[link] != LinkKind.PIPE or name in operated:
            yield f"link {name} is closed, and is not a plain pipe."

    sources = {
        name
        for name, is_junction in zip(nodes.ids, nodes.is_junction, strict=True)
        if not is_junction
    }
    fed = _reached(after, sources)
    for name in sorted(_reached(before, sources)):
        if name not in tags:
            yield f"node {name} is neither on the trunk nor in a district."
        if name not in fed:
            yield f"node {name} is not fed."

    districts = defaultdict(list)
    for name, tag in tags.items():
        districts[tag].append(name)
    for tag, members in districts.items():
        if tag != TRUNK and not nx.is_connected(after.subgraph(members)):
            yield f"district {tag} is not connected."


def _reached(graph: nx.Graph, sources: set[str]) -> set[str]:
    return {name for part in nx.connected_components(graph) if part & sources for name in part}
