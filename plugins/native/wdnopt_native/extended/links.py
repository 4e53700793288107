"""Which links are devices, and how the others stand."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import FOOT, Bools, Floats, LinkKind, NodeKind, Settings, Task
from wdnopt_native.kernel.extended.data import Links
from wdnopt_native.model import ModelIndex, throttles

# EPANET's 0.001, which it applies in feet and ft³/s.
_LEAST_CHANGE = {LinkKind.PRV: 1e-3 * FOOT, LinkKind.PSV: 1e-3 * FOOT, LinkKind.FCV: 1e-3 * FOOT**3}


@dataclass(frozen=True, eq=False)
class Standing:
    """The links before any candidate, control or rule acts on them."""

    is_device: Bools
    setting: Floats
    """By device and case. An extended period is one case."""
    is_out: Bools
    """By link and case: closed, whatever acts on it."""
    throttle: Floats
    """By link."""

    @staticmethod
    def of(task: Task) -> "Standing":
        network, links, levers = task.network, task.network.links, task.levers
        starts = task.loading.cases or (links,)

        def settings(case: int) -> Floats:
            setting = Settings.join(starts[case].is_open, starts[case].setting)
            setting[levers.pipes] = Settings.OPEN
            return setting

        # There may be thousands of cases, so only what differs between them is kept.
        first, varies = settings(0), np.zeros(len(links), np.bool_)
        is_out = np.empty((len(links), len(starts)), np.bool_)
        for case in range(len(starts)):
            varies |= (setting := settings(case)) != first
            is_out[:, case] = setting == Settings.CLOSED
        regulates = np.isfinite(first) & (links.kind != LinkKind.TCV)
        by_itself = _is_one_way(task) | regulates | (varies & ~links.is_pipe)
        is_device = _is_operated(task) | (by_itself & ~is_out.all(axis=1))
        is_device |= links.kind == LinkKind.PUMP
        is_out[is_device] = False
        for number, each in enumerate(task.loading.cases):
            is_out[:, number] |= each.out_of_service
        setting = np.array([settings(case)[is_device] for case in range(len(starts))]).T
        throttle = throttles(network, np.where(is_device, Settings.OPEN, first))
        return Standing(is_device, setting, is_out, throttle)

    def tables(self, task: Task, layout: ModelIndex) -> Links:
        graph, devices, links = layout.model.graph, layout.device_links, task.network.links
        is_shut = np.asarray(self.is_out.all(axis=1))
        outages = np.flatnonzero(self.is_out.any(axis=1) & ~is_shut)
        chain = np.repeat(np.arange(len(graph.start)), np.diff(graph.first))
        return Links(
            is_shut=is_shut[graph.link],
            throttle=self.throttle[graph.link],
            chain=np.pad(chain, (0, len(links) - len(chain)), constant_values=-1),
            unit_throttle=throttles(task.network, np.ones(len(links)))[devices],
            least_change=np.array([_LEAST_CHANGE.get(kind, 1e-3) for kind in links.kind[devices]]),
            outage=layout.place[outages],
            is_out=self.is_out[outages],
        )


def switched_pipes(task: Task) -> Bools:
    """By decided pipe: whether its option says only how it starts, since a control may open it."""
    is_operated: Bools = task.network.operated[task.levers.pipes] & task.loading.extended
    return is_operated & ~task.levers.is_open.all(axis=1)


def _is_one_way(task: Task) -> Bools:
    """Check valves, and the links to a tank, which are one-way when it is full or empty."""
    links, is_tank = task.network.links, task.network.nodes.kind == NodeKind.TANK
    at_tank = is_tank[links.start] | is_tank[links.end]
    return np.asarray(at_tank | (links.kind == LinkKind.CHECK_VALVE_PIPE))


def _is_operated(task: Task) -> Bools:
    """The links that a candidate, a control or a rule sets, and those that a rule watches."""
    network, links, levers = task.network, task.network.links, task.levers
    is_operated = network.operated.copy()
    is_operated[levers.links] = is_operated[levers.optional] = True
    for premise in (premise for rule in network.rules for premise in rule.premises):
        if premise.link is not None:
            is_operated[links.index(premise.link)] = True
        elif premise.node is not None and premise.variable == "demand":
            node = network.nodes.index(premise.node)
            if not network.nodes.is_junction[node]:
                is_operated |= (links.start == node) | (links.end == node)
    return is_operated
