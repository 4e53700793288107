"""The one objective that the study scores itself, since it spans all the scenarios."""

import numpy as np

from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.criteria import Objective, Score


class Reliability(Objective):
    """The chance that all the limits hold together, under the spec's `uncertainty`."""

    name = "reliability"
    sense = "max"
    dimension = "fraction"

    def needs(self) -> frozenset[str]:
        return frozenset()

    def prepare(self, context: Context) -> Score:
        """Only an upper bound. The study puts the share of its samples that hold in its place."""
        if not any(each is self for each in context.objectives):
            raise InputError(
                "`reliability` cannot be part of another objective or of a constraint. List it "
                "under `objectives`, or give `reliability` under `uncertainty`."
            )
        return lambda batch: np.ones(len(batch))
