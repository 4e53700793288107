"""What the pumps draw and what that costs, a day, summed as in EPANET's energy report."""

import numpy as np

from wdnopt_core import DAY, Batch, Context, Floats, InputError, Network, Objective, Score

JOULES_A_KWH = 3.6e6


class Energy(Objective):
    """The electricity that the pumps use in a day. Steady cases share the day equally."""

    name = "energy"
    dimension = "energy"

    def prepare(self, context: Context) -> Score:
        _require_pumps(context.network, self.name)
        return lambda batch: _daily(batch, batch.hydraulics.pump_power.sum(axis=2))


class EnergyCost(Objective):
    """What a day of pumping costs: energy at each pump's price, plus the demand charge."""

    name = "energy_cost"
    unit = "a day"

    def prepare(self, context: Context) -> Score:
        network = context.network
        _require_pumps(network, self.name)
        if not has_prices(network):
            raise InputError(
                "no pump has a price, so every design would cost nothing. Give the file a "
                "`Global Price` under [ENERGY], give pump_schedule a `tariff`, or use `energy`."
            )
        return energy_cost


def has_prices(network: Network) -> bool:
    return bool(network.energy.demand_charge or any(pump.price for pump in network.pumps))


def energy_cost(batch: Batch) -> Floats:
    """Σ price × power × duration, scaled to one day, plus the demand charge × the peak power."""
    solved, network = batch.hydraulics, batch.network
    rate = (solved.pump_power * _prices(network, solved.time)).sum(axis=2) / JOULES_A_KWH
    # The state at the very end of a run lasts no time, and sets no peak.
    peak = (solved.pump_power.sum(axis=2) * (solved.duration > 0)).max(axis=1)
    return np.asarray(_daily(batch, rate) + network.energy.demand_charge * peak / 1000)


def _prices(network: Network, time: Floats) -> Floats:
    """Per kWh, shape (candidates, steps, pumps). A step keeps the price at which it began."""
    period = (time.astype(np.intp) + network.times.pattern_start) // network.times.pattern_step
    patterns = (*network.patterns, np.ones(1))
    by_pump = [p.price * patterns[p.price_pattern].take(period, mode="wrap") for p in network.pumps]
    return np.stack(by_pump, axis=2)


def _daily(batch: Batch, rate: Floats) -> Floats:
    span = batch.network.times.duration if batch.task.loading.extended else DAY
    return batch.hydraulics.integrate(rate) * (DAY / span)


def _require_pumps(network: Network, name: str) -> None:
    if not network.pumps:
        raise InputError(f"the network has no pumps, so {name} is always 0. Remove this objective.")
