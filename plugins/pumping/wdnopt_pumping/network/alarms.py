"""The levels that the study's limits set for each tank, which triggers keep clear of."""

from contextlib import suppress

import numpy as np

from wdnopt_core import (
    Context,
    FixedPlan,
    InputError,
    LimitConstraint,
    Loading,
    Network,
    Site,
    Tank,
)

_CLEARANCE = 0.02
"""As a share of a tank's range."""


class Alarms:
    """By tank id, as the spec states them. A limit that the tank cannot pass is left out."""

    def __init__(self, site: Site, network: Network) -> None:
        self._ids = ids = network.nodes.ids
        self.low: dict[str, float] = {}
        self.high: dict[str, float] = {}
        context = Context(site, FixedPlan(network, 0.0), Loading(), network.head_loss)
        limits = []
        for constraint in site.constraints:
            # The study reports a constraint's fault later, at its own place in the spec.
            with suppress(InputError):
                if (
                    isinstance(constraint, LimitConstraint)
                    and "water_age" not in constraint.needs()
                ):
                    limits.append(constraint.limit(context))
        for limit in (each for each in limits if each.measure == "level"):
            for tank in network.tanks:
                name, level = ids[tank.node], float(np.atleast_2d(limit.values)[0, tank.node])
                if limit.side == "min" and level > self.low.get(name, tank.min_level):
                    self.low[name] = level
                elif limit.side == "max" and level < self.high.get(name, tank.max_level):
                    self.high[name] = level

    def clear_range(self, tank: Tank) -> tuple[float, float]:
        """The lowest level to start a pump at, and the highest to stop it at."""
        name, clearance = self._ids[tank.node], _CLEARANCE * (tank.max_level - tank.min_level)
        low, high = self.low.get(name, tank.min_level), self.high.get(name, tank.max_level)
        return low + clearance, high - clearance
