"""What each pump draws and costs in one simulated design."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import DAY, Batch, Floats, Ints, Network

_JOULES_A_KWH = 3.6e6


def prices_at(network: Network, times: Floats | Ints) -> Floats:
    """Per kWh, shape (times, pumps)."""
    patterns = [pump.price_pattern for pump in network.pumps]
    factors = np.array([network.multipliers(time)[patterns] for time in times])
    return np.asarray(factors * [pump.price for pump in network.pumps])


@dataclass(frozen=True, eq=False)
class Accounts:
    """For a day, by pump."""

    running: Floats
    volume: Floats
    energy: Floats
    cost: Floats
    peak: float
    """Of all the pumps together."""
    demand_charge: float

    @staticmethod
    def of(design: Batch) -> "Accounts":
        network, solved = design.network, design.hydraulics
        seconds = solved.duration[0] * DAY / network.times.duration
        flow, power = solved.flow[0][:, [pump.link for pump in network.pumps]], solved.pump_power[0]
        peak = float(power[seconds > 0].sum(axis=1).max(initial=0))
        return Accounts(
            running=seconds @ (flow != 0),
            volume=seconds @ flow,
            energy=seconds @ power,
            cost=seconds @ (power * prices_at(network, solved.time[0])) / _JOULES_A_KWH,
            peak=peak,
            demand_charge=network.energy.demand_charge * peak / 1000,
        )

    @property
    def total(self) -> float:
        return float(self.cost.sum()) + self.demand_charge
