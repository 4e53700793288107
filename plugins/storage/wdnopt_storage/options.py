"""The options of `tank_sizing`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from wdnopt_core import Fraction, Id, Measured, NodeSelection, Options, Quantity, Table

_Size = Annotated[Quantity, Measured("length", "positive")]
_Elevation = Annotated[Quantity, Measured("length", "any")]


class TankSite(Options):
    """Where a new tank may stand."""

    node: Id
    """The junction that its riser joins."""
    floors: Annotated[tuple[_Elevation, ...], Field(min_length=1)] | None = None
    """The elevations of its floor to choose from. The default is seven, around today's heads."""
    depth: _Size = Quantity(5, "m", "length")
    """From its floor to its overflow."""
    riser_length: _Size = Quantity(50, "m", "length")
    """Of the pipe from the junction to the tank."""
    height_cost: Annotated[Quantity, Measured("per_length")] | None = None
    """For the height of its floor over the junction, such as `2000 per m`."""
    fixed_cost: Annotated[float, Field(ge=0)] = 0.0
    """Added to its price, such as for the land."""


class TankOptions(Options):
    catalogue: Table
    """The volumes that may be added or built: `volume_m3` and `cost`, and optionally
    `enlarge_cost` and `carbon`, in kg."""
    tanks: NodeSelection = NodeSelection()
    """The tanks that may be enlarged, or `[]` for none. The default is each that is a cylinder."""
    sites: tuple[TankSite, ...] = ()
    """Where new tanks may be built."""
    risers: Table | None = None
    """The sizes of a new tank's pipe: `diameter_mm` and `cost_per_m`, and optionally
    `carbon_per_m`. The default is the widest pipe at its junction, within the tank's price."""
    initial_fill: Annotated[Fraction, Field(gt=0, le=1)] = 0.5
    """How full a new tank starts. It must end no lower."""

    @model_validator(mode="after")
    def _has_no_idle_key(self) -> Self:
        for key in () if self.sites else ("risers", "initial_fill"):
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"`{key}` is for new tanks. Add `sites`, or remove it.")
        return self
