"""Limits on the water level in tanks, measured from each tank's floor."""

import numpy as np

from wdnopt_constraints.element_limit import ElementLimit
from wdnopt_core import Bools, Context, Length, Network, NodeKind, Nodes, NodeSelection


class _TankLimit(ElementLimit):
    noun = "tank"
    measure = "level"
    dimension = "length"

    tanks: NodeSelection = NodeSelection()
    """Where `value` applies. The default is every tank."""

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
    """Such as `1.5 m`."""


class MaxTankLevel(_TankLimit):
    """The highest level that tanks may reach."""

    name = "max_tank_level"
    side = "max"

    value: Length | None = None
    """Such as `4.5 m`."""
