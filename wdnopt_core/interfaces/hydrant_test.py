"""A fire at each hydrant in turn, on top of the demand at one time of the run."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from wdnopt_core.arrays import LANES, Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.context import Site
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Case, CaseDifference, Loading, peak_time
from wdnopt_core.model.network import Network
from wdnopt_core.model.operation import PressureDemand
from wdnopt_core.model.units import Units

IN_A_FIRE = PressureDemand(minimum=0.0, required=1.0)
"""A fire is held to its own limits, and not to the pressure that consumers require."""
_MOST_VALUES = 1_600_000
"""Candidates × hydrants × elements that are solved at once."""
_SIMULATORS_KEPT, _LEAST_SPLITS = 32, 12
_MOST_LINKS = 4000
"""With more, testing every hydrant would take the whole of a first run."""
_STARTING_KEYS = """\
  # SAMPLE FIRE: each hydrant that gives this flow today must still give it
  - {{type: keep_fire_flow, flow: {flow}, pressure: {pressure}, tolerance: {tolerance}{time}}}
"""


class HydrantTest:
    """The pressure that is left at a hydrant while it alone gives a flow.

    Args:
        site: The study's.
        plan: That of the candidates to be tested.
        flow: What a hydrant gives, in m³/s.
        time: Into the run, in seconds. The default is the time of peak demand.
    """

    def __init__(self, site: Site, plan: Plan, flow: float, time: int | None = None) -> None:
        self._site, self._plan, self._flow = site, plan, flow
        self._network = network = plan.network
        self._base = Case.at(network, peak_time(network) if time is None else time)
        self._edits = Edits(pressure_demand=IN_A_FIRE) if network.pressure_driven else Edits()
        self._simulator = lru_cache(_SIMULATORS_KEPT)(self._new_simulator)

    @staticmethod
    def usual(units: Units) -> tuple[str, str]:
        """A fire flow for housing, and the least pressure at it, as a spec would give them."""
        return ("15 L/s", "14 m") if units.metric else ("500 gpm", "20 psi")

    @staticmethod
    def starting_keys(network: Network, time: str = "peak") -> str:
        """For a `StartingSpec`: a constraint that keeps the usual fire flow. A city has it off."""
        flow, pressure = HydrantTest.usual(network.units)
        keys = _STARTING_KEYS.format(
            flow=flow,
            pressure=pressure,
            tolerance="1 m" if network.units.metric else "1.5 psi",
            time=f', time: "{time}"' * (time != "peak"),
        )
        return keys if len(network.links) <= _MOST_LINKS else keys.replace("  - ", "  # - ")

    def case(self, node: int) -> Case:
        """The steady case of a fire at one node."""
        name = f"fire at {self._network.nodes.ids[node]}"
        return CaseDifference.with_fire(self._base, name, node, self._flow)

    def residuals(self, batch: Batch, nodes: Ints) -> Floats:
        """Shape (candidates, nodes), with NaN where the hydraulics do not solve.

        The evaluator is the batch's `solved_by`, or else the fastest.
        """
        network = self._network
        values = len(batch) * (len(network.nodes) + len(network.links))
        size = max(_MOST_VALUES // values // LANES, 1) * LANES
        blocks = [nodes[first : first + size] for first in range(0, len(nodes), size)]
        found = self._site.in_blocks(
            lambda block: self._solved(batch, block), blocks, "hydrants", threads=False
        )
        return np.hstack([np.empty((len(batch), 0)), *found])

    def _solved(self, batch: Batch, nodes: Ints) -> Floats:
        """An evaluator says only that a candidate failed, so one design's fires are halved."""
        pressure = np.full((len(batch), len(nodes)), np.nan)
        waiting = [np.arange(len(nodes))]
        splits = max(len(nodes) // 4, _LEAST_SPLITS) * (len(batch) == 1)
        while waiting:
            own = nodes[columns := waiting.pop()]
            solved = self._simulator(tuple(own.tolist()))(batch).hydraulics
            if not solved.converged.all() and len(columns) > 1 and splits:
                waiting, splits = waiting + np.array_split(columns, 2), splits - 1
                continue
            found = solved.head[:, np.arange(len(own)), own] - self._network.nodes.elevation[own]
            pressure[:, columns] = np.where(solved.converged[:, None], found, np.nan)
        return pressure

    def _new_simulator(self, nodes: tuple[int, ...]) -> Callable[[Batch], Batch]:
        return self._site.simulator(self._plan, Loading(tuple(map(self.case, nodes))), self._edits)
