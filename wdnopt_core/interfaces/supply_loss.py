"""When the tanks of a run go dry, and who then loses supply first."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core.errors import listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.model.network import Network
from wdnopt_core.model.units import DAY, clock

_AT_FLOOR = 1e-3


@dataclass(frozen=True)
class SupplyLoss:
    """What fails in one run over time. Times are seconds into the run."""

    dry: dict[str, float]
    """By tank that has held water, the earliest first: when it reaches its least level."""
    consumers: tuple[str, ...]
    """The junctions with demand that first have no pressure, the greatest demand first."""
    time: float
    """When they lose it; infinite if none does."""

    @staticmethod
    def of(run: Batch) -> "SupplyLoss":
        """For a batch of one. A junction that has no pressure at the start is not counted."""
        network, times, ids = run.network, run.hydraulics.time[0], run.network.nodes.ids
        depth = run.tank_level[0] - run.tank_values("min_level")
        is_dry = np.logical_or.accumulate(depth > _AT_FLOOR) & (depth <= _AT_FLOOR)
        dry = sorted(
            (float(times[steps.argmax()]), ids[tank.node])
            for tank, steps in zip(network.tanks, is_dry.T, strict=True)
            if steps.any()
        )
        is_lost = (run.pressure[0] <= 0) & network.has_demand
        is_lost &= ~is_lost[0]
        step = int(is_lost.any(axis=1).argmax())
        lost = np.flatnonzero(is_lost[step])
        lost = lost[np.argsort(-network.demand_at(times[step])[lost], kind="stable")]
        return SupplyLoss(
            {name: time for time, name in dry},
            tuple(ids[node] for node in lost),
            float(times[step]) if len(lost) else np.inf,
        )

    def sentences(self, network: Network) -> list[str]:
        """One for the tanks and one for the consumers, where there is something to say."""

        def when(time: float) -> str:
            time_of_day = clock((time + network.times.clock_start) % DAY)
            return f"after {time / 3600:.1f} h (clock {time_of_day})"

        tanks = "; ".join(f"{name} {when(time)}" for name, time in self.dry.items())
        said = [f"These tanks run dry: {tanks}."] if tanks else []
        if self.consumers:
            said.append(
                f"These consumers lose supply first, {when(self.time)}: {listing(self.consumers)}."
            )
        return said
