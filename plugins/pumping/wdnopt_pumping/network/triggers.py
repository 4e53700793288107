"""A pump that starts when its tank falls to one level, and stops when it rises to another."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wdnopt_core import (
    Choices,
    Control,
    Floats,
    InputError,
    Network,
    Premise,
    Quantity,
    Rule,
    Tank,
    Units,
    listing,
    suggest,
)
from wdnopt_pumping.network.alarms import Alarms
from wdnopt_pumping.network.switches import Switch
from wdnopt_pumping.network.tariff_periods import Period
from wdnopt_pumping.timetable import speed_number

_LEVEL_STEPS = 40
_MOST_LEVELS = 2000
_NEVER = 1e6
"""A level that no tank reaches, above or below."""
_KEYS = ("start_below", "stop_above")
_LONGEST_NAME = 22
"""With its ending, a rule's id must fit EPANET's 31 characters."""


class Existing(NamedTuple):
    """The file's own trigger for a link."""

    tank: str
    start: float
    stop: float


def existing_triggers(network: Network) -> dict[str, Existing]:
    """The links that the file opens below one level of a tank, and closes above a higher one."""
    tanks = {network.nodes.ids[tank.node] for tank in network.tanks}
    orders = [(c.link, c.node, c.when, c.is_open, c.threshold) for c in network.controls]
    for rule in network.rules:
        premise, *others = rule.premises
        if premise.variable == "level" and not others:
            when = "below" if premise.relation in ("<", "<=") else "above"
            orders += [
                (a.link, premise.node, when, a.is_open, float(premise.value))  # type: ignore[misc]
                for a in rule.then
            ]
    levels = {order[:4]: order[4] for order in orders}
    return {
        link: Existing(tank, start, stop)
        for (link, tank, when, opens), start in levels.items()
        if tank is not None and tank in tanks and (when, opens) == ("below", True)
        if start < (stop := levels.get((link, tank, "above", False), -np.inf))
    }


class TriggerSettings(NamedTuple):
    """Each with the shape (candidates, its levers)."""

    control_setting: Floats
    control_threshold: Floats
    premise_value: Floats
    action_setting: Floats


