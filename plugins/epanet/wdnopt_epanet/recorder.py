"""Copying each solved state out of the engine, and stacking runs into `Hydraulics`."""

import ctypes

import numpy as np

from wdnopt_core import HOUR, Floats, Ints, Network
from wdnopt_epanet.codes import LinkValue, NodeValue
from wdnopt_epanet.toolkit import Call, Project


class Recorder:
    """A log of states. Each is one row, in the file's units."""

    def __init__(self, project: Project, network: Network, *, has_age: bool = False) -> None:
        nodes, units = len(network.nodes), network.units
        flow = units.factor("flow")
        by_node = {
            "head": (NodeValue.HEAD, units.factor("length")),
            "demand": (NodeValue.DEMAND_FLOW, flow),
        }
        if network.nodes.emitter.any():
            by_node["emitters"] = NodeValue.EMITTER_FLOW, flow
        if network.links.leaks.any():
            by_node["pipe_leaks"] = NodeValue.LEAKAGE_FLOW, flow
        if network.pressure_driven:
            by_node["asked"] = NodeValue.FULL_DEMAND, flow
        if has_age:
            by_node["water_age"] = NodeValue.QUALITY, HOUR
        factors = {name: np.full(nodes, unit, np.float64) for name, (_, unit) in by_node.items()}
        factors["flow"] = np.full(len(network.links), flow)
        factors["pump_power"] = np.full(len(network.pumps), 1000.0)
        edges = np.cumsum([0, *map(len, factors.values())]).tolist()
        self._parts = parts = dict(zip(factors, map(slice, edges, edges[1:]), strict=True))
        self._to_si = np.concatenate(list(factors.values()))
        self._row = np.zeros(edges[-1])
        self._bytes = self._row.data
        self._log = bytearray()

        def read(function: str, position: int, *what: int) -> Call:
            into = ctypes.c_void_p.from_param(self._row[position:].ctypes.data)
            return project.ready(function, *map(int, what), into)

        self._reads = [
            read("getnodevalues", parts[name].start, code) for name, (code, _) in by_node.items()
        ]
        self._reads.append(read("getlinkvalues", parts["flow"].start, LinkValue.FLOW))
        self._reads += [
            read("getlinkvalue", position, pump.link + 1, LinkValue.ENERGY)
            for position, pump in enumerate(network.pumps, parts["pump_power"].start)
        ]

    def clear(self) -> None:
        self._log = bytearray()

    def record(self) -> None:
        """Add the engine's present state to the log."""
        for read in self._reads:
            read()
        self._log += self._bytes

    def arrays(self, rows: Ints) -> dict[str, Floats]:
        """The states at these rows of the log, in SI, by their names in `Hydraulics`.

        Under pressure-driven demand, "asked" is the demand in full.
        """
        states = np.frombuffer(self._log).reshape(-1, len(self._row))[rows]
        states *= self._to_si
        arrays = {name: states[..., part] for name, part in self._parts.items()}
        leakage = arrays.pop("emitters", 0.0) + arrays.pop("pipe_leaks", 0.0)
        return arrays | {"leakage": np.broadcast_to(leakage, arrays["head"].shape)}
