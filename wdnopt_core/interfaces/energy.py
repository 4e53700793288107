"""What the pumps draw and what that costs, summed as in EPANET's energy report."""

import numpy as np

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.model.hydraulics import sum_over_steps
from wdnopt_core.model.network import Network
from wdnopt_core.model.units import DAY

_LEAST_SUPPLY = 0.1
"""As a share of the demand. A network that lives on its tanks has no mean cost of water."""


class EnergyBill:
    """A day of pumping for each candidate of a batch. Steady cases share the day equally.

    After a warm-up (`Task.warm_up`), it is the mean day of the rest of the run. Water that the
    tanks gain or lose in that time is then counted at its mean cost.
    """

    JOULES_A_KWH = 3.6e6

    def __init__(self, batch: Batch) -> None:
        self._network, self._solved = batch.network, batch.hydraulics
        self._days: float | Floats = (
            batch.network.times.duration / DAY if batch.task.loading.extended else 1
        )
        self._seconds = batch.counted_seconds
        if batch.task.warm_up:
            self._days = _days_of_supply(batch)[:, None]

    @staticmethod
    def prices(network: Network, time: Floats | Ints) -> Floats:
        """Per kWh, at these times of the run, with a last axis for the pumps."""
        period = (time.astype(np.intp) + network.times.pattern_start) // network.times.pattern_step
        patterns = (*network.patterns, np.ones(1))
        used = {pump.price_pattern for pump in network.pumps}
        factors = {each: patterns[each][period % len(patterns[each])] for each in used}
        prices = np.empty((*time.shape, len(network.pumps)), order="F")
        for number, pump in enumerate(network.pumps):
            prices[..., number] = pump.price * factors[pump.price_pattern]
        return prices

    @property
    def energy(self) -> Floats:
        """In joules, shape (candidates, pumps)."""
        return self._daily(self._solved.pump_power)

    @property
    def cost(self) -> Floats:
        """Of that energy, by candidate and pump. A step keeps the price at which it began."""
        prices = self.prices(self._network, self._solved.time)
        return self._daily(self._solved.pump_power * prices) / self.JOULES_A_KWH

    @property
    def peak(self) -> Floats:
        """In watts, of all the pumps together. The state at the very end of a run sets none."""
        power = self._solved.pump_power.sum(axis=2)
        return np.asarray((power * (self._seconds > 0)).max(axis=1))

    @property
    def demand_charge(self) -> Floats:
        return self._network.energy.demand_charge * self.peak / 1000

    @property
    def total(self) -> Floats:
        """By candidate: the cost of the energy, plus the demand charge."""
        return np.asarray(self.cost.sum(axis=1) + self.demand_charge)

    def _daily(self, rate: Floats) -> Floats:
        return np.divide(sum_over_steps(rate * self._seconds[..., None]), self._days, order="C")


def _days_of_supply(batch: Batch) -> Floats:
    """By candidate: for how many days the water that came in after the warm-up would last."""
    solved, seconds = batch.hydraulics, batch.counted_seconds
    drawn = solved.total_demand + (solved.total_leakage if batch.network.has_leaks else 0)
    used = sum_over_steps(drawn * seconds)
    levels = batch.tank_level
    first = levels[np.arange(len(batch)), (seconds > 0).argmax(axis=1)]
    stored = np.zeros(len(batch))
    for column, tank in enumerate(batch.network.tanks):
        stored += tank.volume(levels[:, -1, column]) - tank.volume(first[:, column])
    share = np.divide(used + stored, used, out=np.ones(len(batch)), where=used > 0)
    days = (batch.network.times.duration - batch.task.warm_up) / DAY
    return np.asarray(days * np.maximum(share, _LEAST_SUPPLY))
