"""What lower pressure must never do, whatever limits the spec has."""

from collections.abc import Sequence

import numpy as np

from wdnopt_core import (
    Batch,
    Check,
    Constraint,
    Context,
    Floats,
    Ints,
    Margin,
    Network,
    TanksRefill,
)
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


class PassesFlow(Check):
    """Each new valve passes some water at its busiest. One that never does is a closure."""

    def __init__(self, pipes: Sequence[str], network: Network, least: float) -> None:
        self._names, self._pipes = pipes, network.links.indices(pipes)
        self._least = self.scale = least

    def violation(self, batch: Batch) -> Floats:
        if batch.solved is None:
            return np.zeros(len(batch))
        return np.asarray((self._least - self._greatest(batch)).clip(min=0).sum(axis=1))

    def margins(self, design: Batch) -> list[Margin]:
        return [
            Margin(
                element=f"the valve in pipe {name}",
                value=flow,
                limit=self._least,
                spare=flow - self._least,
                dimension="flow",
            )
            for name, flow in zip(self._names, self._greatest(design)[0], strict=True)
            if flow < self._least
        ]

    def _greatest(self, batch: Batch) -> Floats:
        return np.asarray(np.abs(batch.hydraulics.flow_in(self._pipes)).max(axis=1))
