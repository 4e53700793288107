"""A task as the arrays that the kernel reads."""

from typing import Any

import numpy as np

from wdnopt_core import Bools, Case, Floats, HeadLoss, Ints, Network, Task
from wdnopt_native.kernel.data import SHUT, Cases, Graph, Law, Model, Pattern, Zones
from wdnopt_native.links import Duties
from wdnopt_native.ordering import order_hubs
from wdnopt_native.outlets import find_outlets
from wdnopt_native.pipes import tabulate_pipes
from wdnopt_native.pumps import fit_curves
from wdnopt_native.reduction import Reduction, reduce


def build_model(task: Task, cases: tuple[Case, ...], head_loss: HeadLoss) -> Model:
    network, nodes = task.network, task.network.nodes
    duties = Duties.of(task, cases)
    demand = np.array([case.demand * nodes.is_junction for case in cases])
    head = np.array([case.head for case in cases])
    emitting, outlets = find_outlets(network, demand.max(axis=0) > 0)
    is_fixed = ~nodes.is_junction
    # A part that no link joins to a source has no head of its own, so one node is given one.
    is_fixed[network.zones(np.ones(len(network.links), np.bool_))] = True
    is_kept = is_fixed.copy()
    is_kept[emitting] = True
    reduction = reduce(network, is_kept, duties.device_links)
    graph, pattern, hub_at = _lay_out(network, reduction, is_fixed, emitting)
    pipes = tabulate_pipes(task, head_loss, graph.link)

    may_shut = np.asarray(duties.is_shut.any(axis=0))
    may_shut[graph.link] |= (pipes.resistance == SHUT).any(axis=1)
    may_shut[duties.device_links] = True
    has_minor_losses = bool(pipes.minor.any() or duties.throttle.any())
    model = Model(
        graph=graph,
        pattern=pattern,
        law=Law(head_loss.formula == "darcy_weisbach", float(head_loss.exponent), has_minor_losses),
        pipes=pipes,
        cases=_cases(demand, head, duties, reduction, graph),
        devices=duties.devices(network, hub_at, is_fixed),
        curves=fit_curves(network, duties.device_links),
        outlets=outlets,
        zones=_zones(network, demand, graph, may_shut),
    )
    return Model(*map(_contiguous, model))


def _contiguous(part: Any) -> Any:
    """The kernel is compiled for one layout of arrays, and does not check it."""
    if isinstance(part, tuple):
        return type(part)(*map(_contiguous, part))
    return np.require(part, requirements=("C", "W")) if isinstance(part, np.ndarray) else part


def _lay_out(
    network: Network, reduction: Reduction, is_fixed: Bools, emitting: Ints
) -> tuple[Graph, Pattern, Ints]:
    """The graph, its pattern, and each node's hub. The emitters' outlet counts as a last node."""
    outlet = len(network.nodes)
    pairs = [(chain[0].near, chain[-1].far) for chain in reduction.chains]
    ends = np.array(pairs + [(node, outlet) for node in emitting], np.intp).reshape(-1, 2)
    hubs, pattern = order_hubs(np.append(reduction.is_hub, True), np.append(is_fixed, True), ends)
    hub_at = np.full(outlet + 1, -1, np.intp)
    hub_at[hubs] = np.arange(len(hubs))

    link, near, far = np.array(reduction.steps, np.intp).reshape(-1, 3).T
    sign = np.where(network.links.start[link] == near, 1.0, -1.0)
    first = np.cumsum([0, *map(len, reduction.chains), *[0] * len(emitting)], dtype=np.intp)
    start, end = hub_at[ends].T
    return Graph(link, sign, near, far, first, start, end, hubs[:-1]), pattern, hub_at


def _cases(
    demand: Floats, head: Floats, duties: Duties, reduction: Reduction, graph: Graph
) -> Cases:
    offset, draw = reduction.carry(demand)
    with_outlet = ((0, 0), (0, 1))
    return Cases(
        offset=offset,
        is_shut=duties.is_shut[:, graph.link],
        throttle=duties.throttle[:, graph.link],
        draw=np.pad(draw[:, graph.node], with_outlet),
        head=np.pad(head[:, graph.node], with_outlet),
    )


def _zones(network: Network, demand: Floats, graph: Graph, may_shut: Bools) -> Zones:
    last_nodes, zone = np.unique(network.zones(~may_shut), return_inverse=True)
    by_zone = np.array([np.bincount(zone, np.abs(each)) for each in demand])
    total = by_zone.sum(axis=1)
    flow_share = 1 / np.where(total > 0, total, 1.0) / len(demand)
    near, far = zone[graph.near], zone[graph.far]
    joining = np.flatnonzero(near != far)
    return Zones(
        has_source=~network.nodes.is_junction[last_nodes],
        share=by_zone * flow_share[:, None],
        flow_share=flow_share,
        place=joining,
        near=near[joining],
        far=far[joining],
    )
