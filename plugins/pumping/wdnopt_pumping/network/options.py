"""The options of `pump_schedule`."""

from typing import Annotated

from pydantic import Field

from wdnopt_core import (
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
    speeds: Speeds | dict[Id, Speeds] | None = None
    """Relative speeds to choose from, such as `[0.8, 0.9, 1]`; or such a list for each pump named.
    The default is the file's own speed."""
    triggers: dict[Id, Id] = {}
    """Pumps to switch on a tank's level in place of the clock, each with its tank: `{P1: T1}`."""
    level_step: Annotated[Quantity, Measured("length", "positive")] | None = None
    """The spacing of the trigger levels. The default is 1/40 of the tank's range."""
    tariff: Table | None = None
    """Prices for every pump, in place of the file's: rows of `from`, a clock time, and `price`, per
    kWh from then on."""
    demand_charge: Annotated[float, Field(ge=0)] | None = None
    """The cost a day of each kW of the peak, in place of the file's."""
