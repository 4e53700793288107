"""Water lost from the network."""

from typing import Annotated

import numpy as np
from pydantic import Field

from wdnopt_core import (
    Batch,
    Context,
    Fraction,
    InputError,
    LeakageEstimate,
    Measured,
    Objective,
    Quantity,
    Score,
)


class Leakage(Objective):
    """The mean rate at which water leaks, from the file's emitters and leakage data or estimated.

    The estimate is loss_share × demand × (P / P_today) ** n1, where P is the mean pressure at the
    junctions with demand. It does not act back on the hydraulics.
    """

    name = "leakage"
    dimension = "flow"

    loss_share: Fraction | None = None
    """The share of the file's demand that is lost today, such as `30%`, for the estimate."""
    n1: Annotated[float, Field(gt=0, le=3)] = 1.0
    """The estimate's exponent: about 0.5 for rigid pipes, and 1.5 or more for plastic ones."""
    reference_pressure: Annotated[Quantity, Measured("pressure", "positive")] | None = None
    """The mean pressure at which `loss_share` holds. The default is the network's as it stands."""

    def prepare(self, context: Context) -> Score:
        modelled = context.network.has_leaks
        if self.loss_share is not None:
            if modelled:
                context.note("Leakage is estimated from `loss_share`, not the file's own data.")
            lost = self.loss_share * _mean_demand(context)
            return LeakageEstimate(lost, self.n1, self._reference(context))
        if not modelled:
            raise InputError(
                "the file has no emitters and no leakage data. Add them, or have leakage "
                "estimated with, say, `loss_share: 30%` and `n1: 1`."
            )
        if self.reference_pressure is not None or self.n1 != Leakage().n1:
            raise InputError(
                "`n1` and `reference_pressure` shape the estimate alone. Add a `loss_share`, "
                "or remove them to use the file's own leakage."
            )
        return lambda batch: batch.hydraulics.mean(batch.hydraulics.total_leakage)

    def _reference(self, context: Context) -> Batch | float:
        if not context.network.has_demand.any():
            raise InputError("`loss_share` is a share of the demand, and there is none. Add some.")
        if self.reference_pressure is not None:
            return self.reference_pressure.si(context.units)
        today = context.baseline.today
        if today.hydraulics.failed[0] or today.pressure[..., today.network.has_demand].mean() <= 0:
            raise InputError(
                "the network as it stands has no sound pressures to scale the losses from. Give "
                "the mean pressure at which `loss_share` holds, such as `reference_pressure: 40 m`."
            )
        return today


def _mean_demand(context: Context) -> float:
    """Today's, since growth adds no leaks."""
    network, loading = context.network, context.loading
    if context.baseline.has_growth:
        network, loading = context.baseline.today.network, context.baseline.today.task.loading
    times = range(0, max(network.times.duration, 1), network.times.pattern_step)
    demands = [case.demand for case in loading.cases] or map(network.demand_at, times)
    return float(np.mean([demand.clip(min=0).sum() for demand in demands]))
