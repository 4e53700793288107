import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from networks import network, random_inp


@given(st.integers(0, 999), st.floats(0, 1))
def test_the_nodes_cut_off_are_those_that_networkx_cannot_reach(seed, open_share):
    net = network(random_inp(seed, junctions=40, loops=8, sources=2))
    is_open = np.random.default_rng(seed).random(len(net.links)) < open_share
    graph = nx.empty_graph(len(net.nodes))
    graph.add_edges_from(zip(net.links.start[is_open], net.links.end[is_open], strict=True))
    sources = np.flatnonzero(~net.nodes.is_junction)
    fed = set().union(*(nx.node_connected_component(graph, source) for source in sources))
    assert set(np.flatnonzero(~net.cut_off(is_open))) == fed
