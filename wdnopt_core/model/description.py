"""The pieces from which problems and constraints describe a design. Values are SI."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict

from wdnopt_core.model.units import Dimension, Units


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


Cell = Annotated[bool | int | float | str | None, BeforeValidator(_plain)]
"""NumPy scalars become Python's, and NaN becomes None."""


class Record(BaseModel):
    """A part of the stored result."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Goal(Record):
    """An objective, as far as showing its values goes."""

    name: str
    sense: Literal["min", "max"]
    dimension: Dimension | None = None
    unit: str = ""
    gain: str = ""
    """What to call an improvement on the baseline, where "Saving" or "Gain" would mislead."""


class Margin(Record):
    """How one element stands against one constraint."""

    constraint: str = ""
    """Filled in by the study."""
    element: str
    """With its kind, such as "node 13"."""
    case: str = ""
    """The loading case or time that governs."""
    value: float
    limit: float
    spare: float
    """How far inside the limit it is; negative if it breaks it."""
    dimension: Dimension | None = None

    @property
    def lacks_water(self) -> bool:
        """Whether it is a pressure below zero, which says only that the demand cannot be met."""
        return self.dimension == "pressure" and self.value < 0 <= self.limit and self.spare < 0


THE_HYDRAULICS = "the hydraulics"
"""It ends the element of a margin that stands for a run which does not solve."""


def share_margin(element: str, value: float, limit: float = 1.0, constraint: str = "") -> Margin:
    """The margin of a share that must reach `limit`, such as that of the demand which is met."""
    return Margin(
        constraint=constraint,
        element=element,
        value=value,
        limit=limit,
        spare=value - limit,
        dimension="fraction",
    )


def tightest(margins: Iterable[Margin]) -> list[Margin]:
    """What a check shows: every breach, worst first; or, if there is none, the nearest to one."""
    ranked = sorted(margins, key=lambda margin: margin.spare)
    return [margin for margin in ranked if margin.spare < 0] or ranked[:1]


def describe_margin(margin: Margin, units: Units) -> str:
    """Such as "node 13 has 30.007 m against 30 m: 0.007 m to spare"."""
    case = case_phrase(margin.case)
    if margin.element.endswith(THE_HYDRAULICS):
        return f"{margin.element} do not solve{case}"
    undelivered = f"water cannot be delivered to {margin.element}{case}: no pressure is left"
    if margin.lacks_water:
        return f"{undelivered}, against {units.show(margin.limit, 'pressure')}"
    if margin.dimension == "pressure" and margin.value < margin.limit < 0:
        return f"{undelivered}, and it is {units.show(-margin.spare, 'pressure')} under its limit"
    value, limit, spare = (
        units.show(x, margin.dimension) for x in (margin.value, margin.limit, abs(margin.spare))
    )
    if abs(margin.spare) < 1e-8 or (margin.dimension == "pressure" and 0 < margin.spare < 1e-5):
        spare = units.show(0, margin.dimension)
    verdict = (
        "to spare" if margin.spare >= 0 else "short" if margin.value < margin.limit else "over"
    )
    return f"{margin.element} has {value} against {limit}{case}: {spare} {verdict}"


def case_phrase(case: str) -> str:
    """Such as " at time 4:00" or " in fire"; nothing for a study's only case."""
    preposition = "at" if case.startswith("time ") else "in"
    return f" {preposition} {case}" if case not in ("", "base") else ""


class Caution(Record):
    """Something that the user must know before trusting the answer."""

    kind: str
    """A fixed word for programs to read, such as "tank_empties". A result has one of each kind."""
    text: str
    elements: tuple[str, ...] = ()
    """The ids of what it is about."""
    severity: float = 0.0
    """Among those of one kind, the greatest comes first."""
    about_model: bool = False
    """Whether the user's own file has this fault too, with no design in it."""
    loses_supply: bool = False
    """Whether consumers are left without water. Such a caution comes before all others."""


class Figure(Record):
    """One headline number or fact."""

    label: str
    value: Cell
    dimension: Dimension | None = None
    unit: str = ""
    is_saving: bool = False
    """If so, it is left out for a design that is not feasible."""


