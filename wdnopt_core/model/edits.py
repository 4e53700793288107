"""Changes to a network's text, by id and in SI units. Whatever is not named stays as it is."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

from wdnopt_core.errors import InputError
from wdnopt_core.model.network import LinkKind
from wdnopt_core.model.operation import Control, Curve, PressureDemand, Rule


@dataclass(frozen=True)
class PipeEdit:
    """Changes to a pipe that exists. A field that is None stays as it is in the file."""

    diameter: float | None = None
    roughness: float | None = None
    is_open: bool | None = None
    length: float | None = None
    end: str | None = None
    start: str | None = None
    minor_loss: float | None = None


@dataclass(frozen=True)
class ValveEdit:
    """How a valve starts the run: regulating at `setting`, or else held open or closed."""

    setting: float | None = None
    """Metres of pressure, or m³/s for an FCV, or a TCV's loss coefficient."""
    is_open: bool | None = None
    diameter: float | None = None


@dataclass(frozen=True)
class PumpEdit:
    """Changes to a pump that exists. A field that is None stays as it is in the file."""

    head_curve: Curve | None = None
    """(flow, head) points, read as EPANET reads a curve of one, three or more."""
    efficiency_curve: Curve | None = None
    """(flow, fraction) points. One point is a constant efficiency."""
    speed: float | None = None
    is_open: bool | None = None


@dataclass(frozen=True)
class TankEdit:
    """Levels are measured from the tank's elevation. A diameter replaces a volume curve."""

    diameter: float | None = None
    initial_level: float | None = None
    min_level: float | None = None
    max_level: float | None = None
    elevation: float | None = None


@dataclass(frozen=True)
class NewPipe:
    """A pipe that a design adds, from the node `start` to the node `end`."""

    id: str
    start: str
    end: str
    length: float
    diameter: float
    roughness: float
    is_open: bool = True
    vertices: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class NewValve:
    """A valve that a design adds, from the node `start` to the node `end`."""

    id: str
    start: str
    end: str
    kind: LinkKind
    diameter: float
    setting: float
    """As in `ValveEdit`."""
    is_open: bool | None = None
    """None lets it regulate. True holds it open, and False closed."""
    minor_loss: float = 0.0


@dataclass(frozen=True)
class NewPump:
    """It pays the file's global price for energy, unless it is `priced_like` another pump."""

    id: str
    start: str
    end: str
    head_curve: Curve
    efficiency_curve: Curve = ()
    is_open: bool = True
    priced_like: str | None = None


@dataclass(frozen=True)
class NewJunction:
    """A junction that a design adds. It has no demand."""

    id: str
    elevation: float
    xy: tuple[float, float] | None = None
    pattern: str | None = None
    """For any demand that it is given. The default is the file's."""


@dataclass(frozen=True)
class NewTank:
    """A cylindrical tank that a design adds. Its levels are measured from `elevation`."""

    id: str
    elevation: float
    initial_level: float
    min_level: float
    max_level: float
    diameter: float
    xy: tuple[float, float] | None = None


@dataclass(frozen=True)
class Tariff:
    """Prices per kWh for every pump, in place of the file's."""

    prices: tuple[tuple[int, float], ...]
    """(seconds after midnight, price from then on), in order; the last runs on past midnight."""
    demand_charge: float | None = None
    days: int = 1
    """After so many the prices repeat. Their times count from the midnight before the run."""


