"""Changes to a network's text, by id and in SI units. Whatever is not named stays as it is."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from wdnopt_core.model.operation import Control


@dataclass(frozen=True)
class PipeEdit:
    diameter: float | None = None
    roughness: float | None = None
    is_open: bool | None = None
    length: float | None = None
    end: str | None = None


@dataclass(frozen=True)
class NewPipe:
    id: str
    start: str
    end: str
    length: float
    diameter: float
    roughness: float
    is_open: bool = True


@dataclass(frozen=True)
class NewJunction:
    id: str
    elevation: float
    xy: tuple[float, float] | None = None


@dataclass(frozen=True)
class Tariff:
    """Prices per kWh for every pump, in place of the file's."""

    prices: tuple[tuple[int, float], ...]
    """(seconds after midnight, price from then on), in order; the last runs on past midnight."""
    demand_charge: float | None = None


@dataclass(frozen=True)
class Edits:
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
