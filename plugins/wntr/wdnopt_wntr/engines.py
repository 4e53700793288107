"""Running a model in either of WNTR's simulators, keeping every time step."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import wntr
from wntr.epanet.exceptions import EpanetException
from wntr.epanet.toolkit import ENepanet
from wntr.epanet.util import EN, FlowUnits

from wdnopt_core import FOOT, Bools, Floats, Network, scratch_folder

_WATER_WEIGHT = 9802.4
"""N/m³: the 62.4 lb/ft³ that EPANET takes."""
_UNBALANCED = 1
_MOST_EMITTER_ROUNDS = 10
_NEARLY_SHUT = 1e-6


class Run(NamedTuple):
    """SI arrays with the step first, in the network's order."""

    time: Floats
    head: Floats
    outflow: Floats
    """By node: demand and emitter flow together."""
    flow: Floats
    is_open: Bools
    pump_power: Floats


Engine = Callable[[Any, Network], Run | None]
"""None if the hydraulics do not converge."""


def run_own_solver(model: Any, network: Network) -> Run | None:
    model.options.time.report_timestep = "ALL"
    model.reset_initial_values()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            results = wntr.sim.WNTRSimulator(model).run_sim(convergence_error=True)
    except RuntimeError:
        return None
    nodes, links = list(network.nodes.ids), list(network.links.ids)
    head, outflow = (results.node[name][nodes].to_numpy(float) for name in ("head", "demand"))
    flow, status = (results.link[name][links].to_numpy(float) for name in ("flowrate", "status"))
    time = results.node["head"].index.to_numpy(float)
    return Run(time, head, outflow, flow, status != 0, _pump_power(network, head, flow))


def run_epanet(model: Any, network: Network) -> Run | None:
    """Step by step: `EpanetSimulator` keeps report times alone, and writes scratch files here."""
    units = FlowUnits[model.options.hydraulic.inpfile_units]
    with scratch_folder() as folder:
        path = folder / "network.inp"
        wntr.network.write_inpfile(model, str(path), units=units.name)
        engine = ENepanet(version=2.2)
        engine.ENopen(str(path), str(path.with_suffix(".rpt")), "")
        try:
            steps = _step_through(engine, network)
        except EpanetException:
            steps = []
        finally:
            engine.ENclose()
    if not steps:
        return None
    time, head, outflow, flow, status, kilowatts = (
        np.array(each, float) for each in zip(*steps, strict=True)
    )
    head *= 1 if units.is_metric else FOOT
    return Run(
        time, head, outflow * units.factor, flow * units.factor, status != 0, kilowatts * 1e3
    )


def _step_through(engine: Any, network: Network) -> list[tuple[Any, ...]]:
    nodes = [engine.ENgetnodeindex(_as_bytes(name)) for name in network.nodes.ids]
    links = [engine.ENgetlinkindex(_as_bytes(name)) for name in network.links.ids]
    pumps = [links[pump.link] for pump in network.pumps]
    readings = (
        (engine.ENgetnodevalue, nodes, EN.HEAD),
        (engine.ENgetnodevalue, nodes, EN.DEMAND),
        (engine.ENgetlinkvalue, links, EN.FLOW),
        (engine.ENgetlinkvalue, links, EN.STATUS),
        (engine.ENgetlinkvalue, pumps, EN.ENERGY),
    )
    guarded = np.flatnonzero(network.nodes.emitter * (not network.emitter_backflow))
    emitters = _Emitters(engine, [nodes[node] for node in guarded])
    engine.ENopenH()
    engine.ENinitH(0)
    steps: list[tuple[Any, ...]] = []
    while not steps or engine.ENnextH():
        time = engine.ENrunH()
        for _ in range(_MOST_EMITTER_ROUNDS):
            if not emitters.follow_pressure():
                break
            engine.ENrunH()
        if engine.errcode == _UNBALANCED:
            return []
        steps.append((time, *([get(i, code) for i in each] for get, each, code in readings)))
    # A run that EPANET gives up on just ends early.
    return steps if steps[-1][0] >= engine.ENgettimeparam(EN.DURATION) else []


class _Emitters:
    """EPANET 2.2 lets an emitter under suction draw water in, so such a one is shut."""

    def __init__(self, engine: Any, nodes: list[int]) -> None:
        self._engine = engine
        self._own = {node: engine.ENgetnodevalue(node, EN.EMITTER) for node in nodes}
        self._shut: set[int] = set()

    def follow_pressure(self) -> bool:
        """Says whether any changed, so that the step must be solved again."""
        engine = self._engine
        shut = {node for node in self._own if engine.ENgetnodevalue(node, EN.PRESSURE) < 0}
        changed, self._shut = shut ^ self._shut, shut
        for node in changed:
            # At exactly 0, EPANET would go on reporting the emitter's last flow.
            share = _NEARLY_SHUT if node in shut else 1
            engine.ENsetnodevalue(node, EN.EMITTER, self._own[node] * share)
        return bool(changed)


def _as_bytes(name: str) -> str:
    """WNTR writes ids in UTF-8, but looks them up in Latin-1."""
    return name.encode().decode("latin-1")


def _pump_power(network: Network, head: Floats, flow: Floats) -> Floats:
    """P = γ Q H / η."""
    links, weight = network.links, _WATER_WEIGHT * network.units.specific_gravity
    power = np.zeros((len(head), len(network.pumps)))
    for column, pump in enumerate(network.pumps):
        pumped = np.abs(flow[:, pump.link])
        lift = np.abs(head[:, links.end[pump.link]] - head[:, links.start[pump.link]])
        flows, shares = np.transpose(pump.efficiency_curve or [(0, network.energy.efficiency)])
        power[:, column] = weight * pumped * lift / np.interp(pumped, flows, shares).clip(0.01, 1)
    return power