@dataclass(frozen=True)
class Edits:
    """Changes to a network. `a | b` holds both, and is refused where they contradict each other.

    An edit, a control or a rule may name an element that the same edits add.
    """

    pipes: Mapping[str, PipeEdit] = field(default_factory=dict)
    new_pipes: tuple[NewPipe, ...] = ()
    new_junctions: tuple[NewJunction, ...] = ()
    node_tags: Mapping[str, str] = field(default_factory=dict)
    link_tags: Mapping[str, str] = field(default_factory=dict)
    released_pumps: tuple[str, ...] = ()
    """Pumps freed from the file's controls, rules and speed patterns."""
    new_controls: tuple[Control, ...] = ()
    """They come last in `Network.controls`, in this order."""
    tariff: Tariff | None = None
    duration: int | None = None
    hydraulic_step: int | None = None
    valves: Mapping[str, ValveEdit] = field(default_factory=dict)
    pumps: Mapping[str, PumpEdit] = field(default_factory=dict)
    tanks: Mapping[str, TankEdit] = field(default_factory=dict)
    new_valves: tuple[NewValve, ...] = ()
    new_pumps: tuple[NewPump, ...] = ()
    new_tanks: tuple[NewTank, ...] = ()
    released_links: tuple[str, ...] = ()
    """As `released_pumps`, for links of any kind."""
    new_rules: tuple[Rule, ...] = ()
    """They come last in `Network.rules`, in this order."""
    demand_factor: float | None = None
    """Multiplies every demand, on top of the file's own multiplier."""
    start_offset: int | None = None
    """Seconds of the file's run to skip. The clock, patterns and timed controls all move."""
    pressure_demand: PressureDemand | None = None
    """Makes demand depend on pressure."""
    emitters: Mapping[str, float] = field(default_factory=dict)
    """By junction, as in `Nodes.emitter`."""
    emitter_exponent: float | None = None
    demand_shares: Mapping[int, float] = field(default_factory=dict)
    """By pattern step, from 0 and then repeating: a factor on every demand that is above zero."""
    demands: Mapping[str, float] = field(default_factory=dict)
    """By junction: its base demand, after every multiplier. It keeps its patterns."""
    is_damped: bool | None = None
    """Gives the solver damping and more trials, for a model that at times fails to converge."""

    def __or__(self, other: "Edits") -> "Edits":
        changes: dict[str, Any] = {}
        for name in (each.name for each in fields(self)):
            ours, theirs = getattr(self, name), getattr(other, name)
            if isinstance(ours, tuple):
                changes[name] = _joined(ours, theirs, name)
            else:
                changes[name] = _merged(ours, theirs, name)
        return replace(self, **changes)

    def followed_by(self, later: "Edits") -> "Edits":
        """Both, as if `later` were written into the file after these, so that its values win."""
        growth = later.demand_factor or 1.0
        changes: dict[str, Any] = {
            "demand_factor": later.demand_factor and growth * (self.demand_factor or 1.0),
            "demands": {**{n: growth * flow for n, flow in self.demands.items()}, **later.demands},
        }
        return _overlaid(self, replace(later, **changes))  # type: ignore[no-any-return]


def _overlaid(below: Any, above: Any) -> Any:
    if below is None or above is None:
        return below if above is None else above
    if isinstance(below, Mapping):
        return {key: _overlaid(below.get(key), above.get(key)) for key in {**below, **above}}
    if isinstance(below, Edits | PipeEdit | ValveEdit | PumpEdit | TankEdit):
        changes: dict[str, Any] = {
            key: _joined(value, getattr(above, key), key)
            if isinstance(below, Edits) and isinstance(value, tuple)
            else _overlaid(value, getattr(above, key))
            for key, value in vars(below).items()
        }
        return replace(below, **changes)
    return above


def _joined(ours: tuple[Any, ...], theirs: tuple[Any, ...], name: str) -> tuple[Any, ...]:
    known = set(ours)
    fresh = [each for each in theirs if each not in known]
    ids = {each.id for each in ours if hasattr(each, "id")}
    for each in fresh:
        if getattr(each, "id", None) in ids:
            raise InputError(f"two sets of edits add {each.id} to {name}. Give one another id.")
    return (*ours, *fresh)


def _merged(ours: Any, theirs: Any, name: str) -> Any:
    if ours is None or theirs is None or ours == theirs:
        return theirs if ours is None else ours
    if isinstance(ours, Mapping):
        keys = {**ours, **theirs}
        return {key: _merged(ours.get(key), theirs.get(key), f"{name} {key}") for key in keys}
    if is_dataclass(ours) and not isinstance(ours, type):
        pairs = ((key, value, getattr(theirs, key)) for key, value in vars(ours).items())
        return replace(ours, **{key: _merged(a, b, f"{name}, {key}") for key, a, b in pairs})
    raise InputError(f"two sets of edits disagree on {name}: {ours} and {theirs}. Keep one.")
