"""What a design costs to build and then to run."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from wdnopt_core import DAY, Context, EnergyBill, Fraction, InputError, Objective, Score
from wdnopt_objectives.combining import prepare_part
from wdnopt_objectives.energy import Energy, EnergyCost, has_prices
from wdnopt_objectives.leakage import Leakage

_Price = Annotated[float, Field(ge=0)]


class LifetimeCost(Objective):
    """The cost to build, plus the present value of the pumps' energy and of lost water.

    Each year is paid for at its end.
    """

    name = "lifetime_cost"
    dimension = "money"

    years: Annotated[int, Field(ge=1, le=1000)] = 20
    """How long the design runs."""
    discount_rate: Fraction = 0.05
    """A year, after inflation, such as `5%`."""
    days_a_year: Annotated[float, Field(gt=0, le=366)] = 365
    """How many days like the simulated one make a year. Use fewer if that is a peak day."""
    energy_price: _Price | None = None
    """Per kWh, at all hours. The default is the file's prices, as in `energy_cost`."""
    water_price: _Price | None = None
    """Per cubic metre lost. Without it, leakage costs nothing."""
    leakage: Leakage | None = None
    """The options of the objective `leakage`, where losses are to be estimated."""

    @model_validator(mode="after")
    def _leakage_has_a_price(self) -> Self:
        if self.leakage is not None and self.water_price is None:
            raise ValueError("`leakage` counts only at a price. Add a `water_price`.")
        return self

    def prepare(self, context: Context) -> Score:
        daily = self._energy(context) + self._water(context)
        if not daily:
            raise InputError(
                "the network has no pumps and lost water has no price, so nothing costs anything "
                "to run. Add a `water_price`, or use `cost`."
            )
        days = self.days_a_year * self._annuity
        return lambda batch: batch.cost + days * sum(price * use(batch) for price, use in daily)

    @property
    def _annuity(self) -> float:
        """The present value of one unit of money a year."""
        return sum((1 + self.discount_rate) ** -(year + 1) for year in range(self.years))

    def _energy(self, context: Context) -> list[tuple[float, Score]]:
        network = context.network
        if not network.pumps:
            return []
        if network.times.duration and not context.loading.extended:
            context.note(
                f"{self.name} prices the steady loading as if it lasted all day. "
                "`loading: extended` prices the file's own day."
            )
        if self.energy_price is not None:
            return [(self.energy_price / EnergyBill.JOULES_A_KWH, Energy().prepare(context))]
        if not has_prices(network):
            raise InputError("no pump has a price in the file. Add an `energy_price`, per kWh.")
        return [(1.0, EnergyCost().prepare(context))]

    def _water(self, context: Context) -> list[tuple[float, Score]]:
        if self.water_price is None:
            return []
        lost = prepare_part(self.leakage or Leakage(), context, "leakage")
        return [(self.water_price * DAY, lost)]


class YearlyCost(LifetimeCost):
    """`lifetime_cost` as equal yearly payments: a year of running, and of repaying the works."""

    name = "yearly_cost"
    since_api = 3
    unit = "a year"

    def prepare(self, context: Context) -> Score:
        present_value, annuity = super().prepare(context), self._annuity
        return lambda batch: present_value(batch) / annuity
