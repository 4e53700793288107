"""How a network runs over time: its clock, tanks, pumps, prices and controls. All SI."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from wdnopt_core.arrays import Floats
from wdnopt_core.model.units import DAY, HOUR

Curve = tuple[tuple[float, float], ...]

_Relation = Literal["=", "<>", "<", "<=", ">", ">="]
_RELATIONS: tuple[_Relation, ...] = ("=", "<", "<=", ">", ">=", "<>")
"""Each stands as far from the start as its opposite does from the end."""


@dataclass(frozen=True)
class Times:
    """Seconds."""

    duration: int = 0
    hydraulic_step: int = HOUR
    pattern_step: int = HOUR
    pattern_start: int = 0
    report_step: int = HOUR
    clock_start: int = 0
    rule_step: int = HOUR // 10

    @property
    def finer_step(self) -> int:
        """The hydraulic step at which designs are checked: a third, from 1 to 5 minutes."""
        return min(max(self.hydraulic_step // 3, 60), 300, self.hydraulic_step)

    def as_timed(self, controls: "Iterable[Control]", end: int) -> "list[Control]":
        """The controls on time or on the clock, in order, as times into a run that ends then."""
        timed = []
        for control in controls:
            if control.when == "time":
                timed.append(control)
            elif control.when == "clock":
                times = range(int(control.threshold - self.clock_start) % DAY, end + 1, DAY)
                timed += [replace(control, when="time", threshold=time) for time in times]
        return sorted(timed, key=lambda control: control.threshold)


@dataclass(frozen=True)
class Tank:
    """Levels are measured from the node's elevation."""

    node: int
    initial_level: float
    min_level: float
    max_level: float
    diameter: float
    can_overflow: bool = False
    volume_curve: Curve = ()
    """(level, volume) points; empty for a cylinder."""

    @property
    def has_falling_volume(self) -> bool:
        """Whether its volume curve falls somewhere, as that of no real tank can."""
        return any(upper[1] < lower[1] for lower, upper in pairwise(self.volume_curve))

    def volume(self, level: ArrayLike) -> Floats:
        """What it holds at a level."""
        if self.volume_curve:
            return np.asarray(np.interp(np.asarray(level), *np.transpose(self.volume_curve)))
        return np.asarray(math.pi / 4 * self.diameter**2 * np.asarray(level))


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
    """The file's global figures for pumping: the efficiency, and the charge on peak power."""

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
class Premise:
    """One condition of a rule, on a node, on a link or, with neither, on the whole system."""

    variable: Literal[
        "demand", "head", "level", "pressure", "fill_time", "drain_time",
        "flow", "status", "setting", "power", "time", "clock",
    ]  # fmt: skip
    relation: Literal["=", "<>", "<", "<=", ">", ">="]
    value: float | Literal["open", "closed", "active"]
    node: str | None = None
    link: str | None = None
    joined_by: Literal["and", "or"] = "and"
    """To the premises before it."""

    def negated(self) -> "Premise":
        """The opposite condition, joined by "and"."""
        opposite = _RELATIONS[-1 - _RELATIONS.index(self.relation)]
        return replace(self, relation=opposite, joined_by="and")


@dataclass(frozen=True)
class Action:
    """What a rule does to a link. `is_open` and `setting` are as in `Control`."""

    link: str
    is_open: bool
    setting: float | None = None


@dataclass(frozen=True)
class Rule:
    """A rule-based control: if the premises hold, then some actions, and otherwise others."""

    id: str
    links: tuple[str, ...]
    """Those that it acts on."""
    premises: tuple[Premise, ...] = ()
    then: tuple[Action, ...] = ()
    otherwise: tuple[Action, ...] = ()
    priority: float = 0.0

    def parts_for(self, links: Collection[str]) -> "list[Rule]":
        """Rules with no `otherwise`, which together do to these links what this one does."""
        # OR binds more tightly than AND, so the rule fails where all of one group fail.
        failures: list[tuple[Premise, ...]] = []
        for premise in self.premises:
            group = failures.pop() if failures and premise.joined_by == "or" else ()
            failures.append((*group, premise.negated()))
        parts = []
        for premises, actions in (
            (self.premises, self.then),
            *((f, self.otherwise) for f in failures),
        ):
            if own := tuple(action for action in actions if action.link in links):
                names = tuple(dict.fromkeys(action.link for action in own))
                parts.append(Rule(self.id, names, premises, own, (), self.priority))
        return parts


@dataclass(frozen=True)
class PressureDemand:
    """A junction draws its demand × ((p − minimum) / (required − minimum)) ** exponent, at most."""

    minimum: float = 0.0
    required: float = 0.1
    exponent: float = 0.5
