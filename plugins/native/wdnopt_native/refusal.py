"""What the engine cannot solve, with the first element that stands in its way."""

from collections.abc import Iterator

import numpy as np

from wdnopt_core import Bools, LinkKind, Network, Premise, Task


def refusals(task: Task) -> Iterator[str]:
    network, levers = task.network, task.levers
    is_operated = _is_operated(task)
    yield from _odd_curves(network)
    for link in np.flatnonzero(network.links.leaks).tolist():
        if link not in network.pipe_leaks:
            yield f"the leakage data of pipe {network.links.ids[link]} was not read"
    if "demand_factor" in task.needs:
        yield from _unscalable(task)
    if task.loading.extended:
        yield from _unusual_operation(network)
        return
    for link in levers.pipes[is_operated[levers.pipes] & ~levers.is_open.all(axis=1)]:
        yield f"a control may open pipe {network.links.ids[link]} where a design closes it"


def _is_operated(task: Task) -> Bools:
    """The links whose setting may change from that which the loading gives them."""
    network, nodes, levers = task.network, task.network.nodes, task.levers
    is_operated = network.operated & task.loading.extended
    is_operated[levers.links] = True
    decided = set(levers.controls.tolist())
    for index, control in enumerate(network.controls):
        node = nodes.index(control.node) if control.node else None
        if index in decided or (
            node is not None and (nodes.is_junction[node] or node in levers.tanks)
        ):
            is_operated[network.links.index(control.link)] = True
    return is_operated


def _unscalable(task: Task) -> Iterator[str]:
    if not task.loading.extended:
        yield "only a run over time takes factors on its demands"
    for rule in task.network.rules:
        if any(each.variable == "demand" and each.node is None for each in rule.premises):
            yield f"rule {rule.id} reads the whole demand, which differs between candidates"


def _odd_curves(network: Network) -> Iterator[str]:
    links = network.links
    for link in np.flatnonzero(np.isin(links.kind, (LinkKind.GPV, LinkKind.PCV))).tolist():
        points, name = network.valve_curves.get(link, ()), links.ids[link]
        if links.kind[link] == LinkKind.PCV:
            if points and points[-1] != (100, 100):
                yield f"the curve of PCV {name} does not end at 100% open"
        elif len(points) < 2 or (np.diff(points, axis=0) < 0).any():
            yield f"the curve of GPV {name} has one point, or its loss falls as the flow rises"


def _unusual_operation(network: Network) -> Iterator[str]:
    nodes = network.nodes
    has_level = {nodes.ids[tank.node] for tank in network.tanks if tank.diameter}
    for control in network.controls:
        if (
            control.node
            and control.node not in has_level
            and not nodes.is_junction[nodes.index(control.node)]
        ):
            yield f"link {control.link} is controlled by the level of reservoir {control.node}"
    for rule in network.rules:
        if set(rule.links) - {action.link for action in (*rule.then, *rule.otherwise)}:
            yield f"rule {rule.id} has an action that neither opens, closes nor sets its link"
        for premise in rule.premises:
            if reason := _unusual_premise(network, premise):
                yield f"rule {rule.id} reads {reason}"


def _unusual_premise(network: Network, premise: Premise) -> str | None:
    nodes, links = network.nodes, network.links
    if premise.variable == "demand" and premise.node is not None:
        has_outlets = network.pressure_driven or network.has_leaks
        if has_outlets and nodes.is_junction[nodes.index(premise.node)]:
            return f"the pressure-driven outflow of node {premise.node}"
    if premise.value in ("open", "active") and premise.link is not None:
        # EPANET calls it the one or the other by how it was last given its setting.
        actions = (action for rule in network.rules for action in (*rule.then, *rule.otherwise))
        is_set = any(each.link == premise.link and each.setting is not None for each in actions)
        kind = LinkKind(links.kind[links.index(premise.link)])
        if is_set and kind in (LinkKind.TCV, LinkKind.PCV, LinkKind.PBV):
            return f"the status of {kind.name} {premise.link}, which a rule also sets"
    return None