class Column(Record):
    name: str
    dimension: Dimension | None = None
    values: list[Cell]


class Sheet(Record):
    """A table of results."""

    title: str
    columns: list[Column]
    totals: list[str] = []
    """The columns that add up."""

    @staticmethod
    def of(
        title: str,
        columns: Mapping[str, Iterable[Any]],
        totals: Iterable[str] = (),
        **dimensions: Dimension,
    ) -> "Sheet":
        """`Sheet.of("Pipes", {"id": ids, "length": lengths}, length="length")`."""
        return Sheet(
            title=title,
            totals=list(totals),
            columns=[
                Column(name=name, dimension=dimensions.get(name), values=list(values))
                for name, values in columns.items()
            ],
        )

    def with_columns(self, **columns: Iterable[Any]) -> "Sheet":
        """With more columns, which have no dimension, at the right."""
        added = Sheet.of(self.title, columns).columns
        return self.model_copy(update={"columns": self.columns + added})

    def __getitem__(self, name: str) -> list[Any]:
        return {column.name: column.values for column in self.columns}[name]


class Layer(Record):
    """A value for each node or link of the map: numbers, or text for categories, or None."""

    dimension: Dimension | None = None
    values: list[Cell]


class Frame(Record):
    """The map's layers at one time of a run."""

    name: str
    node_layers: dict[str, Layer]
    link_layers: dict[str, Layer]


class Timeline(Record):
    """Series over the run, for one panel of a chart."""

    title: str
    style: Literal["lines", "steps", "runs"]
    """`steps` and `runs` hold each value until the next time; `runs` shows pumps on and off."""
    times: list[float]
    """Seconds after the midnight before the run starts. The last is the end of the run."""
    series: dict[str, list[Cell]]
    """One value for each time."""
    dimension: Dimension | None = None
    unit: str = ""
    limits: dict[str, list[float]] = {}
    """By name, values to draw as dashed lines across the panel."""


class Plot(Record):
    """Curves and marked points on two axes, such as a pump's curve and where it runs."""

    title: str
    x_label: str
    y_label: str
    lines: dict[str, list[tuple[float, float]]]
    points: list[tuple[float, float]] = []
    points_show: str = "where it runs"
    """To follow "The dots show"."""
    x_dimension: Dimension | None = None
    y_dimension: Dimension | None = None


class Description(Record):
    """What is shown of one design. The reporters know no problem by name, and draw only this.

    - `figures` become headline figures.
    - Each table becomes a section, with a total under its columns that add up. One of over 30 rows
      goes into the appendix.
    - Each layer becomes a view of the map: ranges for numbers, a colour for each text, and grey for
      None. If over 40 links have a "device", the symbols show only in the views of texts.
    - The link layer "project" and the table "projects" become the first map and table.
    - `timelines` become panels on one clock. The first `steps` panel with one series shades all.

    A `Margin` whose element is "node ID", or likewise a tank, link, pipe or pump, gets a ring on
    the map.
    """

    figures: list[Figure] = []
    tables: dict[str, Sheet] = {}
    """By file name, without the suffix."""
    node_layers: dict[str, Layer] = {}
    """The study adds "pressure" (the least over the steps). A problem may add its own."""
    link_layers: dict[str, Layer] = {}
    """The study adds "diameter" (None if closed) and "velocity" (the greatest over the steps).

    A problem may add its own. Maps draw the values of one named "device" as symbols.
    """
    timelines: list[Timeline] = []
    plots: list[Plot] = []
    notes: list[str] = []
    cautions: list[Caution] = []
    """The study moves these to the head of the result, and joins those of one kind.

    So give one for each element, with its `elements` and `severity`.
    """
    frames: list[Frame] = []
    """The study adds these, hour by hour, for a run over time."""

    def __or__(self, other: "Description") -> "Description":
        return Description(
            figures=self.figures + other.figures,
            tables=self.tables | other.tables,
            node_layers=self.node_layers | other.node_layers,
            link_layers=self.link_layers | other.link_layers,
            timelines=self.timelines + other.timelines,
            plots=self.plots + other.plots,
            notes=self.notes + other.notes,
            cautions=self.cautions + other.cautions,
            frames=self.frames or other.frames,
        )
