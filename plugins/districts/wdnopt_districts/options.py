"""The options of `districts`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from wdnopt_core import (
    Fraction,
    LinkSelection,
    Measured,
    Options,
    Quantity,
    Table,
)


def _auto_as_none(value: Any) -> Any:
    return None if value == "auto" else value


class DistrictOptions(Options):
    devices: Table
    """Prices by size: `diameter_mm` or `diameter_in`, `meter_cost` and `valve_cost`."""
    trunk: Annotated[LinkSelection | None, BeforeValidator(_auto_as_none)] = None
    """The mains that feed the districts and belong to none: a list of ids, or terms such as
    `{min_diameter: 300 mm}`. The default, `auto`, finds them by flow and diameter."""
    max_inlets: Annotated[int, Field(ge=1, le=1000)] = 1
    """The most meters through which water enters one district."""
    move_boundaries: bool | None = None
    """Whether the search may shift boundaries off the paths of least resistance. The default is
    that it may if `max_inlets` is above 1 or `cascade` is set."""
    cascade: bool = False
    """Whether a district may be fed through another, with no inlet from the trunk."""
    all_day: bool = True
    """Whether, beside steady cases, the limits must hold over the file's period, or a day of its
    patterns, with tanks that still fill."""
    never_close: LinkSelection | None = None
    """Pipes that must stay open. On a boundary they get a meter."""
    existing_valves: LinkSelection | None = None
    """Pipes that have a valve already, and cost nothing to close."""
    absorb_small_areas: bool = False
    """Whether areas too small for a district join the trunk. With `trunk: auto` they always do."""
    meter_trunk: bool = False
    """Whether the consumers along the trunk get districts too, with a meter wherever the trunk
    enters or leaves one. Their inlets are counted by the flows with no works."""
    connections: Table | None = None
    """Columns `id` and `connections`: how many service connections each junction stands for."""
    demand_per_connection: Annotated[Quantity, Measured("flow", "positive")] | None = None
    """Estimates the connections from the mean demand, where there is no table of them."""
    loss_share: Fraction | None = None
    """For the report, where the file has no leakage data: the share of its demand lost today.
    The default is that of the objective `leakage`, or else 30%."""
    n1: Annotated[float, Field(gt=0, le=3)] | None = None
    """In that estimate, leakage varies as pressure to this power. The default is that
    objective's, or else 1."""
    first_design: Literal["improved", "largest_districts"] = "improved"
    """Where a search starts: Corrêa's largest districts, or a descent that improves every area."""

    @model_validator(mode="after")
    def _one_count_of_connections(self) -> Self:
        if self.connections is not None and self.demand_per_connection is not None:
            raise ValueError("give `connections` or `demand_per_connection`, not both.")
        return self

    @property
    def boundaries_move(self) -> bool:
        if self.move_boundaries is None:
            return self.max_inlets > 1 or self.cascade
        return self.move_boundaries
