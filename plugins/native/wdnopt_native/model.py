"""A network and its levers as the arrays that both kernels read."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeVar, cast

import numpy as np

from wdnopt_core import Bools, HeadLoss, Ints, Levers, LinkKind, Network, Pump, Task
from wdnopt_native.kernel import data
from wdnopt_native.kernel.data import SHUT, Devices, Graph, Law, Model, Pattern, Pipes, Zones
from wdnopt_native.ordering import order_hubs
from wdnopt_native.outlets import find_outlets
from wdnopt_native.pipes import tabulate_pipes
from wdnopt_native.pumps import fit_curves, pump_options, stall_flows
from wdnopt_native.reduction import Reduction, parallel_pairs, reduce

Part = TypeVar("Part")

_DEVICE_KINDS = {
    LinkKind.CHECK_VALVE_PIPE: data.CHECK_VALVE,
    LinkKind.PUMP: data.PUMP,
    LinkKind.PRV: data.PRV,
    LinkKind.PSV: data.PSV,
    LinkKind.FCV: data.FCV,
    LinkKind.TCV: data.TCV,
    LinkKind.PCV: data.PCV,
    LinkKind.PBV: data.PBV,
    LinkKind.GPV: data.GPV,
}


@dataclass(frozen=True, eq=False)
class ModelIndex:
    """A model, and where the network's elements lie in it."""

    model: Model
    reduction: Reduction
    hub: Ints
    """By node; or -1."""
    zone: Ints
    """By node."""
    place: Ints
    """By link."""
    pumps: tuple[Pump, ...]
    """By curve. A GPV stands here as a pump of negative lift."""

    @property
    def device_links(self) -> Ints:
        return self.model.graph.link[: self.model.graph.devices]

    @property
    def size(self) -> int:
        """A measure of the work in one Newton step."""
        return len(self.model.graph.near) + 2 * len(self.model.graph.start)


def lay_out(
    task: Task,
    head_loss: HeadLoss,
    *,
    is_device: Bools,
    may_shut: Bools,
    draws: Bools,
    has_throttles: bool,
) -> ModelIndex:
    """`may_shut` marks the links that the loading closes, and `draws` the nodes with a demand."""
    network, device_links = task.network, np.flatnonzero(is_device)
    outlet_nodes, outlets = find_outlets(network, draws)
    pairs = parallel_pairs(network, head_loss, is_device)
    kept = tuple(device_links.tolist()), tuple(outlet_nodes.tolist()), tuple(pairs.ravel().tolist())
    reduction, graph, pattern, hub, is_fixed = _reduced(_Topology.of(network), *kept)
    pipes = _pipes(network, task.levers, head_loss, *kept)

    may_shut = may_shut | is_device
    may_shut[graph.link] |= (pipes.resistance == SHUT).any(axis=1)
    last_nodes, zone = np.unique(network.zones(~may_shut), return_inverse=True)
    joining = np.flatnonzero(zone[graph.near] != zone[graph.far])
    near, far = zone[graph.near[joining]], zone[graph.far[joining]]

    options = pump_options(task)
    by_device = [options.get(link, ()) for link in device_links.tolist()]
    pumps = tuple(pump for each in by_device for pump in each)
    first_curve = np.cumsum([0, *map(len, by_device)], dtype=np.intp)
    has_minor_losses = bool(has_throttles or pipes.minor.any())
    model = Model(
        graph=graph,
        pattern=pattern,
        law=Law(head_loss.formula == "darcy_weisbach", float(head_loss.exponent), has_minor_losses),
        pipes=pipes,
        devices=_devices(network, device_links, hub, is_fixed, first_curve),
        curves=fit_curves(network, pumps),
        outlets=outlets,
        zones=Zones(~network.nodes.is_junction[last_nodes], joining, near, far),
    )
    return ModelIndex(contiguous(model), reduction, hub, zone, np.argsort(graph.link), pumps)


