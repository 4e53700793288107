"""An estimate of what the rest of the horizon will cost, from the volume in some tanks."""

import numpy as np

from wdnopt_core import Bools, Floats, Ints
from wdnopt_pumping.tanks.requirements import Range
from wdnopt_pumping.tanks.system import System

_MOST_VALUES, _CELLS = 2e6, (60, 600)
_PENALTY = 3


class CostToGo:
    """Dynamic programming for a group of tanks taken as one, apart from the others.

    The group buys water from the others, and sells it, at the price of the cheapest intake. It
    remembers the state of its largest intake alone: 0 off, 1 on, or 1 + the periods that it must
    yet run. A table of costs has shape (those states, volumes).
    """

    def __init__(self, system: System, group: Bools, allowed: Range, min_on: Ints) -> None:
        pumps = system.pumps
        self.group = group
        self._system = system
        self._lower, self._upper = (limit[group].sum(axis=0) for limit in vars(allowed).values())
        self._kept, self._demand = system.tanks.kept[group].mean(axis=0), group @ system.demand
        self._gain = (group @ system.incidence)[:, None] * pumps.volume
        traded = pumps.running_cost / 2 + self._gain * water_price(system)
        self._cost = np.where((pumps.source < 0)[:, None], pumps.running_cost, traded)
        self._penalty = penalty(system)

        own = self._gain.mean(axis=1) * (pumps.source < 0)
        self.lead = int(own.argmax()) if own.any() and group.sum() == 1 else None
        self._states = 1 if self.lead is None else 1 + int(min_on[self.lead])
        cells = np.clip(_MOST_VALUES / (len(self._kept) * self._states * len(group)), *_CELLS)
        reach = np.abs(self._gain).sum(axis=0).max()
        low, high = self._lower.min() - reach - self._demand.max(), self._upper.max() + reach
        self._grid = np.linspace(low, high, int(cells))

        self._at_end = [self._breach(-1) + np.zeros((self._states, 1))]
        for period in range(len(self._kept) - 1, 0, -1):
            drawn = self._kept[period] * self._grid - self._demand[period]
            ahead = self._looked_up(self._stages(period, self._at_end[-1])[0], drawn)
            self._at_end.append(ahead + self._breach(period - 1))
        self._at_end.reverse()

    def after_each_pump(self, period: int) -> list[Floats]:
        """The tables that hold once each pump in turn is decided, the demand being drawn first."""
        return self._stages(period, self._at_end[period])[1:]

    def cost(self, table: Floats, state: Ints | int, volume: Floats) -> Floats:
        position = (volume - self._grid[0]) / (self._grid[1] - self._grid[0])
        cell = position.astype(np.intp).clip(0, len(self._grid) - 2)
        at = state * len(self._grid) + cell
        below = table.take(at)
        return np.asarray(below + (position - cell) * (table.take(at + 1) - below))

    def _stages(self, period: int, at_end: Floats) -> list[Floats]:
        stages = [at_end]
        for pump in reversed(range(len(self._gain))):
            off, gain = stages[-1], self._gain[pump, period]
            if not gain and pump != self.lead:
                stages.append(off)
                continue
            on = self._looked_up(off, self._grid + gain) + self._cost[pump, period]
            if pump != self.lead:
                stages.append(np.minimum(off, on))
                continue
            started = on[-1] + self._system.pumps.start_cost[pump, period]
            stages.append(np.vstack([np.minimum(off[0], [started, on[1]]), on[1:-1]]))
        return stages[::-1]

    def _looked_up(self, table: Floats, volume: Floats) -> Floats:
        return self.cost(table, np.arange(self._states)[:, None], volume)

    def _breach(self, period: int) -> Floats:
        beyond = np.maximum(self._lower[period] - self._grid, self._grid - self._upper[period])
        return np.asarray(self._penalty * np.maximum(beyond, 0))


def water_price(system: System) -> Floats:
    """By period, what a m³ costs from the cheapest intake."""
    pumps = system.pumps
    able = (pumps.source < 0)[:, None] & (pumps.volume > 0)
    price = np.divide(pumps.running_cost, pumps.volume, out=np.full(able.shape, np.inf), where=able)
    return np.asarray(np.nan_to_num(price.min(axis=0), posinf=0))


def penalty(system: System) -> float:
    """For a m³ beyond a limit: far more than it costs to pump one."""
    pumps = system.pumps
    dearest = (np.abs(pumps.running_cost) + pumps.start_cost).max() or 1.0
    return float(_PENALTY * dearest / (pumps.volume.max() or 1.0))
