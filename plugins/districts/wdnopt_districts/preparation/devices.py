"""What a meter or a valve costs on each link."""

import numpy as np
from numpy.typing import NDArray

from wdnopt_core import Bools, Floats, Network, Table, under
from wdnopt_districts.graph.mains import Mains
from wdnopt_districts.kernel.layout import EXTRA_INLET, INLET, VALVE

# Inch sizes are 1.6% above their metric names, and take the same fittings: 6 in is DN 150.
_NOMINAL = 1.02


class Prices:
    """A link takes the smallest device that is as wide as it is."""

    def __init__(self, table: Table, mains: Mains) -> None:
        self._table, self._network = table, mains.network
        with under("devices"):
            sizes = table.numbers("diameter", "diameter", mains.network.units, sign="positive")
            meters = table.numbers("meter_cost", sign="not negative")
            valves = table.numbers("valve_cost", sign="not negative")
            for row in range(len(sizes)):
                if sizes[row] in sizes[:row]:
                    raise table.error("this diameter is listed twice. Keep one row.", row)
        by_size = np.argsort(sizes)
        fitting = np.searchsorted(sizes[by_size] * _NOMINAL, _bore(mains.network))
        rows = by_size[np.minimum(fitting, len(sizes) - 1)]
        self.too_wide: Bools = fitting == len(sizes)
        """By link: whether no device fits."""
        self.size: Floats = sizes[rows]
        """By link."""
        self.cost: Floats = np.zeros((len(rows), EXTRA_INLET + 1))
        """Shape (links, devices)."""
        self.cost[:, VALVE] = np.where(mains.has_valve, 0, valves[rows])
        self.cost[:, INLET] = self.cost[:, EXTRA_INLET] = meters[rows]

    def require(self, needed: Bools) -> None:
        """Refuse the table unless it has a device for each of these links."""
        links, show = self._network.links, self._network.units.show
        with under("devices"):
            for link in np.flatnonzero(needed & self.too_wide):
                raise self._table.error(
                    f"no device fits link {links.ids[link]}, of "
                    f"{show(links.diameter[link], 'diameter')}. Add a row of that size, or put "
                    "the link on the trunk."
                )

    def total(self, device: NDArray[np.int8]) -> Floats:
        """By candidate, from devices of shape (candidates, links)."""
        candidate, link = np.nonzero(device)
        costs = self.cost[link, device[candidate, link]]
        return np.bincount(candidate, costs, len(device)).astype(np.float64)


def _bore(network: Network) -> Floats:
    """Files often give a valve a nominal, huge diameter. Its meter goes in the pipe beside it."""
    links, widest = network.links, np.zeros(len(network.nodes))
    for ends in (links.start, links.end):
        np.maximum.at(widest, ends[links.is_pipe], links.diameter[links.is_pipe])
    beside = np.maximum(widest[links.start], widest[links.end])
    return np.where(beside > 0, np.minimum(links.diameter, beside), links.diameter)
