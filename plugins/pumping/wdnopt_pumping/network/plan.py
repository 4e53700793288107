"""The variables of `pump_schedule`, and the controls that they become."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wdnopt_core import (
    DAY,
    Batch,
    Choices,
    Context,
    Control,
    Description,
    Designs,
    Edits,
    InputError,
    Levers,
    Network,
    Search,
    Settings,
    Site,
    Space,
)
from wdnopt_pumping.moves import Moves
from wdnopt_pumping.network import layout, seeds
from wdnopt_pumping.network.description import describe
from wdnopt_pumping.network.options import ScheduleOptions
from wdnopt_pumping.network.triggers import Trigger, nudged, speed_control
from wdnopt_pumping.switching import SwitchingLimit
from wdnopt_pumping.timetable import TimetablePlan


class SchedulePlan(TimetablePlan):
    """The timetable's variables, then each trigger's."""

    limits_need_demand = True

    def __init__(self, options: ScheduleOptions, site: Site) -> None:
        if (
            any(objective.is_build_cost for objective in site.objectives)
            and len(site.problems) == 1
        ):
            raise InputError("a schedule builds nothing. For the objective, use `energy_cost`.")
        self._site = site
        self._conditions = layout.conditions(options, site)
        end = self._conditions.duration or site.network.times.duration
        self.timetable, self.triggers = timetable, triggers = layout.lay_out(
            options, site.network, end
        )
        self._pumps = (*timetable.pumps, *(trigger.pump for trigger in triggers))
        sizes = [*timetable.sizes, *(size for trigger in triggers for size in trigger.sizes)]
        self.space = Space(np.array(sizes, np.intp), np.ones(len(sizes), np.bool_))
        self._timed = len(timetable.sizes)

        slots = [
            speed_control(pump, "time", time, 0)
            for pump in timetable.pumps
            for time in timetable.times[:-1].tolist()
        ]
        slots += [control for each in triggers for control in each.controls(np.zeros(3, np.int16))]
        self.network = site.edited(self._edits(slots))
        count = len(self.network.controls)
        self.levers = Levers(controls=np.arange(count - len(slots), count))
        layout.note_finer_patterns(site, self.network)

        rules = [each.excess for each in site.constraints if isinstance(each, SwitchingLimit)]
        self.moves = Moves(timetable, rules, layout.twins(self.network, timetable))

    def decode(self, choices: Choices) -> Designs:
        timetable, count = self.timetable, len(choices)
        speed = timetable.speed(timetable.tables(choices))
        switches = np.diff(speed, axis=2, prepend=-1) != 0
        # A control that changes nothing is put beyond the end, as the written file will lack it.
        time = np.where(switches, timetable.times[:-1], timetable.end + DAY)
        parts = [((speed * switches).reshape(count, -1), time.reshape(count, -1) * 1.0)]
        parts += [trigger.settings(values) for trigger, values in self._triggered(choices)]
        speeds, thresholds = (np.hstack(each) for each in zip(*parts, strict=True))
        return Designs(
            Settings(np.empty((count, 0), np.int16), speeds, thresholds), np.zeros(count)
        )

    def decisions(self, choice: Choices) -> dict[str, Any]:
        levels = {each.pump: each.decision(values) for each, values in self._triggered(choice)}
        return self.timetable.decisions(self.timetable.tables(choice)) | levels

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        timed, values = dict(decisions), []
        for trigger in self.triggers:
            try:
                values += trigger.encode(timed.pop(trigger.pump, None), self.network.units)
            except ValueError as error:
                raise InputError(str(error), place=(trigger.pump,)) from None
        return np.append(self.timetable.encode(timed), values).astype(np.int16)

    def edits(self, choice: Choices) -> Edits:
        timetable = self.timetable
        speed = timetable.speed(timetable.tables(choice))
        controls = [
            speed_control(
                timetable.pumps[pump], "time", int(timetable.times[step]), float(speed[pump, step])
            )
            for pump, step in np.argwhere(np.diff(speed, axis=1, prepend=-1))
        ]
        for trigger, values in self._triggered(choice):
            controls += trigger.controls(values)
        return self._edits(controls)

    def baseline(self, given: Network) -> tuple[Network, float]:
        return self._site.edited(self._conditions), 0.0

    def nearest_existing(self) -> Choices:
        today = self._site.simulate(self.baseline(self._site.network)[0])
        return seeds.like_today(self.timetable, self.triggers, today)

    def describe(self, design: Batch, before: Batch | None) -> Description:
        choice = design.choices[0]
        return describe(self._site.network, self.timetable, self.decisions(choice), design, before)

    def starts(self, search: Search) -> Choices:
        return seeds.starts(search, self.timetable, self.moves, self.nearest_existing())

    def neighbours(self, choices: Choices, rng: np.random.Generator, context: Context) -> Choices:
        moved = choices.copy()
        timed = rng.random(len(choices)) * len(self._pumps) < len(self.timetable.pumps)
        if timed.any():
            tables = self.moves.neighbours(self.timetable.tables(choices[timed]), rng)
            moved[timed, : self._timed] = tables.reshape(len(tables), -1)
        if not timed.all():
            sizes = self.space.sizes[self._timed :]
            moved[~timed, self._timed :] = nudged(choices[~timed, self._timed :], sizes, rng)
        return moved

    def _triggered(self, choices: Choices) -> Iterator[tuple[Trigger, Choices]]:
        for number, trigger in enumerate(self.triggers):
            first = self._timed + Trigger.VARIABLES * number
            yield trigger, choices[..., first : first + Trigger.VARIABLES]

    def _edits(self, controls: list[Control]) -> Edits:
        return replace(self._conditions, released_pumps=self._pumps, new_controls=tuple(controls))
