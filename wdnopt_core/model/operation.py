"""How a network runs over time: its clock, tanks, pumps, prices and controls. All SI."""

from dataclasses import dataclass
from typing import Literal

from wdnopt_core.model.units import HOUR

Curve = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Times:
    """Seconds."""

    duration: int = 0
    hydraulic_step: int = HOUR
    pattern_step: int = HOUR
    pattern_start: int = 0
    report_step: int = HOUR
    clock_start: int = 0


@dataclass(frozen=True)
class Tank:
    """Levels are measured from the node's elevation."""

    node: int
    initial_level: float
    min_level: float
    max_level: float
    diameter: float
    can_overflow: bool = False


@dataclass(frozen=True)
class Pump:
    """Patterns are indices into `Network.patterns`, or -1 for none."""

    link: int
    head_curve: Curve
    """(flow, head) points as the file gives them; empty for a constant-power pump."""
    power: float
    """Watts given to the water by a constant-power pump; otherwise 0."""
    speed_pattern: int
    efficiency_curve: Curve
    """(flow, fraction) points; empty where `Energy.efficiency` holds."""
    price: float
    """Per kWh. The global price and pattern are filled in where the pump has none of its own."""
    price_pattern: int


@dataclass(frozen=True)
class Energy:
    efficiency: float = 0.75
    demand_charge: float = 0.0
    """Per kW of the peak."""


@dataclass(frozen=True)
class Control:
    """A simple control: set a link at a time, or when a node passes a level."""

    link: str
    when: Literal["below", "above", "time", "clock"]
    threshold: float
    """A tank's level or a junction's pressure; or seconds, into the run or after midnight."""
    is_open: bool
    setting: float | None = None
    """A pump's speed or a valve's setting; None for plain open or closed."""
    node: str | None = None


@dataclass(frozen=True)
class Rule:
    """A rule-based control, known by its id and the links that it acts on."""

    id: str
    links: tuple[str, ...]
