"""One pump's controller: clock times that start and stop it, and levels that overrule them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wdnopt_core import (
    DAY,
    Choices,
    Control,
    Floats,
    Ints,
    Quantity,
    Units,
    clock,
    listing,
)
from wdnopt_pumping.network.switches import Switch
from wdnopt_pumping.timetable import speed_number

TIMES_A_DAY = 3
TANK, LEVELS, SPEED = 0, slice(1, 3), 3
STARTS, STOPS = slice(4, 4 + TIMES_A_DAY), slice(4 + TIMES_A_DAY, 4 + 2 * TIMES_A_DAY)
CLOCK = slice(STARTS.start, STOPS.stop)
VARIABLES = CLOCK.stop
"""A controller's variables. A `TANK` of 0 keeps the file's own controls in place of the levels,
and a clock time of 0 is not used. The two `LEVELS` stand in either order."""

_KEYS = {"tank", "start_below", "stop_above", "start_at", "stop_at", "speed"}
_EXAMPLE = "{tank: T1, start_below: 1.5 m, stop_above: 4 m, start_at: ['23:00'], stop_at: ['7:00']}"


class Setpoints(NamedTuple):
    """What one design sets a controller to."""

    tank: str | None
    start_below: float
    stop_above: float
    start_at: list[int]
    """Seconds after midnight, as are those of `stop_at`."""
    stop_at: list[int]
    option: int
    """Of its switches, while it runs."""


@dataclass(frozen=True, eq=False)
class Controller:
    switches: tuple[Switch, ...]
    """The pump's own, then those of its followers."""
    speeds: tuple[float, ...]
    tanks: tuple[str, ...]
    """Those that it may watch, the likeliest first."""
    start_levels: Floats
    """Shape (tanks, options), as `stop_levels` has. Each stop is a step above its start."""
    stop_levels: Floats
    times: Ints
    """Seconds after midnight at which it may be switched."""
    clock_start: int

    @property
    def pump(self) -> str:
        return self.switches[0].link

    @property
    def top(self) -> int:
        """The option of the highest level."""
        return int(self.start_levels.shape[1] - 1)

    @property
    def sizes(self) -> list[int]:
        levels, times = [self.top + 1] * 2, [len(self.times) + 1] * 2 * TIMES_A_DAY
        return [len(self.tanks) + 1, *levels, len(self.speeds) - 1, *times]

    def band(self, values: Choices) -> tuple[Floats, Floats]:
        """The start and the stop level, for variables on the last axis."""
        tank, levels = np.maximum(values[..., TANK] - 1, 0), values[..., LEVELS]
        return self.start_levels[tank, levels.min(axis=-1)], self.stop_levels[
            tank, levels.max(axis=-1)
        ]

    def first_times(self, values: Choices) -> Floats:
        """For each of `CLOCK`: the second of the run at which it first acts, or else NaN."""
        starts, stops = values[..., STARTS], values[..., STOPS]
        is_cancelled = (starts[..., None] == stops[..., None, :]).any(axis=-1)
        options = np.concatenate([starts * ~is_cancelled, stops], axis=-1)
        return np.asarray(np.append(np.nan, (self.times - self.clock_start) % DAY)[options])

    def runs_at_first(self, values: Choices) -> Floats:
        """1 or 0, as the latest clock time before the run has left it; NaN if that is not known.

        A pump that the clock only stops, or only starts, is switched back by its tank.
        """
        times = self.first_times(values)
        since = np.where(np.isnan(times), np.inf, -times % DAY)
        started, stopped = (
            since[..., :TIMES_A_DAY].min(axis=-1),
            since[..., TIMES_A_DAY:].min(axis=-1),
        )
        return np.where(np.isinf(started) | np.isinf(stopped), np.nan, started < stopped)

    def setpoints(self, values: Choices) -> Setpoints:
        starts, stops = (
            set(self.times[own[own > 0] - 1].tolist()) for own in (values[STARTS], values[STOPS])
        )
        tank = self.tanks[values[TANK] - 1] if values[TANK] else None
        low, high = map(float, self.band(values))
        return Setpoints(
            tank, low, high, sorted(starts - stops), sorted(stops), int(values[SPEED]) + 1
        )

    def controls(self, values: Choices) -> Iterator[Control]:
        """Of controls that act at once, EPANET obeys the last. So the levels have the last word."""
        own, at_first = self.setpoints(values), self.runs_at_first(values)
        for each in self.switches:
            if not np.isnan(at_first):
                yield each.control(own.option * int(at_first), "time", 0)
            yield from (each.control(own.option, "clock", time) for time in own.start_at)
            yield from (each.control(0, "clock", time) for time in own.stop_at)
            if own.tank is not None:
                yield each.control(own.option, "below", own.start_below, own.tank)
                yield each.control(0, "above", own.stop_above, own.tank)

    def decision(self, values: Choices) -> dict[str, Any]:
        own, decision = self.setpoints(values), dict[str, Any]()
        if own.tank is not None:
            decision = {
                "tank": own.tank,
                "start_below": own.start_below,
                "stop_above": own.stop_above,
            }
        decision["start_at"] = [clock(time) for time in own.start_at]
        decision["stop_at"] = [clock(time) for time in own.stop_at]
        return decision | {"speed": self.speeds[own.option]}

    def nearest(self, tank: int, start: float, stop: float) -> tuple[int, int]:
        """The options nearest to two levels of one of `tanks`."""
        low = int(np.abs(self.start_levels[tank] - start).argmin())
        return low, max(int(np.abs(self.stop_levels[tank] - stop).argmin()), low)

    def encode(self, decision: Any, today: Choices, units: Units) -> Choices:
        """With no levels, the file's own controls stay."""
        if not isinstance(decision, Mapping) or set(decision) - _KEYS:
            raise ValueError(f"give its levels and clock times, such as {_EXAMPLE}.")
        values = today.copy()
        if "speed" in decision:
            values[SPEED] = speed_number(decision, self.speeds) - 1
        values[STARTS], values[STOPS] = (
            self._times(decision.get(k, ())) for k in ("start_at", "stop_at")
        )
        if {"tank", "start_below", "stop_above"} & set(decision):
            if (tank := decision.get("tank", self.tanks[0])) not in self.tanks:
                raise ValueError(f"it cannot watch {tank!r}. Use one of: {listing(self.tanks)}.")
            values[TANK] = self.tanks.index(tank) + 1
            values[LEVELS] = self._levels(self.tanks.index(tank), decision, units)
        return values

    def _levels(self, tank: int, decision: Mapping[str, Any], units: Units) -> tuple[int, int]:
        if not {"start_below", "stop_above"} <= set(decision):
            raise ValueError(f"give both of its levels, such as {_EXAMPLE}.")
        # A result's numbers are SI; a spec's are text, in the file's unit if they have none.
        start, stop = (
            level if isinstance(level, float) else Quantity.parse(level, "length").si(units)
            for level in (decision["start_below"], decision["stop_above"])
        )
        if start >= stop:
            raise ValueError("start_below must be lower than stop_above.")
        low, high = self.nearest(tank, start, stop)
        for level, nearest in (
            (start, self.start_levels[tank, low]),
            (stop, self.stop_levels[tank, high]),
        ):
            if abs(nearest - level) > 1e-3:
                raise ValueError(
                    f"{units.show(level, 'length')} is not among its levels. The nearest is "
                    f"{units.show(nearest, 'length')}: use that, or change `level_step`."
                )
        return low, high

    def _times(self, given: Any) -> list[int]:
        options = []
        for written in given if isinstance(given, list | tuple) else [given]:
            time = round(Quantity.parse(written, "time").si(Units())) % DAY
            if time not in self.times:
                raise ValueError(
                    f"no step begins at {written}. Use another time, or change `step`."
                )
            options.append(self.times.tolist().index(time) + 1)
        if len(options) > TIMES_A_DAY:
            raise ValueError(f"give at most {TIMES_A_DAY} times to start, and as many to stop.")
        return options + [0] * (TIMES_A_DAY - len(options))
