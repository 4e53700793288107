"""What a problem may change in a network (levers), and how each candidate sets it (settings)."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from wdnopt_core.arrays import Bools, Choices, Floats, Ints
from wdnopt_core.model.network import LinkKind, Network
from wdnopt_core.model.operation import Curve


def _none() -> Ints:
    return np.empty(0, np.intp)


def _no_pairs() -> Ints:
    return np.empty((0, 2), np.intp)


@dataclass(frozen=True, eq=False)
class Levers:
    """Fixed for a whole study, so that an evaluator can work out each option's physics once.

    The option tables have shape (pipes, options). Pad a short row by repeating its last option.
    A closed option still has a positive diameter and roughness.
    """

    KINDS: ClassVar = frozenset(
        {"pipes", "pump_controls", "controls", "links", "optional", "tanks", "pumps", "rules"}
    )

    pipes: Ints = field(default_factory=_none)
    """The link index of each pipe that candidates decide."""
    diameter: Floats = field(default_factory=lambda: np.empty((0, 1)))
    roughness: Floats = field(default_factory=lambda: np.empty((0, 1)))
    is_open: Bools = field(default_factory=lambda: np.empty((0, 1), np.bool_))
    controls: Ints = field(default_factory=_none)
    """The index in `Network.controls` of each control that candidates decide, on any link.

    A schedule is one timed control a link and step; triggers are two level controls a link.
    """
    links: Ints = field(default_factory=_none)
    """The pumps and valves whose status or setting at the start of the run is decided."""
    optional: Ints = field(default_factory=_none)
    """The links that may not be built. Such a link is then closed, whatever acts on it.

    A tank or a junction that may not be built stands behind such links.
    """
    tanks: Ints = field(default_factory=_none)
    """The node index of each tank whose size or levels are decided."""
    pumps: Ints = field(default_factory=_none)
    """The link index of each pump whose curves are decided."""
    head_curves: tuple[tuple[Curve, ...], ...] = ()
    """For each of `pumps`, the curve of each of its options, as in `Pump.head_curve`."""
    efficiency_curves: tuple[tuple[Curve, ...], ...] = ()
    """Laid out as `head_curves`. An empty curve is the file's global efficiency."""
    premises: Ints = field(default_factory=_no_pairs)
    """Rows of (an index in `Network.rules`, an index in its `premises`) whose value is decided."""
    actions: Ints = field(default_factory=_no_pairs)
    """Rows of (a rule, an index in its `then` followed by its `otherwise`) that are decided."""

    def could_open(self, is_open: Bools) -> Bools:
        """By link: as given, except that a decided link counts if some candidate may open it."""
        could = is_open.copy()
        could[self.pipes] = self.is_open.any(axis=1)
        could[self.links] = True
        return could

    def kinds(self, network: Network) -> frozenset[str]:
        """Which of `KINDS` are in use. "controls" are those on other links than pumps."""
        controlled = network.links.indices(network.controls[i].link for i in self.controls)
        on_pumps = network.links.kind[controlled] == LinkKind.PUMP
        counts = {
            "pump_controls": on_pumps.sum(),
            "controls": (~on_pumps).sum(),
            "rules": len(self.premises) + len(self.actions),
        }
        return frozenset(
            kind
            for kind in self.KINDS
            if (counts[kind] if kind in counts else len(getattr(self, kind)))
        )


@dataclass(frozen=True, eq=False, init=False)
class Settings:
    """A batch of candidates, as the positions of the levers. None keeps the network's own values.

    Each array has the shape (candidates, its lever's length). A link's *setting* is `OPEN`,
    `CLOSED` or a number in SI: a pump's speed, where 0 is off; a valve's pressure, flow or loss
    coefficient; or for a pipe 0 or 1. `OPEN` runs a pump at speed 1, and holds a valve open.
    """

    OPEN: ClassVar[float] = math.inf
    CLOSED: ClassVar[float] = -math.inf

    pipe_option: Choices
    """For `Levers.pipes`: a column of the option tables."""
    control_setting: Floats | None = None
    """For `Levers.controls`: the setting that each gives to its link."""
    control_threshold: Floats | None = None
    """For `Levers.controls`, as in `Control.threshold`."""
    link_setting: Floats | None = None
    """For `Levers.links`."""
    is_built: Bools | None = None
    """For `Levers.optional`."""
    tank_diameter: Floats | None = None
    """For `Levers.tanks`, as are the next four. It does not apply to a tank with a volume curve."""
    tank_initial_level: Floats | None = None
    tank_min_level: Floats | None = None
    tank_max_level: Floats | None = None
    tank_elevation: Floats | None = None
    pump_option: Choices | None = None
    """For `Levers.pumps`: which of its curves."""
    premise_value: Floats | None = None
    """For `Levers.premises`."""
    action_setting: Floats | None = None
    """For `Levers.actions`."""
    demand_factor: Floats | None = None
    """By node, throughout a run over time. It is given only if `Task.needs` has its name."""

    def __init__(
        self,
        pipe_option: Choices | None = None,
        control_speed: Floats | None = None,
        control_threshold: Floats | None = None,
        **arrays: Any,
    ) -> None:
        """`control_speed` is another name for `control_setting`."""
        arrays["control_threshold"] = control_threshold
        if control_speed is not None:
            arrays["control_setting"] = control_speed
        if pipe_option is None:
            count = max((len(each) for each in arrays.values() if each is not None), default=1)
            pipe_option = np.empty((count, 0), np.int16)
        arrays["pipe_option"] = pipe_option
        if unknown := arrays.keys() - _SETTINGS:
            raise TypeError(f"Settings has no {', '.join(sorted(unknown))}")
        vars(self).update(_SETTINGS, **arrays)

    def __len__(self) -> int:
        return len(self.pipe_option)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Settings":
        """Some of the candidates."""
        return Settings(**{name: a[rows] for name, a in vars(self).items() if a is not None})

    @property
    def control_speed(self) -> Floats | None:
        return self.control_setting

    @staticmethod
    def unchanged(count: int = 1) -> "Settings":
        """For a network with no levers."""
        return Settings(np.empty((count, 0), np.int16))

    @staticmethod
    def join(is_open: ArrayLike, number: ArrayLike) -> Floats:
        """Settings, from statuses and numbers as `Links.is_open` and `Links.setting` hold them."""
        return np.where(is_open, np.where(np.isnan(number), Settings.OPEN, number), Settings.CLOSED)

    @staticmethod
    def split(setting: Floats, stops_at_zero: ArrayLike) -> tuple[Bools, Floats]:
        """The inverse of `join`. Pumps and pipes stop at zero, and get 0 or 1 in place of NaN."""
        is_open = setting > np.where(stops_at_zero, 0.0, Settings.CLOSED)
        plain = np.where(stops_at_zero, is_open, np.nan)
        return is_open, np.where(np.isfinite(setting), setting, plain)


_SETTINGS = dict.fromkeys(each.name for each in fields(Settings))
