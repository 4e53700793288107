"""What a chart shows."""

from dataclasses import dataclass, field
from typing import ClassVar

from wdnopt_core.charts.axis import Axis


@dataclass(frozen=True)
class Chart:
    """One panel. The label of its y axis is its title."""

    COLOURS: ClassVar = (
        "#17608f", "#e08a1e", "#2e9474", "#a35aa3", "#55b0dd", "#8a6238",
        "#a3ad2e", "#e08aa8", "#4a4391", "#1f5c46", "#d4b93c", "#8b8fe0",
    )  # fmt: skip
    """They stay apart in print and to colour-blind readers."""

    @dataclass(frozen=True)
    class Line:
        name: str
        colour: str
        points: list[tuple[float, float]]
        dashed: bool = False

    @dataclass(frozen=True)
    class Span:
        """A stretch of the x axis, with a strength from 0 to 1."""

        start: float
        end: float
        strength: float
        tooltip: str = ""

    @dataclass(frozen=True)
    class Dot:
        x: float
        y: float
        colour: str

    x: Axis
    y: Axis
    lines: list[Line] = field(default_factory=list)
    bars: list[list[Span]] = field(default_factory=list)
    """For each row of the y axis."""
    shading: list[Span] = field(default_factory=list)
    shaded_by: str = ""
    dots: list[Dot] = field(default_factory=list)
    key: list[tuple[str, str]] = field(default_factory=list)
    """Each colour of the dots, and what it means."""
    key_title: str = ""
    ringed: tuple[int, str] | None = None
    """A dot to ring, and its name."""

    @property
    def named_lines(self) -> list[Line]:
        """Those of the legend: none, if there are too many to tell apart."""
        named = {line.name: line for line in self.lines if line.name}
        return list(named.values()) if len(named) <= len(self.COLOURS) else []
