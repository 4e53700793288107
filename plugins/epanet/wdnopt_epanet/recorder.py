"""Copying each solved state out of the engine, and stacking runs into `Hydraulics`."""

import ctypes
from functools import partial

import numpy as np

from wdnopt_core import Floats, Ints, Network
from wdnopt_epanet.codes import LinkValue, NodeValue
from wdnopt_epanet.toolkit import Project

_address = ctypes.c_void_p.from_param


class Recorder:
    """A log of states. Each is one row, in the file's units."""

    def __init__(self, project: Project, network: Network) -> None:
        nodes, units = len(network.nodes), network.units
        leaks = [NodeValue.EMITTER_FLOW] * bool(network.nodes.emitter.any())
        leaks += [NodeValue.LEAKAGE_FLOW] * bool(network.links.leaks.any())
        widths = [0, nodes, len(network.pumps), len(network.links), *[nodes] * (1 + len(leaks))]
        edges = np.cumsum(widths).tolist()
        head, power, flow, demand, *self._leaks = map(slice, edges, edges[1:])
        self._parts = {"head": head, "pump_power": power, "flow": flow, "demand": demand}
        self._to_si = np.full(edges[-1], units.factor("flow"))
        self._to_si[head], self._to_si[power] = units.factor("length"), 1000
        self._row = np.zeros(edges[-1])
        self._bytes = self._row.data
        self._log = bytearray()

        def read(function: str, position: int, *what: int) -> partial[int]:
            into = _address(self._row[position:].ctypes.data)
            handle = _address(project.handle.value)
            return partial(project.function(function), handle, *map(int, what), into)

        by_node = zip(
            [NodeValue.HEAD, NodeValue.DEMAND_FLOW, *leaks],
            [head, demand, *self._leaks],
            strict=True,
        )
        self._reads = [read("getnodevalues", part.start, code) for code, part in by_node]
        self._reads.append(read("getlinkvalues", flow.start, LinkValue.FLOW))
        self._reads += [
            read("getlinkvalue", position, pump.link + 1, LinkValue.ENERGY)
            for position, pump in enumerate(network.pumps, power.start)
        ]

    def clear(self) -> None:
        self._log = bytearray()

    def record(self) -> None:
        """Add the engine's present state to the log."""
        for read in self._reads:
            read()
        self._log += self._bytes

    def arrays(self, rows: Ints) -> dict[str, Floats]:
        """The states at these rows of the log, in SI, by their names in `Hydraulics`."""
        states = np.frombuffer(self._log).reshape(-1, len(self._row))[rows]
        states *= self._to_si
        arrays = {name: states[..., part] for name, part in self._parts.items()}
        leakage = sum((states[..., part] for part in self._leaks), 0.0)
        return arrays | {"leakage": np.broadcast_to(leakage, arrays["head"].shape)}
