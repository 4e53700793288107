"""What each loading case asks of each link and hub."""

import numpy as np

from wdnopt_core import Bools, Floats, HeadLoss, LinkKind, Network, Settings, Task
from wdnopt_native.kernel.data import Cases
from wdnopt_native.model import ModelIndex, contiguous, lay_out
from wdnopt_native.valves import throttles

_REGULATING = (LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV, LinkKind.FCV, LinkKind.PBV)
_ROUNDING = 1e-9


def tabulate_cases(task: Task, head_loss: HeadLoss, is_stalled: Bools) -> tuple[ModelIndex, Cases]:
    network, links, cases = task.network, task.network.links, task.loading.cases
    demand = np.array([case.demand * network.nodes.is_junction for case in cases])
    head = np.array([case.head for case in cases])
    number = np.array([case.setting for case in cases])
    forward, backward = _directions(network, head)
    is_open = np.array([case.is_open for case in cases])
    is_open[:, task.levers.pipes] = True
    is_open &= ~np.array([case.out_of_service for case in cases]) & (forward | backward)
    is_open &= (links.kind != LinkKind.PUMP) | ((number > 0) & ~is_stalled)
    throttle = throttles(network, number)
    can_act = ~(forward & backward) | (np.isin(links.kind, _REGULATING) & ~np.isnan(number))
    can_act |= links.kind == LinkKind.GPV
    layout = lay_out(
        task,
        head_loss,
        is_device=np.asarray((can_act & is_open).any(axis=0)),
        may_shut=~np.asarray(is_open.all(axis=0)),
        draws=demand.max(axis=0) > 0,
        has_throttles=bool(throttle.any()),
    )

    graph, devices = layout.model.graph, layout.device_links
    offset, draw = layout.reduction.carry(demand)
    by_zone = np.array([np.bincount(layout.zone, np.abs(each)) for each in demand])
    total = by_zone.sum(axis=1)
    flow_share = 1 / np.where(total > 0, total, 1.0) / len(cases)
    tables = Cases(
        offset=offset,
        is_shut=~is_open[:, graph.link],
        throttle=throttle[:, graph.link],
        draw=draw[:, graph.node],
        head=head[:, graph.node],
        setting=Settings.join(is_open[:, devices], number[:, devices]),
        passes_forward=forward[:, devices],
        passes_backward=backward[:, devices],
        share=by_zone * flow_share[:, None],
        flow_share=flow_share,
    )
    return layout, contiguous(tables)


def _directions(network: Network, head: Floats) -> tuple[Bools, Bools]:
    """Nothing flows back through a pump or check valve, into a full tank, or from an empty one."""
    links, level = network.links, head - network.nodes.elevation
    takes, gives = np.ones((2, *head.shape), np.bool_)
    for tank in network.tanks:
        if tank.diameter:
            has_room = level[:, tank.node] < tank.max_level - _ROUNDING
            takes[:, tank.node] = has_room | tank.can_overflow
            gives[:, tank.node] = level[:, tank.node] > tank.min_level + _ROUNDING
    is_two_way = ~np.isin(links.kind, (LinkKind.CHECK_VALVE_PIPE, LinkKind.PUMP))
    forward = gives[:, links.start] & takes[:, links.end]
    return forward, gives[:, links.end] & takes[:, links.start] & is_two_way
