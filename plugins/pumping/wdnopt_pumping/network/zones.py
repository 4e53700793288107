"""The parts of a network that only pumps join."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import Floats, Ints, LinkKind, Network


@dataclass(frozen=True, eq=False)
class Zones:
    of_node: Ints
    holds: Floats
    """Shape (tanks, zones): 1 where the tank is in the zone."""
    depth: Ints
    """By zone: the most pumps that water passes on its way there."""

    @staticmethod
    def of(network: Network) -> "Zones":
        links = network.links
        is_pump = links.kind == LinkKind.PUMP
        names, of_node = np.unique(network.pump_zones(), return_inverse=True)
        source, target = of_node[links.start[is_pump]], of_node[links.end[is_pump]]
        depth = np.zeros(len(names), np.intp)
        for _ in names:
            np.maximum.at(depth, target, depth[source] + (source != target))
        holds = np.eye(len(names))[of_node[[tank.node for tank in network.tanks]]]
        return Zones(of_node, holds, depth)

    @property
    def count(self) -> int:
        return len(self.depth)
