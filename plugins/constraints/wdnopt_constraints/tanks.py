"""Limits on the water level in tanks."""

from typing import Self

import numpy as np
from pydantic import model_validator

from wdnopt_constraints.element_limit import ElementLimit
from wdnopt_core import (
    Bools,
    Context,
    Floats,
    Fraction,
    Length,
    Limit,
    Network,
    NodeKind,
    Nodes,
    NodeSelection,
    listing,
)


class _TankLimit(ElementLimit):
    noun = "tank"
    measure = "level"
    dimension = "length"

    tanks: NodeSelection = NodeSelection()
    """Where the limit applies. The default is every tank."""
    above_least: Length | None = None
    """In place of `value`: the height above each tank's least level, such as `0.5 m`."""
    share: Fraction | None = None
    """In place of `value`: a share of each tank's range of levels, such as `20%`."""

    @model_validator(mode="after")
    def _has_one_value(self) -> Self:
        if sum(each is not None for each in (self.value, self.above_least, self.share)) > 1:
            raise ValueError("give only one of `value`, `above_least` and `share`.")
        return self

    @property
    def _has_value(self) -> bool:
        return (self.value, self.above_least, self.share) != (None, None, None)

    def _values(self, context: Context) -> Floats | float:
        least, most = _levels(context.network)
        if self.above_least is not None:
            return np.asarray(least + self.above_least.si(context.units))
        if self.share is not None:
            return np.asarray(least + self.share * (most - least))
        return super()._values(context)

    def limit(self, context: Context) -> Limit:
        limit, (least, most) = super().limit(context), _levels(context.network)
        is_idle = limit.values <= least if self.side == "min" else limit.values >= most
        # A design may give these other levels.
        is_idle[context.plan.levers.tanks] = False
        if is_idle.any():
            names = listing(context.network.nodes.ids[node] for node in np.flatnonzero(is_idle))
            context.note(
                f"{self.name} checks nothing at these tanks, as their own range keeps them within "
                f"it: {names}. `value` is measured from the floor; use `above_least` or `share`."
            )
        return limit

    def needs(self) -> frozenset[str]:
        return frozenset({"extended_period"})

    def _eligible(self, network: Network) -> tuple[Nodes, Bools]:
        return network.nodes, np.asarray(network.nodes.kind == NodeKind.TANK)

    def _selected(self, context: Context) -> Bools:
        return self.tanks.mask(context.network, self._eligible(context.network)[1], self.noun)


class MinTankLevel(_TankLimit):
    """The lowest level that tanks may reach."""

    name = "min_tank_level"
    side = "min"

    value: Length | None = None
    """Above the floor, such as `1.5 m`."""


class MaxTankLevel(_TankLimit):
    """The highest level that tanks may reach."""

    name = "max_tank_level"
    side = "max"

    value: Length | None = None
    """Above the floor, such as `4.5 m`."""


def _levels(network: Network) -> Floats:
    """Shape (2, nodes): each tank's least and greatest level, and NaN at other nodes."""
    levels = np.full((2, len(network.nodes)), np.nan)
    for tank in network.tanks:
        levels[:, tank.node] = tank.min_level, tank.max_level
    return levels
