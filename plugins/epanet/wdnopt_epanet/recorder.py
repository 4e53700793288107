"""Copying each solved state out of the engine, and stacking runs into `Hydraulics`."""

import numpy as np

from wdnopt_core import Bools, Floats, Hydraulics, Network
from wdnopt_epanet.codes import LinkValue, NodeValue
from wdnopt_epanet.toolkit import Project, pointer


class Recorder:
    """A state is one row, in the file's units: time, duration, then the values of `Hydraulics`."""

    TIME, DURATION = 0, 1

    def __init__(self, project: Project, network: Network) -> None:
        nodes, links = len(network.nodes), len(network.links)
        self._network = network
        self._handle = project.handle
        leaks = [NodeValue.EMITTER_FLOW] * bool(network.nodes.emitter.any())
        leaks += [NodeValue.LEAKAGE_FLOW] * bool(network.links.leaks.any())
        widths = [2, nodes, links, nodes, len(network.pumps), *[nodes] * len(leaks)]
        edges = np.cumsum(widths).tolist()
        self.head, self.flow, self.demand, self._power, *self._leaks = map(slice, edges, edges[1:])
        self._row = row = np.zeros(edges[-1])

        by_node, by_link, one = map(
            project.function, ("getnodevalues", "getlinkvalues", "getlinkvalue")
        )
        node_values = zip(
            [NodeValue.HEAD, NodeValue.DEMAND_FLOW, *leaks],
            [self.head, self.demand, *self._leaks],
            strict=True,
        )
        self._reads = [
            *(
                (by_node, (project.handle, int(code), pointer(row[part])))
                for code, part in node_values
            ),
            (by_link, (project.handle, int(LinkValue.FLOW), pointer(row[self.flow]))),
            *(
                (
                    one,
                    (
                        project.handle,
                        pump.link + 1,
                        int(LinkValue.ENERGY),
                        pointer(row[self._power][index:]),
                    ),
                )
                for index, pump in enumerate(network.pumps)
            ),
        ]

    def state(self) -> Floats:
        for function, arguments in self._reads:
            function(*arguments)
        return self._row.copy()

    def hydraulics(self, runs: list[Floats], converged: Bools, unserved: Floats) -> Hydraulics:
        rows = np.empty((len(runs), max(map(len, runs)), len(self._row)))
        for padded, run in zip(rows, runs, strict=True):
            padded[: len(run)] = run
            padded[len(run) :] = run[-1]
            padded[len(run) :, self.DURATION] = 0
        units = self._network.units
        flow, head = units.factor("flow"), rows[..., self.head] * units.factor("length")
        leakage = sum(rows[..., part] for part in self._leaks) * flow
        return Hydraulics(
            head=head,
            flow=rows[..., self.flow] * flow,
            demand=rows[..., self.demand] * flow,
            leakage=np.broadcast_to(leakage, head.shape),
            pump_power=rows[..., self._power] * 1000,
            time=rows[..., self.TIME].copy(),
            duration=rows[..., self.DURATION].copy(),
            converged=converged,
            unserved=unserved,
        )
