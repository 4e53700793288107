"""Leakage before and after a design, also for a file that has no data on leaks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.context import Site

_USUAL_LOSS_SHARE, _USUAL_N1 = 0.3, 1.0


class LeakageEstimate:
    """lost × (P / P_reference) ** n1 (May, 1994), where P is the mean pressure at consumers.

    `lost` is the flow that leaks at the `reference`: a pressure, or the network as it stands.
    The estimate does not act back on the hydraulics.
    """

    def __init__(self, lost: float, n1: float, reference: Batch | float) -> None:
        self._lost, self._n1 = lost, n1
        self._reference = (
            self._pressure_term(reference)[0] if isinstance(reference, Batch) else reference**n1
        )

    def __call__(self, batch: Batch) -> Floats:
        """By candidate, the mean flow that leaks."""
        if not self._reference:
            return np.full(len(batch), self._lost)
        return np.asarray(self._lost / self._reference * self._pressure_term(batch))

    def _pressure_term(self, batch: Batch) -> Floats:
        served, nodes = batch.network.has_demand, batch.network.nodes
        pressure = batch.hydraulics.head.T[served] - nodes.elevation[served, None, None]
        mean = np.maximum(pressure, 0.0, out=pressure).mean(axis=0).T
        return batch.hydraulics.mean(mean**self._n1)


@dataclass(frozen=True)
class LeakageChange:
    """The mean flow that leaks with no works and with a design, in m³/s."""

    before: float
    after: float
    assumption: str = ""
    """For a file with no data on leaks: a sentence that says how these were estimated."""

    @staticmethod
    def between(site: Site, before: Batch, after: Batch) -> "LeakageChange":
        """From two runs. An estimate takes `loss_share` and `n1` from a problem or an objective."""
        runs = (before, after)
        if before.network.has_leaks:
            old, new = (run.hydraulics.mean(run.hydraulics.total_leakage)[0] for run in runs)
            return LeakageChange(float(old), float(new))
        share, n1 = _stated(site, "loss_share", _USUAL_LOSS_SHARE), _stated(site, "n1", _USUAL_N1)
        baseline = site.baseline.over_period()
        is_apart = baseline.has_growth and not baseline.today.hydraulics.failed[0]
        today = baseline.today if is_apart else before
        demand = today.hydraulics.mean(today.hydraulics.total_demand)[0]
        estimate = LeakageEstimate(share * demand, n1, today)
        assumption = (
            f"Leakage is an estimate: {share:.0%} of today's demand leaks, and it varies as "
            f"pressure to the power {n1:g}. Set `loss_share` and `n1` in the problem."
        )
        return LeakageChange(float(estimate(before)[0]), float(estimate(after)[0]), assumption)


def _stated(site: Site, option: str, default: float) -> float:
    owners: list[Any] = [*site.problems, *site.objectives]
    owners += [getattr(objective, "leakage", None) for objective in site.objectives]
    given = (getattr(owner, option, None) for owner in owners)
    return next((value for value in given if value is not None), default)
