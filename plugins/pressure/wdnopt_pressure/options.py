"""The options of `pressure_valves`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wdnopt_core import Fraction, LinkSelection, Measured, Options, Quantity, Table

_Count = Annotated[int, Field(ge=0, le=30)]
_Price = Annotated[float, Field(ge=0)]


class ValveOptions(Options):
    valves: LinkSelection | None = None
    """The file's PRVs to set, or `[]` for none. The default is each that regulates, unless a rule,
    a level or a pressure operates it."""
    step: Annotated[Quantity, Measured("time", "positive")] | None = None
    """How often a setting may change, such as `1 h`. The default is one setting for the day."""
    day_and_night: bool = False
    """Whether each valve has two settings. The two times are chosen too, in steps of `step`, or
    else of 1 h."""
    min_setting: Annotated[Quantity, Measured("pressure")] | None = None
    """The lowest setting. The default is 0."""
    max_setting: Annotated[Quantity, Measured("pressure", "positive")] | None = None
    """The highest setting. The default is the highest pressure in the network today."""
    setting_step: Annotated[Quantity, Measured("pressure", "positive")] | None = None
    """The spacing of the settings. The default is about 1 cm, as a round number."""
    margin: Annotated[Quantity, Measured("pressure", "positive")] | None = None
    """Added to each least pressure, where the network has it to spare. A valve drifts a little."""
    new_valves: _Count = 0
    """The most valves to add. One that gains nothing is left out."""
    candidates: LinkSelection = LinkSelection()
    """The pipes that may take a new valve. `{exclude: [P1, P2]}` bars some."""
    on_feeds: bool = True
    """Whether a new valve may stand on a pumping main, or on a main that feeds a tank."""
    min_flow: Annotated[Quantity, Measured("flow", "positive")] | None = None
    """The least that a new valve must pass at its busiest, such as `0.5 L/s`."""
    min_drop: Annotated[Quantity, Measured("pressure", "positive")] | None = None
    """The least that a new valve must take off at some time, such as `2 m`."""
    only_at: Literal["inlets"] | None = None
    """In a study with `districts`, `inlets` puts new valves only where a district is fed."""
    prices: Table | None = None
    """Columns `diameter_mm` or `diameter_in`, and `cost`. A pipe takes the smallest valve that is
    as wide as it is."""
    closed_pipes: _Count = 0
    """The most pipes to close, to make a zone."""
    closable: LinkSelection = LinkSelection()
    """The pipes that may be closed."""
    closing_cost: _Price = 0.0
    """For each pipe that is closed."""
    loss_share: Annotated[Fraction, Field(gt=0, lt=1)] | None = None
    """For a file with no leakage data: the share of its outflow that leaks today, such as `25%`.
    That much of the demand becomes emitters along the pipes."""
    n1: Annotated[float, Field(gt=0, le=3)] | None = None
    """Their exponent: about 0.5 for rigid pipes, and 1.5 for plastic. The default is 1."""
    water_price: _Price | None = None
    """Per cubic metre, for the payback time. The default is that of `lifetime_cost`."""
    max_pressure_drop: Fraction = 0.67
    """A valve that takes off more than this share of its inlet pressure gets a caution."""

    @model_validator(mode="after")
    def _no_key_is_idle(self) -> Self:
        if self.n1 is not None and self.loss_share is None:
            raise ValueError("`n1` shapes the emitters of a `loss_share`. Add one, or remove `n1`.")
        idle: dict[str, tuple[str, ...]] = {"closed_pipes": ("closable", "closing_cost")}
        idle |= {
            "new_valves": ("candidates", "on_feeds", "min_flow", "min_drop", "only_at", "prices")
        }
        for count, keys in idle.items():
            for key in keys if count not in self.model_fields_set else ():
                if getattr(self, key) != type(self).model_fields[key].default:
                    raise ValueError(
                        f"`{key}` does nothing without `{count}`. Add that, or remove it."
                    )
        return self
