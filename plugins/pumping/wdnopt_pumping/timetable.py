"""One variable for each pump and step: 0 for off, or the number of a speed."""

from abc import ABC
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from wdnopt_core import (
    DAY,
    HOUR,
    Bools,
    Choices,
    Floats,
    InputError,
    Ints,
    Plan,
    Quantity,
    Sheet,
    Timeline,
    Units,
    clock,
    listing,
    suggest,
)
from wdnopt_pumping.charts import held
from wdnopt_pumping.runs import Runs

_MOST_VARIABLES = 50_000
_EXAMPLE = "a list of runs, such as [{start: '22:00', stop: '6:00'}], or [] for none"


@dataclass(frozen=True, eq=False)
class Timetable:
    """A *table* is one candidate's variables, in the shape (pumps, steps)."""

    pumps: tuple[str, ...]
    speeds: tuple[tuple[float, ...], ...]
    """By pump, rising from the 0 of off."""
    times: Ints
    """Seconds into the run at which each step begins, and then its end."""
    clock_start: int
    ran_before: Floats
    is_replanned: bool = False
    """If so, given runs are fitted to its steps, since they may be from a plan of another hour."""
    is_out: Bools | None = None
    """By pump and step: where it is out of service, and so off whatever its variable says."""

    @property
    def steps(self) -> int:
        return len(self.times) - 1

    @property
    def end(self) -> int:
        return int(self.times[-1])

    @property
    def sizes(self) -> Ints:
        return np.repeat(np.array([len(each) for each in self.speeds], np.intp), self.steps)

    @property
    def clock_times(self) -> list[float]:
        return list((self.times + self.clock_start).tolist())

    def tables(self, choices: Choices) -> Choices:
        """The timetable's variables come first in a choice."""
        own = choices[..., : len(self.pumps) * self.steps]
        tables = own.reshape(*choices.shape[:-1], len(self.pumps), self.steps)
        return tables if self.is_out is None else tables * ~self.is_out

    def speed(self, tables: Choices) -> Floats:
        speed = np.empty(tables.shape)
        for pump, options in enumerate(self.speeds):
            speed[..., pump, :] = np.take(options, tables[..., pump, :])
        return speed

    def step_at(self, time: Floats) -> Ints:
        """Past its end a day's timetable repeats, and any other keeps its last step."""
        tick, steps = self._ticks
        ticks = time.astype(np.intp) // tick
        return steps.take(ticks % len(steps) if self.end == DAY else ticks, mode="clip")

    @cached_property
    def _ticks(self) -> tuple[int, Ints]:
        """A time that divides every step, and the step of each such part of the period."""
        tick = int(np.gcd.reduce(self.times))
        return tick, np.arange(self.steps).repeat(np.diff(self.times) // tick)

    def runs(self, tables: Choices) -> Runs:
        return Runs(
            self.pumps, tables > 0, self.times[:-1].astype(np.float64), self.end, self.ran_before
        )

    def clock(self, time: float) -> str:
        """A period of more than a day counts its hours on: 30:00 is 6:00 on the second day."""
        after_midnight = self.clock_start + time
        return clock(after_midnight % DAY if self.end <= DAY else after_midnight)

    def decisions(self, table: Choices) -> dict[str, Any]:
        decided: dict[str, list[dict[str, Any]]] = {pump: [] for pump in self.pumps}
        for pump, start, stop, speed in self._spans(table):
            run = {"start": self.clock(start), "stop": self.clock(stop)}
            decided[pump].append(run if speed == 1 else run | {"speed": speed})
        return decided

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        """A pump that is not named stays off."""
        table = np.zeros((len(self.pumps), self.steps), np.int16)
        for name, runs in decisions.items():
            if name not in self.pumps:
                message = f"{name!r} is not a scheduled pump. {suggest(name, self.pumps)}"
                raise InputError(message, place=(name,))
            if not isinstance(runs, list | tuple):
                raise InputError(f"give {_EXAMPLE}.", place=(name,))
            pump = self.pumps.index(name)
            for number, run in enumerate(runs):
                try:
                    table[pump, self._steps_of(run)] = speed_number(run, self.speeds[pump])
                except ValueError as error:
                    raise InputError(str(error), place=(name, number)) from None
        return table

    def sheet(self, table: Choices) -> Sheet:
        spans = list(self._spans(table))
        columns: dict[str, list[Any]] = {
            "pump": [pump for pump, *_ in spans],
            "start": [self.clock(start) for _, start, _, _ in spans],
            "stop": [self.clock(stop) for _, _, stop, _ in spans],
            "duration": [stop - start for _, start, stop, _ in spans],
        }
        if any(speeds != (0, 1) for speeds in self.speeds):
            columns["speed"] = [speed for *_, speed in spans]
        return Sheet.of("Schedule", columns, duration="time")

    def timeline(self, title: str, table: Choices) -> Timeline:
        series = dict(zip(self.pumps, map(held, self.speed(table)), strict=True))
        return Timeline(title=title, style="runs", times=self.clock_times, series=series)

    def _spans(self, table: Choices) -> Iterator[tuple[str, int, int, float]]:
        """(pump, start, stop, speed) of each spell at one speed."""
        for pump, speeds in zip(self.pumps, self.speed(table).tolist(), strict=True):
            for speed, group in groupby(range(self.steps), key=speeds.__getitem__):
                steps = list(group)
                if speed:
                    yield pump, int(self.times[steps[0]]), int(self.times[steps[-1] + 1]), speed

    def _steps_of(self, run: Any) -> Ints:
        if not isinstance(run, Mapping) or set(run) - {"speed"} != {"start", "stop"}:
            raise ValueError(f"a run has a start, a stop and perhaps a speed. Give {_EXAMPLE}.")
        if self.is_replanned:
            return self._steps_within(run["start"], run["stop"])
        first, last = self._boundary(run["start"]), self._boundary(run["stop"])
        if last <= first and self.end != DAY:
            raise ValueError(f"it stops at {run['stop']}, no later than it starts. Swap the two.")
        return np.arange(first, last if last > first else last + self.steps) % self.steps

    def _steps_within(self, *ends: object) -> Ints:
        start, stop = (Quantity.parse(each, "time").si(Units()) for each in ends)
        since = (self.times[:-1] + self.times[1:]) / 2 + self.clock_start - start
        length = stop - start if stop > start else stop - start + DAY
        since = since % DAY if max(start, stop) <= DAY else since
        return np.flatnonzero((since >= 0) & (since < length))

    def _boundary(self, written: object) -> int:
        time = Quantity.parse(written, "time").si(Units()) - self.clock_start
        distance = np.abs(self.times - time)
        if self.end <= DAY:
            distance = np.minimum(distance % DAY, -distance % DAY)
        if distance.min() > HOUR / 120:
            raise ValueError(
                f"no step begins or ends at {written}. The nearest is "
                f"{self.clock(self.times[distance.argmin()])}: use that, or change `step`."
            )
        return int(distance.argmin())


class TimetablePlan(Plan, ABC):
    """A plan whose variables begin with a timetable."""

    timetable: Timetable


def speed_number(decision: Mapping[str, Any], speeds: tuple[float, ...]) -> int:
    """Which speed a decision names. With none, it is 1, or failing that the greatest."""
    written = decision.get("speed", 1 if 1 in speeds else speeds[-1])
    with suppress(TypeError, ValueError):
        return speeds.index(float(written), 1)
    offered = listing(f"{speed:g}" for speed in speeds[1:])
    raise ValueError(f"the speed {written} is not among the problem's. Use one of: {offered}.")


def whole_minutes(span: Quantity, key: str) -> int:
    """In seconds."""
    seconds = span.si(Units())
    if seconds < 60 or abs(seconds - 60 * round(seconds / 60)) > 0.5:
        message = f"{span} is not a whole number of minutes. Write it like `15 min` or `1 h`."
        raise InputError(message, place=(key,))
    return 60 * round(seconds / 60)


def check_size(pumps: int, steps: int) -> None:
    if pumps * steps > _MOST_VARIABLES:
        raise InputError(
            f"{pumps:,} pumps in {steps:,} steps are too many to decide. Take a longer step, or "
            "a shorter period.",
            place=("step",),
        )
