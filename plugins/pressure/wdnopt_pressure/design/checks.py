"""What lower pressure must never do, whatever limits the spec has."""

import numpy as np

from wdnopt_core import Batch, Check, Floats, Ints, Margin, Network, tightest
from wdnopt_pressure.design.variables import Variables

_TANK_TOLERANCE = 0.02
"""Of a tank's range."""
_SAME_HEAD = 0.01


def suction_heads(today: Batch) -> Floats:
    """By node: the ground, or today's lowest head where that is lower. -inf but at junctions."""
    nodes, lowest = today.network.nodes, today.hydraulics.head[0].min(axis=0)
    return np.where(nodes.is_junction, np.minimum(nodes.elevation, lowest - _SAME_HEAD), -np.inf)


class NoSuction(Check):
    """No junction falls below zero pressure, unless it does today."""

    def __init__(self, today: Batch, network: Network) -> None:
        self._nodes: Ints = network.nodes.indices(today.network.nodes.ids)
        self._least = suction_heads(today)

    def violation(self, batch: Batch) -> Floats:
        if batch.solved is None:
            return np.zeros(len(batch))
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


class TanksRefill(Check):
    """A lower tank is a lower pressure, so a search would drain them.

    A tank must end as full as it began, or as it ends today. One that a level control fills is at
    any point of its cycle by then, so it may instead come as high as today in the run's later half.
    """

    scale = 0.1

    def __init__(self, today: Batch, network: Network) -> None:
        tanks, ids = today.network.tanks, today.network.nodes.ids
        self._names = [ids[tank.node] for tank in tanks]
        columns = [network.nodes.ids[tank.node] for tank in network.tanks]
        self._columns = [columns.index(name) for name in self._names]
        watched = {control.node for control in network.controls}
        watched |= {premise.node for rule in network.rules for premise in rule.premises}
        slack = _TANK_TOLERANCE * np.array([tank.max_level - tank.min_level for tank in tanks])
        levels = today.tank_level
        self._end = np.minimum(levels[0, 0], levels[0, -1]) - slack
        has_cycle = [name in watched for name in self._names]
        self._top = np.where(has_cycle, _later_top(today, levels)[0] - slack, np.inf)

    def violation(self, batch: Batch) -> Floats:
        if batch.solved is None:
            return np.zeros(len(batch))
        return np.asarray((-self._spare(batch)).clip(min=0).sum(axis=1))

    def margins(self, design: Batch) -> list[Margin]:
        ends = design.tank_level[0, -1, self._columns]
        return tightest(
            Margin(element=f"tank {name}", value=end, limit=least, spare=spare, dimension="length")
            for name, end, least, spare in zip(
                self._names, ends, self._end, self._spare(design)[0], strict=True
            )
            if spare < 0
        )

    def _spare(self, batch: Batch) -> Floats:
        levels = batch.tank_level[..., self._columns]
        by_top = _later_top(batch, levels) - self._top
        return np.asarray(np.maximum(levels[:, -1] - self._end, by_top))


def _later_top(batch: Batch, levels: Floats) -> Floats:
    is_later = batch.hydraulics.time >= batch.network.times.duration / 2
    return np.asarray(np.where(is_later[..., None], levels, 0.0).max(axis=1))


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
