"""The options of `pump_schedule`."""

import datetime
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from wdnopt_core import (
    DAY,
    Fraction,
    Id,
    LinkSelection,
    Measured,
    Options,
    Quantity,
    Table,
    Time,
)

WEEK = 7 * DAY

Speeds = Annotated[tuple[Annotated[float, Field(gt=0, le=5)], ...], Field(min_length=1)]


class ScheduleOptions(Options):
    settled: bool = False
    """Whether to plan the clock times and levels that repeat each week, and not one period."""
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
    kWh from then on; or a supplier's table, with dates, days of the week or other units."""
    date: datetime.date | None = None
    """The day on which the run begins, such as `2026-01-12`. The default is the tariff's first."""
    time_zone: str | None = None
    """That of the town's clock, such as `Europe/London`, for a tariff with times in another."""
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
    free_sources: bool = False
    """Whether much of the supply may move from one source to another with no caution."""

    @field_validator("time_zone")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(
                f"{name!r} is not a time zone. Write it like `Europe/London`."
            ) from None

    @model_validator(mode="after")
    def _every_key_counts(self) -> Self:
        if self.level_step and not (self.triggers or self.settled):
            raise ValueError("`level_step` is for trigger levels. Add `triggers`, or remove it.")
        if self.time_zone and self.tariff is None:
            raise ValueError("`time_zone` is for the times of a `tariff`. Add one, or remove it.")
        for key in ("duration", "triggers", "by_tariff_period", "must_repeat"):
            if self.settled and getattr(self, key):
                raise ValueError(f"`settled` plans its own levels, over two weeks. Remove `{key}`.")
        return self
