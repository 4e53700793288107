"""A task as the arrays that the kernel reads."""

import numpy as np
from numpy.typing import ArrayLike

from wdnopt_core import Bools, Case, Floats, HeadLoss, Ints, Network, Task
from wdnopt_native.kernel.data import LEAST_SLOPE, SHUT, SHUT_SLOPE, Cases, Graph, Law, Model, Pipes
from wdnopt_native.ordering import order_hubs
from wdnopt_native.reduction import Reduction, islands, reduce

_USUAL_GRADIENT = 0.005
_TRICKLE = 1e-7


def build_model(task: Task, cases: tuple[Case, ...], head_loss: HeadLoss) -> Model:
    network = task.network
    is_fixed = ~network.nodes.is_junction
    # A part that no link joins to a source has no head of its own, so one node is given one.
    is_fixed[islands(network, np.ones(len(network.links), np.bool_))] = True
    reduction = reduce(network, is_fixed)
    ends = np.array([(chain[0].near, chain[-1].far) for chain in reduction.chains], np.intp)
    hubs, pattern = order_hubs(reduction.is_hub, is_fixed, ends.reshape(-1, 2))
    graph = _graph(network, reduction, hubs)
    pipes = _pipes(task, head_loss, graph.link)
    loads = _cases(network, cases, reduction, graph, pipes.lever >= 0)

    may_shut = np.zeros(len(network.links), np.bool_)
    may_shut[graph.link] = loads.is_shut.any(axis=0) | (pipes.resistance == SHUT).any(axis=1)
    has_minor_losses = bool(pipes.minor.any() or loads.throttle.any())
    return Model(
        graph=graph,
        pattern=pattern,
        law=Law(head_loss.formula == "darcy_weisbach", head_loss.exponent, has_minor_losses),
        pipes=pipes,
        cases=loads,
        sources=np.flatnonzero(~network.nodes.is_junction),
        can_strand=bool(len(islands(network, ~may_shut))),
    )


def _floats(values: ArrayLike) -> Floats:
    """The one layout that the kernel is compiled for."""
    return np.array(values, np.float64, order="C")


def _graph(network: Network, reduction: Reduction, hubs: Ints) -> Graph:
    link, near, far = np.array(reduction.steps, np.intp).reshape(-1, 3).T.copy()
    first = np.cumsum([0, *map(len, reduction.chains)], dtype=np.intp)
    hub_at = np.full(len(network.nodes), -1, np.intp)
    hub_at[hubs] = np.arange(len(hubs))
    sign = np.where(network.links.start[link] == near, 1.0, -1.0)
    start, end = hub_at[near[first[:-1]]], hub_at[far[first[1:] - 1]]
    return Graph(link, sign, near, far, first, start, end, hubs)


def _pipes(task: Task, head_loss: HeadLoss, link: Ints) -> Pipes:
    links, levers = task.network.links, task.levers
    lever = np.full(len(links), -1, np.intp)
    lever[levers.pipes] = np.arange(len(levers.pipes))

    def by_option(own: ArrayLike, options: ArrayLike) -> Floats:
        table = np.repeat(_floats(own)[:, None], levers.diameter.shape[1], axis=1)
        table[levers.pipes] = options
        return table[link]

    diameter = by_option(np.where(links.is_pipe, links.diameter, 1.0), levers.diameter)
    roughness = by_option(np.where(links.is_pipe, links.roughness, 1e-3), levers.roughness)
    is_open = by_option(np.ones(len(links)), levers.is_open) > 0
    length = (links.length * links.is_pipe)[link, None]
    minor_loss = (links.minor_loss * links.is_pipe)[link, None]

    def secant(flow: Floats | float) -> Floats:
        return head_loss.loss(flow, length, diameter, roughness, minor_loss) / flow

    resistance = head_loss.resistance(length, diameter, roughness)
    reynolds = 4 * head_loss.flow_scale / (np.pi * diameter * head_loss.viscosity)
    if head_loss.formula == "darcy_weisbach":
        resistance /= reynolds
    # A placeholder diameter passes less than a closed pipe seeps, and is taken for one.
    is_open &= secant(_TRICKLE) < SHUT_SLOPE
    one_metre_a_second = np.pi / 4 * diameter**2
    gradient = head_loss.loss(one_metre_a_second, 1.0, diameter, roughness)
    usual_flow = one_metre_a_second * (_USUAL_GRADIENT / gradient) ** (1 / head_loss.exponent)
    return Pipes(
        lever=lever[link],
        resistance=_floats(np.where(is_open, resistance, SHUT)),
        minor=_floats(head_loss.minor_resistance(diameter, minor_loss)),
        reynolds=_floats(reynolds),
        roughness=_floats(roughness / (3.7 * diameter)),
        usual_slope=_floats(np.maximum(secant(usual_flow), LEAST_SLOPE)),
    )


def _cases(
    network: Network, cases: tuple[Case, ...], reduction: Reduction, graph: Graph, is_decided: Bools
) -> Cases:
    demand = _floats([case.demand * network.nodes.is_junction for case in cases])
    offset, draw = reduction.carry(demand)
    is_shut = [
        case.out_of_service[graph.link] | ~(case.is_open[graph.link] | is_decided) for case in cases
    ]
    total = np.abs(demand).sum(axis=1, keepdims=True)
    return Cases(
        offset=_floats(offset),
        is_shut=np.array(is_shut),
        throttle=np.zeros(offset.shape),
        draw=_floats(draw[:, graph.node]),
        head=_floats([case.head[graph.node] for case in cases]),
        share=np.abs(demand) / np.where(total > 0, total, 1.0) / len(cases),
    )
