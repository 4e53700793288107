"""A pump that starts when its tank falls to one level, and stops when it rises to another."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from wdnopt_core import (
    Choices,
    Control,
    Floats,
    InputError,
    Ints,
    Network,
    Quantity,
    Units,
    suggest,
)
from wdnopt_pumping.timetable import speed_number

_LEVEL_STEPS = 40
_MOST_LEVELS = 2000


@dataclass(frozen=True, eq=False)
class Trigger:
    """Its variables are two levels, in either order, and a speed. It has three controls."""

    VARIABLES = 3

    pump: str
    tank: str
    levels: Floats
    speeds: tuple[float, ...]
    starts_open: bool

    @staticmethod
    def of(
        network: Network, pump: str, tank: str, speeds: tuple[float, ...], step: float | None
    ) -> "Trigger":
        tanks = {network.nodes.ids[each.node]: each for each in network.tanks}
        if tank not in tanks:
            raise InputError(f"the network has no tank {tank!r}. {suggest(tank, tanks)}")
        low, high = tanks[tank].min_level, tanks[tank].max_level
        count = _LEVEL_STEPS if step is None else int((high - low) / step + 1e-9)
        if high <= low or not 1 <= count <= _MOST_LEVELS:
            raise InputError(
                f"the range of tank {tank}, {network.units.show(high - low, 'length')}, must hold "
                f"from 1 to {_MOST_LEVELS:,} steps. Change `level_step`."
            )
        levels = low + np.arange(count + 1) * (step or (high - low) / count)
        is_open = bool(network.links.is_open[network.links.index(pump)])
        return Trigger(pump, tank, levels.round(9), speeds, is_open)

    @property
    def sizes(self) -> list[int]:
        return [len(self.levels) - 1, len(self.levels) - 1, len(self.speeds) - 1]

    def settings(self, values: Choices) -> tuple[Floats, Floats]:
        """The speed and threshold of each control, for variables of shape (candidates, 3)."""
        start = self.levels[values[:, :2].min(axis=1)]
        stop = self.levels[values[:, :2].max(axis=1) + 1]
        speed, zero = np.take(self.speeds, values[:, 2] + 1), np.zeros(len(values))
        return (
            np.column_stack([speed * self.starts_open, speed, zero]),
            np.column_stack([zero, start, stop]),
        )

    def controls(self, values: Choices) -> list[Control]:
        """The first sets the speed at which it begins; the levels then have the last word."""
        (first, speed, _), (_, start, stop) = (
            each[0].tolist() for each in self.settings(values[None])
        )
        return [
            speed_control(self.pump, "time", 0, first),
            speed_control(self.pump, "below", start, speed, self.tank),
            speed_control(self.pump, "above", stop, 0, self.tank),
        ]

    def decision(self, values: Choices) -> dict[str, Any]:
        _, start, stop = self.controls(values)
        levels = {"start_below": start.threshold, "stop_above": stop.threshold}
        return {"tank": self.tank, **levels, "speed": self.speeds[values[2] + 1]}

    def nearest(self, start: float, stop: float, speed: int) -> list[int]:
        low, high = (int(np.abs(self.levels - level).argmin()) for level in (start, stop))
        low = min(low, len(self.levels) - 2)
        return [low, max(high - 1, low), speed - 1]

    def encode(self, decision: Any, units: Units) -> list[int]:
        keys = ("start_below", "stop_above")
        if not isinstance(decision, Mapping) or set(decision) - {"tank", "speed"} != set(keys):
            raise ValueError("give its levels, such as {start_below: 1.5 m, stop_above: 4 m}.")
        # A result's numbers are SI; a spec's are text, in the file's unit if they have none.
        start, stop = (
            level if isinstance(level, float) else Quantity.parse(level, "length").si(units)
            for level in map(decision.get, keys)
        )
        if start >= stop:
            raise ValueError("start_below must be lower than stop_above.")
        for level in (start, stop):
            nearest = self.levels[np.abs(self.levels - level).argmin()]
            if abs(nearest - level) > 1e-3:
                raise ValueError(
                    f"{units.show(level, 'length')} is not among the trigger levels. The nearest "
                    f"is {units.show(nearest, 'length')}: use that, or change `level_step`."
                )
        return self.nearest(start, stop, speed_number(decision, self.speeds))


def speed_control(
    pump: str,
    when: Literal["below", "above", "time"],
    threshold: float,
    speed: float,
    tank: str | None = None,
) -> Control:
    return Control(pump, when, threshold, speed > 0, None if speed in (0, 1) else speed, tank)


def nudged(values: Choices, sizes: Ints, rng: np.random.Generator) -> Choices:
    """One or two of each row's variables moved, mostly by a little and at times by a lot."""
    moved, free = values.copy(), np.flatnonzero(sizes > 1)
    if len(free):
        rows = np.append(np.arange(len(values)), np.flatnonzero(rng.random(len(values)) < 0.5))
        variable = rng.choice(free, len(rows))
        size, old = sizes[variable], values[rows, variable]
        step = (size ** rng.random(len(rows)) ** 2).astype(np.intp) * rng.choice((-1, 1), len(rows))
        new = np.clip(old + step, 0, size - 1)
        moved[rows, variable] = np.where(new == old, old - np.sign(step), new)
    return moved
