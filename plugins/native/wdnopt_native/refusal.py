"""What the engine cannot solve, with the first element that stands in its way."""

from collections.abc import Iterator

import numpy as np

from wdnopt_core import Bools, LinkKind, Network, Premise, Task


def refusals(task: Task) -> Iterator[str]:
    network, levers = task.network, task.levers
    is_operated = _is_operated(task)
    starts = task.loading.cases or (network.links,)
    may_open, may_regulate = is_operated.copy(), is_operated.copy()
    for start in starts:
        may_open |= start.is_open
        may_regulate |= start.is_open & ~np.isnan(start.setting)
    yield from _other_valves(network, may_open, may_regulate)
    yield from _stalling_pumps(network, may_open)
    for link in np.flatnonzero(network.links.leaks).tolist():
        if link not in network.pipe_leaks:
            yield f"the leakage data of pipe {network.links.ids[link]} was not read"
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


def _other_valves(network: Network, may_open: Bools, may_regulate: Bools) -> Iterator[str]:
    """These are plain links when they are held shut or, but for a GPV, held open."""
    links = network.links
    acts = np.where(links.kind == LinkKind.GPV, may_open, may_regulate)
    for link in np.flatnonzero(
        np.isin(links.kind, (LinkKind.PBV, LinkKind.GPV, LinkKind.PCV)) & acts
    ):
        yield f"valve {links.ids[link]} is a {LinkKind(links.kind[link]).name}"


def _stalling_pumps(network: Network, may_open: Bools) -> Iterator[str]:
    """If such a valve closes for a moment while EPANET iterates, the pump stops for good.

    That answer rests on EPANET's own path to it, yet it is the one that confirms a design.
    """
    links, is_junction = network.links, network.nodes.is_junction
    constant = [pump.link for pump in network.pumps if not pump.head_curve]
    if running := [link for link in constant if may_open[link]]:
        zone = network.zones(links.is_open & np.isin(links.kind, (LinkKind.PIPE, LinkKind.TCV)))
        takes_water = np.isin(zone, zone[network.has_demand | ~is_junction])
        for link in running:
            if not takes_water[links.end[link]]:
                yield f"constant-power pump {links.ids[link]} has no outlet but a valve or a pump"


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
        if is_set and links.kind[links.index(premise.link)] == LinkKind.TCV:
            return f"the status of TCV {premise.link}, which a rule also sets"
    return None
