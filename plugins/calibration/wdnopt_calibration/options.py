"""How a spec gives its readings, and says what may be fitted."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wdnopt_core import (
    Id,
    LinkSelection,
    Measured,
    NodeSelection,
    Options,
    Quantity,
    Table,
)

Measure = Literal["pressure", "head", "flow", "level", "status", "hydrant_flow"]
_Positive = Annotated[float, Field(gt=0)]


class Readings(Options):
    """One table of readings, all of one kind."""

    table: Table
    """A column of times, and then one for each element; or the columns `time`, `id` and `value`."""
    measure: Measure
    """`status` is a pump's or a valve's, with 0 for off. `hydrant_flow` is drawn in a test."""
    unit: str | None = None
    """Such as `m`, `psi` or `m3/h`. A unit in a header beats it. The default is the file's."""
    ids: dict[str, Id] = {}
    """The element for each logger whose name is not its id: `{PT101: J12}`."""
    ignore: tuple[Id, ...] = ()
    """Loggers, or other columns, to leave out."""
    inflow: bool = False
    """Whether these flows are all that enters the network. Demand is then scaled to their sum."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.inflow and self.measure != "flow":
            raise ValueError("`inflow` is for `measure: flow`. Remove it.")
        if self.unit and self.measure == "status":
            raise ValueError("a status has no unit. Remove it.")
        return self


class Roughness(Options):
    """Which pipes' roughness is fitted, and within what range."""

    min: _Positive | None = None
    """In the file's own terms. The default for Hazen-Williams is 40, or below the file's."""
    max: _Positive | None = None
    """The default for Hazen-Williams is 150, or above the file's."""
    pipes: LinkSelection = LinkSelection()
    """The pipes to fit."""
    by: Literal["pipe", "size", "tag", "roughness", "material", "age"] = "pipe"
    """With any but `pipe`, all the pipes of a group change by one factor. `material` and `age`
    come from the spec's `pipe_records`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min and self.max and self.min >= self.max:
            raise ValueError("`min` must be below `max`.")
        return self


class Demand(Options):
    """How demand is fitted: one factor for each area, times one for each hour of the day."""

    areas: dict[Id, NodeSelection] | None = None
    """By name. The default is the zones that pumps and control valves part."""
    hourly: bool = False
    """Whether each hour of the day gets a factor too."""


class CalibrationOptions(Options):
    readings: tuple[Readings, ...] = ()
    """What was measured. Tank levels, source heads and pump states also drive the model."""
    start: str | None = None
    """For dated readings: when the file's run starts. The default is on the first reading's day."""
    fit_until: Annotated[Quantity, Measured("time", "positive")] | None = None
    """Readings from this time of the run on are only for checking, and for finding what changed."""
    roughness: Roughness | Literal[False] = Roughness()
    """What may be done to the pipes' roughness; or `false`, to leave it."""
    demand: Demand | bool | None = None
    """Whether to fit demand, and how. The default is by zone, if flows were measured."""
    valves: bool = True
    """Whether to fit the loss of each throttle control valve."""
    offsets: Annotated[Quantity, Measured("pressure", "positive")] | None = None
    """How far a pressure logger may well be out, such as `0.3 m`. Each then gets an offset."""
    suspects: bool = True
    """Whether to look for a throttled valve, a leak or a wrong logger."""
    new_loggers: Annotated[int, Field(ge=0, le=200)] = 0
    """How many places to suggest for more pressure loggers."""

    @model_validator(mode="after")
    def _no_key_is_idle(self) -> Self:
        for key in ("start", "fit_until", "offsets", "demand"):
            if getattr(self, key) and not self.readings:
                raise ValueError(f"`{key}` needs `readings`. Add some, or remove it.")
        return self