@dataclass(frozen=True, eq=False)
class Trigger:
    """Its variables are two levels for each period, in either order, and then a speed.

    Simple controls hold the lowest start and the highest stop, which EPANET meets to the second.
    Rules narrow those in the other periods. With no such period, it is a trigger as files have.
    """

    switches: tuple[Switch, ...]
    """The pump's own, then those of its followers."""
    tank: str
    levels: Floats
    speeds: tuple[float, ...]
    starts_open: bool
    periods: tuple[Period, ...]
    existing: Existing | None
    """The last option of each level stands for these."""
    name: str
    clear: tuple[int, int]
    """The first and the last option whose levels keep clear of the tank's limits."""

    @staticmethod
    def of(
        network: Network,
        switches: tuple[Switch, ...],
        tank: str,
        speeds: tuple[float, ...],
        step: float | None,
        periods: tuple[Period, ...],
        alarms: Alarms,
    ) -> "Trigger":
        tanks = {network.nodes.ids[each.node]: each for each in network.tanks}
        if tank not in tanks:
            raise InputError(f"the network has no tank {tank!r}. {suggest(tank, tanks)}")
        pump, levels = switches[0].link, _levels(tank, tanks[tank], step, network.units)
        own, link = existing_triggers(network).get(pump), network.links.index(pump)
        name = pump if len(pump) <= _LONGEST_NAME and " " not in pump else f"link{link + 1}"
        is_open = bool(network.links.is_open[link])
        own = own if own and own.tank == tank else None
        low, high = alarms.clear_range(tanks[tank])
        options = np.flatnonzero((levels[:-1] >= low) & (levels[1:] <= high))
        clear = (int(options[0]), int(options[-1])) if len(options) else (0, len(levels) - 2)
        return Trigger(switches, tank, levels, speeds, is_open, periods, own, name, clear)

    @property
    def pump(self) -> str:
        return self.switches[0].link

    @property
    def sizes(self) -> list[int]:
        options = len(self.levels) - 1 + (self.existing is not None)
        return [*[options] * 2 * max(len(self.periods), 1), len(self.speeds) - 1]

    def kept_clear(self, values: Choices) -> Choices:
        """The same variables, within `clear`. The file's own levels stay as they are."""
        levels, kept = values[..., :-1], values.copy()
        kept[..., :-1] = np.where(levels > len(self.levels) - 2, levels, levels.clip(*self.clear))
        return kept

    def bands(self, values: Choices) -> tuple[Floats, Floats]:
        """The start and the stop level in each period, for variables on the last axis."""
        own = self.existing or Existing("", 0, 0)
        one, other = values[..., :-1:2], values[..., 1:-1:2]
        high = np.maximum(one, other)
        low = np.where(high == len(self.levels) - 1, high, np.minimum(one, other))
        starts, stops = np.append(self.levels[:-1], own.start), np.append(self.levels[1:], own.stop)
        return starts[low], stops[high]

    def settings(self, values: Choices) -> TriggerSettings:
        """For the controls and rules that `controls` and `rules` give with `every`."""
        start, stop = self.bands(values)
        lowest, highest = start.min(axis=1, keepdims=True), stop.max(axis=1, keepdims=True)
        on, off = values[:, -1] + 1, np.zeros(len(values), np.int16)
        options = np.column_stack([on * self.starts_open, on, off])
        narrower = np.where(start > lowest, start, -_NEVER), np.where(stop < highest, stop, _NEVER)
        actions = [each.setting(option) for option in (on, off) for each in self.switches]
        return TriggerSettings(
            np.hstack([each.setting(options) for each in self.switches]),
            np.tile(np.column_stack([off, lowest, highest]), len(self.switches)),
            np.stack(narrower, axis=2).reshape(len(values), -1)[:, : 2 * len(self.periods)],
            np.tile(np.column_stack(actions), len(self.periods)),
        )

    def controls(self, values: Choices) -> Iterator[Control]:
        """The first sets how it begins; the levels then have the last word."""
        (start, stop), on = self.bands(values), int(values[-1]) + 1
        for each in self.switches:
            yield each.control(on * self.starts_open, "time", 0)
            yield each.control(on, "below", float(start.min()), self.tank)
            yield each.control(0, "above", float(stop.max()), self.tank)

    def rules(self, values: Choices, *, every: bool = False) -> Iterator[Rule]:
        """Without `every`, only those that say more than the controls do."""
        (start, stop), on = self.bands(values), int(values[-1]) + 1
        links = tuple(each.link for each in self.switches)
        for number, period in enumerate(self.periods):
            below = Premise("level", "<", float(start[number]), self.tank)
            above = Premise("level", ">", float(stop[number]), self.tank)
            for word, premise, option, widest in (
                ("start", below, on, start.min()),
                ("stop", above, 0, stop.max()),
            ):
                if every or premise.value != widest:
                    actions = tuple(each.action(option) for each in self.switches)
                    name = f"{self.name}_{word}_{number + 1}"
                    yield Rule(name, links, (premise, *period.premises()), actions)

    def decision(self, values: Choices) -> dict[str, Any]:
        bands = [
            dict(zip(_KEYS, pair, strict=True))
            for pair in np.transpose(self.bands(values)).tolist()
        ]
        labels = [period.label for period in self.periods]
        levels = {"periods": dict(zip(labels, bands, strict=True))} if labels else bands[0]
        return {"tank": self.tank, **levels, "speed": self.speeds[values[-1] + 1]}

    def nearest(self, start: float, stop: float) -> list[int]:
        """The two variables of the even levels that are nearest to these."""
        low, high = (int(np.abs(self.levels - level).argmin()) for level in (start, stop))
        low = min(low, len(self.levels) - 2)
        return [low, max(high - 1, low)]

    def today(self, speed: float) -> list[int]:
        """The file's own trigger; or, with none, one that keeps the tank over half full."""
        usual = self.nearest(*np.quantile(self.levels, (0.5, 0.95)))
        pair = [len(self.levels) - 1] * 2 if self.existing else usual
        option = int(np.abs(np.array(self.speeds[1:]) - speed).argmin())
        return [*pair * max(len(self.periods), 1), option]

    def encode(self, decision: Any, units: Units) -> list[int]:
        """Levels with no periods hold in all of them."""
        labels = [period.label for period in self.periods]
        bands = [decision] * max(len(labels), 1)
        if isinstance(decision, Mapping) and labels and "periods" in decision:
            given = decision["periods"]
            if not isinstance(given, Mapping) or set(given) != set(labels):
                raise ValueError(f"give levels for each period: {listing(map(repr, labels))}.")
            bands = [given[label] for label in labels]
        values = [value for band in bands for value in self._encoded(band, units)]
        return [*values, speed_number(decision, self.speeds) - 1]

    def _encoded(self, band: Any, units: Units) -> list[int]:
        if not isinstance(band, Mapping) or set(band) - {"tank", "speed"} != set(_KEYS):
            raise ValueError("give its levels, such as {start_below: 1.5 m, stop_above: 4 m}.")
        # A result's numbers are SI; a spec's are text, in the file's unit if they have none.
        start, stop = (
            level if isinstance(level, float) else Quantity.parse(level, "length").si(units)
            for level in map(band.get, _KEYS)
        )
        if start >= stop:
            raise ValueError("start_below must be lower than stop_above.")
        if self.existing and np.allclose(self.existing[1:], (start, stop), rtol=0, atol=1e-3):
            return [len(self.levels) - 1] * 2
        for level in (start, stop):
            nearest = self.levels[np.abs(self.levels - level).argmin()]
            if abs(nearest - level) > 1e-3:
                raise ValueError(
                    f"{units.show(level, 'length')} is not among the trigger levels. The nearest "
                    f"is {units.show(nearest, 'length')}: use that, or change `level_step`."
                )
        return self.nearest(start, stop)


def _levels(name: str, tank: Tank, step: float | None, units: Units) -> Floats:
    low, high = tank.min_level, tank.max_level
    count = _LEVEL_STEPS if step is None else int((high - low) / step + 1e-9)
    if high <= low or not 1 <= count <= _MOST_LEVELS:
        raise InputError(
            f"the range of tank {name}, {units.show(high - low, 'length')}, must hold "
            f"from 1 to {_MOST_LEVELS:,} steps. Change `level_step`."
        )
    return (low + np.arange(count + 1) * (step or (high - low) / count)).round(9)
