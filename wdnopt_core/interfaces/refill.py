"""The check that tanks are not drained to pay for a design."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from wdnopt_core.arrays import Floats
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.criteria import Check
from wdnopt_core.model.description import Margin, tightest
from wdnopt_core.model.network import Network

# Unit conversions round, and a tank that ends where it began has refilled.
_ROUNDING = 1e-9


class TanksRefill(Check):
    """Each tank ends a run at a given level, or else rises to another in the run's second half.

    A tank that a level control fills is at any point of its cycle when the run ends, so its late
    peak says more than its last level. A tank that is not built keeps its level, and so passes.

    Args:
        network: The simulated network.
        tanks: The ids of the tanks to check.
        end: By tank, the level to end at. NaN stands for the level at which it begins.
        peak: By tank, a late peak that will do instead. By default none will.
        slack: By tank, how far it may fall short of either.
    """

    scale = 0.1

    def __init__(
        self,
        network: Network,
        tanks: Sequence[str],
        end: ArrayLike = np.nan,
        peak: ArrayLike = np.inf,
        slack: ArrayLike = 0.0,
    ) -> None:
        ids = [network.nodes.ids[tank.node] for tank in network.tanks]
        self._names, self._columns = tanks, np.array([ids.index(name) for name in tanks], np.intp)
        self._end, self._peak, self._slack = (
            np.asarray(each, float) for each in (end, peak, slack)
        )

    @staticmethod
    def as_in(
        baseline: Batch, network: Network, slack: float, by: Literal["end", "peak"]
    ) -> "TanksRefill":
        """Each tank refills to its first level, or as far as it does in a baseline's run.

        `slack` is a share of each tank's range. `by` says which level counts. With "end", a tank
        that a control watches may instead reach the baseline's late peak. A failed run asks
        nothing.
        """
        tanks, levels = baseline.network.tanks, baseline.tank_level
        if baseline.hydraulics.failed[0]:
            return TanksRefill(network, [])
        names = [baseline.network.nodes.ids[tank.node] for tank in tanks]
        allowed = slack * np.array([tank.max_level - tank.min_level for tank in tanks])
        first, peak = levels[0, 0], _late_peak(baseline, levels)[0]
        if by == "peak":
            return TanksRefill(network, names, np.inf, np.minimum(first, peak), allowed)
        watched = {control.node for control in network.controls}
        watched |= {premise.node for rule in network.rules for premise in rule.premises}
        peak = np.where([name in watched for name in names], peak, np.inf)
        return TanksRefill(network, names, np.minimum(first, levels[0, -1]), peak, allowed)

    def violation(self, batch: Batch) -> Floats:
        if batch.solved is None:
            return np.zeros(len(batch))
        reached, least = self._levels(batch)
        return np.asarray(np.maximum(least - _ROUNDING - reached, 0).sum(axis=1))

    def margins(self, design: Batch) -> list[Margin]:
        reached, least = (each[0] for each in self._levels(design))
        is_built = np.abs(design.hydraulics.flow[0]).any(axis=0) | design.is_open[0]
        links = design.network.links
        joined = {
            design.network.nodes.ids[n] for n in (*links.start[is_built], *links.end[is_built])
        }
        return tightest(
            Margin(
                element=f"tank {name}",
                value=value,
                limit=limit,
                spare=value - limit + _ROUNDING,
                dimension="length",
            )
            for name, value, limit in zip(self._names, reached, least, strict=True)
            if name in joined
        )

    def _levels(self, batch: Batch) -> tuple[Floats, Floats]:
        """By candidate and tank: the level that it reaches, and the one that it must."""
        levels = batch.tank_level[..., self._columns]
        reached = levels[:, -1]
        least = np.where(np.isnan(self._end), levels[:, 0], self._end) - self._slack
        if np.isfinite(self._peak).any():
            peak, least_peak = _late_peak(batch, levels), self._peak - self._slack
            by_peak = (peak - least_peak > reached - least) | np.isinf(least)
            reached, least = np.where(by_peak, peak, reached), np.where(by_peak, least_peak, least)
        return reached, least


def _late_peak(batch: Batch, levels: Floats) -> Floats:
    time = batch.hydraulics.time
    is_late = time >= time[:, -1:] / 2
    return np.asarray(np.where(is_late[..., None], levels, -np.inf).max(axis=1))
