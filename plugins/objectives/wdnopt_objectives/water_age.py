"""How old the water is when consumers draw it."""

import numpy as np

from wdnopt_core import DAY, Batch, Context, Floats, InputError, Objective, Score


class WaterAge(Objective):
    """The mean age of the water that consumers draw, over the last day of the run.

    All water starts at age 0, so a run must last several days for the age to settle.
    """

    name = "water_age"
    since_api = 3
    dimension = "time"

    def needs(self) -> frozenset[str]:
        return frozenset({"extended_period", "water_age"})

    def prepare(self, context: Context) -> Score:
        if not context.network.has_demand.any():
            raise InputError("the age is weighted by demand, and no junction has any. Add some.")
        return _mean_age


def _mean_age(batch: Batch) -> Floats:
    solved = batch.hydraulics
    last_day = max(batch.network.times.duration - DAY, 0)
    share = (solved.time + solved.duration - last_day) / np.maximum(solved.duration, 1)
    drawn = np.maximum(solved.demand, 0) * share.clip(0, 1)[..., None]
    return solved.integrate((drawn * batch.water_age).sum(axis=2)) / solved.integrate(
        drawn.sum(axis=2)
    )
