"""What lower pressure must never do, whatever limits the spec has."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from wdnopt_core import (
    Batch,
    Check,
    Constraint,
    Context,
    Dimension,
    Floats,
    Ints,
    Margin,
    Network,
    TanksRefill,
)
from wdnopt_pressure.design.readings import ValveReadings
from wdnopt_pressure.design.valves import Valve
from wdnopt_pressure.design.variables import Variables

_TANK_TOLERANCE = 0.02
"""Of a tank's range."""
_SAME_HEAD = 0.01


def suction_heads(no_works: Batch) -> Floats:
    """By junction: the ground, or the lowest head with no works if that is lower. Else -inf."""
    nodes, lowest = no_works.network.nodes, no_works.hydraulics.head[0].min(axis=0)
    is_limited = nodes.is_junction & ~no_works.hydraulics.failed[0]
    return np.where(is_limited, np.minimum(nodes.elevation, lowest - _SAME_HEAD), -np.inf)


class NoSuction(Constraint):
    """No junction falls below zero pressure, unless it does with no works."""

    name = "no_suction"

    def prepare(self, context: Context) -> Check:
        return _Suction(context.baseline.no_works, context.network)


class _Suction(Check):
    def __init__(self, no_works: Batch, network: Network) -> None:
        self._nodes: Ints = network.nodes.indices(no_works.network.nodes.ids)
        self._least = suction_heads(no_works)

    def violation(self, batch: Batch) -> Floats:
        return np.asarray(self._shortfall(batch).clip(min=0).sum(axis=1))

    def margins(self, design: Batch) -> list[Margin]:
        nodes, shortfall = design.network.nodes, self._shortfall(design)[0]
        least = self._least - nodes.elevation[self._nodes]
        return [
            Margin(
                element=f"node {nodes.ids[self._nodes[node]]}",
                value=least[node] - shortfall[node],
                limit=least[node],
                spare=-shortfall[node],
                dimension="pressure",
            )
            for node in np.argsort(-shortfall)[: np.count_nonzero(shortfall > 0)]
        ]

    def _shortfall(self, batch: Batch) -> Floats:
        return np.asarray(self._least - batch.hydraulics.lowest_head[:, self._nodes])


class TanksStayFull(Constraint):
    """Tanks refill as they do with no works. Else a search would drain them to lower pressure."""

    name = "tanks_refill"

    def needs(self) -> frozenset[str]:
        return frozenset({"extended_period"})

    def prepare(self, context: Context) -> Check:
        return TanksRefill.as_in(context.baseline.no_works, context.network, _TANK_TOLERANCE, "end")


class AtInlets(Check):
    """New valves stand where `districts` puts an inlet."""

    is_simulated = False

    def __init__(self, variables: Variables, given: Network) -> None:
        self._slots = variables.valve_slots
        self._pipes = np.append(-1, given.links.indices(v.link for v in variables.possible))

    def violation(self, batch: Batch) -> Floats:
        pipes = self._pipes[batch.choices[:, self._slots]]
        is_inlet = np.take_along_axis(batch.facts["inlet"], pipes, axis=1)
        return np.asarray(((pipes >= 0) & ~is_inlet).sum(axis=1), np.float64)


class WorksEnough(Check):
    """At its greatest, each new valve's flow or drop in head reaches some value.

    A valve that passes nothing is only a closure, and one that takes off nothing is idle.
    """

    def __init__(
        self,
        valves: Sequence[Valve],
        readings: ValveReadings,
        dimension: Literal["flow", "pressure"],
        least: float,
    ) -> None:
        self._valves, self._readings = valves, readings
        self._dimension: Dimension = dimension
        self._least = self.scale = least

    def violation(self, batch: Batch) -> Floats:
        if batch.solved is None or not self._valves:
            return np.zeros(len(batch))
        return np.asarray((self._least - self._greatest(batch)).clip(min=0).sum(axis=1))

    def margins(self, design: Batch) -> list[Margin]:
        greatest = self._greatest(design)[0] if self._valves else ()
        return [
            Margin(
                element=f"the valve in pipe {valve.link}",
                value=value,
                limit=self._least,
                spare=value - self._least,
                dimension=self._dimension,
            )
            for valve, value in zip(self._valves, greatest, strict=True)
            if value < self._least
        ]

    def _greatest(self, batch: Batch) -> Floats:
        flow, _, drop = self._readings.read(batch.hydraulics)
        return np.asarray((flow if self._dimension == "flow" else drop).max(axis=1))