def contiguous(part: Part) -> Part:
    """The kernel is compiled for one layout of arrays, and does not check it."""
    result: Any = part
    if isinstance(part, tuple):
        result = type(part)(*map(contiguous, part))
    elif isinstance(part, np.ndarray):
        result = np.require(part, requirements=("C", "W"))
    return cast("Part", result)


@dataclass(frozen=True)
class _Topology:
    """Equal for networks with the same junctions, and links between the same nodes."""

    network: Network = field(compare=False)
    arrays: tuple[bytes, ...]

    @staticmethod
    def of(network: Network) -> "_Topology":
        arrays = network.nodes.is_junction, network.links.start, network.links.end
        return _Topology(network, tuple(each.tobytes() for each in arrays))


# A study may prepare one network many times: for other cases, start times or demands.
@lru_cache(maxsize=4)
def _reduced(
    topology: _Topology,
    devices: tuple[int, ...],
    outlet_nodes: tuple[int, ...],
    parallel: tuple[int, ...],
) -> tuple[Reduction, Graph, Pattern, Ints, Bools]:
    """The last two are by node: its hub, and whether its head is fixed."""
    network = topology.network
    is_fixed = ~network.nodes.is_junction
    # A part that no link joins to a source has no head of its own, so one node is given one.
    is_fixed[network.zones(np.ones(len(network.links), np.bool_))] = True
    is_kept = is_fixed.copy()
    is_kept[list(outlet_nodes)] = True
    carriers, twins = np.array(parallel, np.intp).reshape(2, -1)
    reduction = reduce(network, is_kept, np.array(devices, np.intp), twins)

    # Where the outlets lead counts as a last node.
    outside = len(network.nodes)
    pairs = [(chain[0].near, chain[-1].far) for chain in reduction.chains]
    ends = np.array(pairs + [(node, outside) for node in outlet_nodes], np.intp).reshape(-1, 2)
    hubs, pattern = order_hubs(np.append(reduction.is_hub, True), np.append(is_fixed, True), ends)
    hub = np.full(outside + 1, -1, np.intp)
    hub[hubs] = np.arange(len(hubs))

    link, near, far = np.array(reduction.steps, np.intp).reshape(-1, 3).T
    link = np.append(link, twins)
    place, partner = np.argsort(link), np.full(len(link), -1, np.intp)
    partner[place[carriers]], partner[place[twins]] = place[twins], place[carriers]
    sign = np.where(network.links.start[link] == np.append(near, near[place[carriers]]), 1.0, -1.0)
    first = np.cumsum([0, *map(len, reduction.chains), *[0] * len(outlet_nodes)], dtype=np.intp)
    start, end = hub[ends].T
    graph = Graph(link, sign, partner, near, far, first, start, end, hubs[:-1], len(devices))
    return reduction, contiguous(graph), pattern, hub, is_fixed


@lru_cache(maxsize=4)
def _pipes(network: Network, levers: Levers, head_loss: HeadLoss, *kept: tuple[int, ...]) -> Pipes:
    graph = _reduced(_Topology.of(network), *kept)[1]
    return contiguous(tabulate_pipes(network, levers, head_loss, graph.link))


def _devices(
    network: Network, link: Ints, hub: Ints, is_fixed: Bools, first_curve: Ints
) -> Devices:
    links = network.links
    held = np.where(links.kind == LinkKind.PSV, links.start, links.end)[link]
    kind = np.array([_DEVICE_KINDS.get(kind, data.PLAIN) for kind in links.kind[link]], np.intp)
    # This happens only on an island with no source, where there is no head to regulate.
    kind[is_fixed[held] & np.isin(kind, (data.PRV, data.PSV))] = data.PLAIN
    datum, stall_flow = network.nodes.elevation[held], stall_flows(network)[link]
    return Devices(kind, hub[held], datum, first_curve, stall_flow)
