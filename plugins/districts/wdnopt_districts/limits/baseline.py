"""The network before any closure, and the promise that a design leaves nothing worse than it."""

import numpy as np

from wdnopt_core import (
    Batch,
    Check,
    Floats,
    Limit,
    Margin,
    Site,
    listing,
    tightest,
)

_TANK_SLACK = 0.05
"""The share of a tank's range by which it may fill less than it does today."""


def eased(limit: Limit, today: Batch) -> Limit:
    """Where an element breaks the limit today, what it has today becomes its limit."""
    if today.hydraulics.failed[0]:
        return limit
    now = limit.measured(today)
    if today.task.loading.extended:
        now = (np.min if limit.side == "min" else np.max)(now, axis=0, keepdims=True)
    return limit.no_worse_than(now)


def report_failing(site: Site, limit: Limit, amended: Limit) -> None:
    changed = np.atleast_2d(np.nan_to_num(limit.values - amended.values) != 0).any(axis=0)
    if changed.any():
        elements = site.network.nodes if limit.on_nodes else site.network.links
        names = listing((elements.ids[each] for each in np.flatnonzero(changed)), 20)
        site.note(
            f"Before any closure, the {limit.side} {limit.measure.replace('_', ' ')} already fails "
            f"at these {elements.noun}s, which are held to be no worse than today: {names}."
        )


class TanksFill(Check):
    """Late in the run, each tank still rises to its first level, or as high as it does today."""

    scale = 0.1

    def __init__(self, today: Batch) -> None:
        tanks = today.network.tanks
        self._nodes = np.array([tank.node for tank in tanks])
        slack = _TANK_SLACK * np.array([tank.max_level - tank.min_level for tank in tanks])
        initial = np.array([tank.initial_level for tank in tanks])
        self._least = np.minimum(self._late_high(today)[0], initial) - slack

    def violation(self, batch: Batch) -> Floats:
        if batch.solved is None:
            return np.zeros(len(batch))
        return np.asarray(np.maximum(self._least - self._late_high(batch), 0).sum(axis=1))

    def margins(self, design: Batch) -> list[Margin]:
        level = self._late_high(design)[0]
        spare = level - self._least
        return tightest(
            Margin(
                element=f"node {design.network.nodes.ids[self._nodes[tank]]}",
                value=level[tank],
                limit=self._least[tank],
                spare=spare[tank],
                dimension="length",
            )
            for tank in range(len(spare))
        )

    def _late_high(self, batch: Batch) -> Floats:
        """Shape (candidates, tanks): the highest level in the second half of the run.

        The last level would not do: closures shift the hours at which triggered pumps run.
        """
        solved = batch.hydraulics
        level = solved.head[..., self._nodes] - batch.network.nodes.elevation[self._nodes]
        is_late = solved.time >= solved.time[:, -1:] / 2
        return np.asarray(np.where(is_late[..., None], level, -np.inf).max(axis=1))
