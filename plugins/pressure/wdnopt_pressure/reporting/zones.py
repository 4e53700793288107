"""Each valve's zone and critical node."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import Batch, Floats, Ints, Network
from wdnopt_numerics.tracing import Tracing
from wdnopt_pressure.design.readings import ValveReadings


@dataclass(frozen=True, eq=False)
class Zones:
    valve: Ints
    """By node: the valve that gives it most of its water, or -1 if most comes through none."""
    critical: Ints
    """By valve: the consumer in its zone that has the lowest pressure, or -1 with no zone."""
    lowest: Floats
    """By node."""

    @staticmethod
    def of(design: Batch, gauges: ValveReadings, given: Network) -> "Zones":
        network, solved = design.network, design.hydraulics
        flow = solved.duration[0] @ solved.flow[0]
        shares = Tracing(network, flow).last_passed(gauges.link)
        shares *= flow[gauges.link] * gauges.sign > 0
        is_own = np.isin(network.nodes.ids, given.nodes.ids)
        is_fed = is_own & (shares.sum(axis=1) > 0.5)
        valve = np.where(is_fed, np.c_[shares, np.zeros(len(shares))].argmax(axis=1), -1)
        lowest = design.pressure[0].min(axis=0)
        ranked = np.lexsort((lowest, ~network.has_demand))
        critical = [next(iter(ranked[valve[ranked] == v]), -1) for v in range(len(gauges.link))]
        return Zones(valve, np.array(critical, np.intp), lowest)
