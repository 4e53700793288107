"""The check that an operation has settled: its second week does not live on its tanks."""

import numpy as np

from wdnopt_core import Batch, Check, Floats, Margin, Network, tightest

_SINKING_OF_THE_RANGE, _SINKING_OF_THE_DEMAND = 0.05, 0.005
"""A tank may sink in a week by the lesser of these shares: of its range, and of a week's demand."""
_MOST_STORED = 0.08
"""In the first week, as a share of its demand. The cost of that water is not scored."""


class Settles(Check):
    """No tank sinks from week to week, and the way in does not stock up for the second.

    A tank on a level control is at any point of its cycle when a week ends, so its late peaks are
    compared. What today's operation does is allowed on top.
    """

    scale = 0.1

    def __init__(self, network: Network, today: Batch) -> None:
        tanks, times = network.tanks, network.times
        self._names = [network.nodes.ids[tank.node] for tank in tanks]
        starts = range(0, times.duration // 2, max(times.pattern_step, 3600))
        flow = np.mean([network.demand_at(time).clip(min=0).sum() for time in starts])
        demand = float(flow) * times.duration / 2 or np.inf
        ranges = np.array([tank.max_level - tank.min_level for tank in tanks])
        volumes = np.array([t.volume(t.max_level) - t.volume(t.min_level) for t in tanks]) + 1e-9
        shares = np.minimum(_SINKING_OF_THE_RANGE, _SINKING_OF_THE_DEMAND * demand / volumes)
        self._most_sinking, self._most_stored = shares * ranges, _MOST_STORED * demand
        self._area = (volumes / np.maximum(ranges, 1e-9)).sum()
        if not today.hydraulics.failed[0]:
            ids = [today.network.nodes.ids[tank.node] for tank in today.network.tanks]
            sinks = dict(zip(ids, _sinking(today)[0].clip(min=0), strict=True))
            self._most_sinking += [sinks.get(name, 0.0) for name in self._names]
            self._most_stored += max(_stored(today)[0], 0)

    def violation(self, batch: Batch) -> Floats:
        if batch.solved is None or not batch.task.warm_up:
            return np.zeros(len(batch))
        sunk = (_sinking(batch) - self._most_sinking).clip(min=0).sum(axis=1)
        return np.asarray(sunk + (_stored(batch) - self._most_stored).clip(min=0) / self._area)

    def margins(self, design: Batch) -> list[Margin]:
        if not design.task.warm_up:
            return []
        falls = zip(self._names, _sinking(design)[0], self._most_sinking, strict=True)
        margins = [
            Margin(
                element=f"the weekly fall of tank {name}",
                value=fall,
                limit=most,
                spare=most - fall,
                dimension="length",
            )
            for name, fall, most in falls
        ]
        if (stored := _stored(design)[0]) > (most := self._most_stored):
            element = "the water stored in the first week"
            margins.append(
                Margin(
                    element=element,
                    value=stored,
                    limit=most,
                    spare=most - stored,
                    dimension="volume",
                )
            )
        return tightest(margins)


def _sinking(batch: Batch) -> Floats:
    """Shape (candidates, tanks): from the late peak of the first week to that of the second."""
    time, week, levels = batch.hydraulics.time[..., None], batch.task.warm_up, batch.tank_level
    first, second = (
        np.where((end - week / 2 <= time) & (time <= end), levels, 0).max(axis=1)
        for end in (week, 2 * week)
    )
    return np.asarray(first - second)


def _stored(batch: Batch) -> Floats:
    """By candidate: what the tanks gain in the first week."""
    levels = batch.tank_level
    last = levels[np.arange(len(batch)), (batch.counted_seconds > 0).argmax(axis=1)]
    tanks = enumerate(batch.network.tanks)
    return np.asarray(sum(t.volume(last[:, n]) - t.volume(levels[:, 0, n]) for n, t in tanks))
