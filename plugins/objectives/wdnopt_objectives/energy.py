"""What the pumps draw and what that costs, a day."""

from wdnopt_core import Context, EnergyBill, InputError, Network, Objective, Score


class Energy(Objective):
    """The electricity that the pumps use in a day. Steady cases share the day equally."""

    name = "energy"
    dimension = "energy"

    def prepare(self, context: Context) -> Score:
        _require_pumps(context.network, self.name)
        return lambda batch: EnergyBill(batch).energy.sum(axis=1)


class EnergyCost(Objective):
    """What a day of pumping costs: energy at each pump's price, plus the demand charge."""

    name = "energy_cost"
    dimension = "money"
    unit = "a day"

    def prepare(self, context: Context) -> Score:
        network = context.network
        _require_pumps(network, self.name)
        if not has_prices(network):
            raise InputError(
                "no pump has a price, so every design would cost nothing. Give the file a "
                "`Global Price` under [ENERGY], give pump_schedule a `tariff`, or use `energy`."
            )
        return lambda batch: EnergyBill(batch).total


def has_prices(network: Network) -> bool:
    return bool(network.energy.demand_charge or any(pump.price for pump in network.pumps))


def _require_pumps(network: Network, name: str) -> None:
    if not network.pumps:
        raise InputError(f"the network has no pumps, so {name} is always 0. Remove this objective.")
