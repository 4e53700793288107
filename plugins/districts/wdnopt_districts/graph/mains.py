"""The network as districting sees it: where water can pass, and what may be closed."""

import networkx as nx
import numpy as np

from wdnopt_core import Bools, Floats, Ints, LinkKind, LinkSelection, Network, under
from wdnopt_districts.options import DistrictOptions

_ONE_WAY = (LinkKind.CHECK_VALVE_PIPE, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV)
# Hazen-Williams ranks paths alike at any flow. Darcy-Weisbach needs one: 10 L/s.
_TYPICAL_FLOW = 0.01


class Mains:
    """Arrays by link, unless they say otherwise."""

    def __init__(self, problem: DistrictOptions, network: Network) -> None:
        self.network = network
        links = network.links
        self.is_pump: Bools = links.kind == LinkKind.PUMP
        self.is_operated = network.operated
        self.in_service = links.is_open | self.is_operated | self.is_pump
        self.one_way = np.isin(links.kind, _ONE_WAY)
        self.can_close: Bools = (
            (links.kind == LinkKind.PIPE)
            & links.is_open
            & ~self.is_operated
            & ~_selected(problem.never_close, network, "never_close")
        )
        self.has_valve = _selected(problem.existing_valves, network, "existing_valves")
        self.resistance = _resistance(network)
        """As a share of all the links' together, so that no path's reaches 1."""

        demand = _mean_demand(network)
        self.is_inflow: Bools = demand < 0
        """By node: wells and imports, which a file gives as negative demands."""
        self.demand = demand.clip(min=0)
        """By node, as a mean over the run."""
        self.connections = _connections(problem, network, self.demand)
        """By node; NaN if they are not known."""

    def ends_of(self, chosen: Bools) -> Bools:
        """The nodes that these links touch."""
        links = self.network.links
        ends = np.r_[links.start[chosen], links.end[chosen]]
        return np.bincount(ends, minlength=len(self.network.nodes)) > 0

    def components(self, chosen: Bools) -> Ints:
        """By node: the first node that these links join it to."""
        zones = self.network.zones(chosen)
        _, first, zone = np.unique(zones, return_index=True, return_inverse=True)
        return first[zone]

    def graph(self, chosen: Bools) -> nx.MultiGraph:
        """These links, weighted by resistance."""
        links, graph = self.network.links, nx.MultiGraph()
        for link in np.flatnonzero(chosen).tolist():
            start, end = int(links.start[link]), int(links.end[link])
            graph.add_edge(start, end, link, weight=self.resistance[link])
        return graph

    def flow_graph(self, weight: Floats, *, backwards: bool = False) -> nx.DiGraph:
        """The ways in which water can pass. Of parallel links, the lightest stands for all."""
        links, graph = self.network.links, nx.DiGraph()
        graph.add_nodes_from(range(len(self.network.nodes)))
        starts, ends = (links.end, links.start) if backwards else (links.start, links.end)
        heaviest_first = np.argsort(-weight, kind="stable")
        for link in heaviest_first[self.in_service[heaviest_first]].tolist():
            start, end, heft = int(starts[link]), int(ends[link]), float(weight[link])
            graph.add_edge(start, end, link=link, weight=heft)
            if not self.one_way[link]:
                graph.add_edge(end, start, link=link, weight=heft)
        return graph


def _selected(selection: LinkSelection | None, network: Network, option: str) -> Bools:
    everything = np.ones(len(network.links), np.bool_)
    if selection is None:
        return ~everything
    with under(option):
        return selection.mask(network, everything, "link")


def _resistance(network: Network) -> Floats:
    links, pipes = network.links, network.links.is_pipe
    loss = np.zeros(len(links))
    loss[pipes] = network.head_loss.loss(
        _TYPICAL_FLOW, links.length[pipes], links.diameter[pipes], links.roughness[pipes]
    )
    return loss / (2 * loss.sum() or 1)


def _mean_demand(network: Network) -> Floats:
    times = range(0, max(network.times.duration, 1), network.times.pattern_step)
    return np.asarray(sum(map(network.demand_at, times)) / len(times))


def _connections(problem: DistrictOptions, network: Network, demand: Floats) -> Floats:
    if problem.demand_per_connection is not None:
        return demand / problem.demand_per_connection.si(network.units)
    if problem.connections is None:
        return np.full(len(demand), np.nan)
    counts = np.zeros(len(demand))
    with under("connections"):
        listed = problem.connections.elements(network.nodes)
        counts[listed] = problem.connections.numbers("connections", sign="not negative")
    return counts
