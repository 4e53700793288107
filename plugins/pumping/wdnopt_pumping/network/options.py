"""The options of `pump_schedule`."""

from typing import Annotated, Literal

from pydantic import Field

from wdnopt_core import (
    Fraction,
    Id,
    LinkSelection,
    Measured,
    Options,
    Quantity,
    Table,
    Time,
)

Speeds = Annotated[tuple[Annotated[float, Field(gt=0, le=5)], ...], Field(min_length=1)]


class ScheduleOptions(Options):
    step: Time = Quantity(1, "h", "time")
    """How often a pump may be switched."""
    duration: Time | None = None
    """The period to schedule. The default is the file's, or 24 h if it has none."""
    pumps: LinkSelection = LinkSelection()
    """The pumps to decide. The default is all; the rest keep the file's operation."""
    links: LinkSelection | None = None
    """Valves and pipes to open and close, which are decided as the pumps are."""
    speeds: Speeds | dict[Id, Speeds] | None = None
    """Relative speeds to choose from, such as `[0.8, 0.9, 1]`; or such a list for each pump named.
    The default is the file's own speed."""
    triggers: dict[Id, Id] | Literal["existing"] = {}
    """Pumps to switch on a tank's level in place of the clock, each with its tank: `{P1: T1}`.
    `existing` takes those that the file switches so, and leaves the rest as they are."""
    by_tariff_period: bool = False
    """Whether trigger levels may differ from one period of the tariff to the next."""
    level_step: Annotated[Quantity, Measured("length", "positive")] | None = None
    """The spacing of the trigger levels. The default is 1/40 of the tank's range."""
    tariff: Table | None = None
    """Prices for every pump, in place of the file's: rows of `from`, a clock time, and `price`, per
    kWh from then on."""
    demand_charge: Annotated[float, Field(ge=0)] | None = None
    """The cost a day of each kW of the peak, in place of the file's."""
    fine_step: bool = True
    """Whether the limits must also hold at a fine time step, at the same cost within 1%. With
    `false`, only the file's step counts, as in the literature."""
    demand_margin: Fraction | None = None
    """The limits must also hold with every demand this much higher, and lower, such as `5%`."""
    must_repeat: bool = False
    """Whether a day's schedule must hold when it is run for a week. If not, that is preferred."""
    pump_limits: bool = True
    """Whether a pump is kept from running against a shut outlet, or off the end of its curve."""
