"""Which links are devices, and how the others stand."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import FOOT, Bools, Floats, LinkKind, NodeKind, Settings, Task
from wdnopt_native.kernel.extended.data import Links
from wdnopt_native.model import ModelIndex
from wdnopt_native.valves import MOST_THROTTLE, THROTTLING, opening_curve, throttles

Curve = tuple[tuple[float, float], ...]

# EPANET's 0.001, which it applies in feet and ft³/s.
_LEAST_CHANGE = dict.fromkeys((LinkKind.PRV, LinkKind.PSV, LinkKind.PBV), 1e-3 * FOOT)
_LEAST_CHANGE[LinkKind.FCV] = 1e-3 * FOOT**3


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
    def of(task: Task, is_stalled: Bools) -> "Standing":
        network, links, levers = task.network, task.network.links, task.levers
        starts = task.loading.cases or (links,)

        # There may be thousands of cases, so numbers are kept only for the links that have any.
        is_out = ~np.array([start.is_open for start in starts])
        is_out[:, levers.pipes] = False
        others = np.flatnonzero(~links.is_pipe)
        own = Settings.join(~is_out[:, others], np.array([s.setting[others] for s in starts]))
        first, varies = Settings.join(~is_out[0], np.nan), np.zeros(len(links), np.bool_)
        first[others], varies[others] = own[0], (own != own[0]).any(axis=0)
        regulates = np.isfinite(first) & ~np.isin(links.kind, THROTTLING)
        regulates |= links.kind == LinkKind.GPV
        by_itself = _is_one_way(task) | regulates | varies
        is_device = _is_operated(task) | (by_itself & ~is_out.all(axis=0))
        is_device |= links.kind == LinkKind.PUMP

        setting = Settings.join(~is_out[:, is_device], np.nan)
        setting[:, ~links.is_pipe[is_device]] = own[:, is_device[others]]
        is_out[:, is_device] = is_stalled[is_device]
        for number, each in enumerate(task.loading.cases):
            is_out[number] |= each.out_of_service
        throttle = throttles(network, np.where(is_device, Settings.OPEN, first))
        return Standing(is_device, setting.T, is_out.T, throttle)

    def tables(self, task: Task, layout: ModelIndex, lines: list[Curve]) -> Links:
        """Each PCV adds its curve to `lines`."""
        network, links = task.network, task.network.links
        graph, devices = layout.model.graph, layout.device_links
        is_pcv, opening_line = links.kind[devices] == LinkKind.PCV, np.full(len(devices), -1)
        opening_line[is_pcv] = len(lines) + np.arange(is_pcv.sum())
        lines += (opening_curve(network, link) for link in devices[is_pcv].tolist())
        unit_throttle = throttles(network, np.ones(len(links)))[devices]
        is_shut = np.asarray(self.is_out.all(axis=1))
        outages = np.flatnonzero(self.is_out.any(axis=1) & ~is_shut)
        chain = np.repeat(np.arange(len(graph.start)), np.diff(graph.first))
        return Links(
            is_shut=is_shut[graph.link],
            throttle=self.throttle[graph.link],
            chain=np.pad(chain, (0, len(links) - len(chain)), constant_values=-1),
            unit_throttle=np.where(is_pcv, MOST_THROTTLE, unit_throttle),
            opening_line=opening_line.astype(np.intp),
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
