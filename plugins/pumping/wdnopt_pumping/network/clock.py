"""A timetable as controls: on the clock if it is for a day, so that it repeats."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from wdnopt_core import DAY, Choices, Control, Floats
from wdnopt_pumping.network.switches import Switch, When
from wdnopt_pumping.timetable import Timetable


class ClockControls:
    """The simulated network has a control for each link and step, and the export only changes."""

    def __init__(self, timetable: Timetable, switches: Mapping[str, Sequence[Switch]]) -> None:
        self.switches = [
            (row, each) for row, pump in enumerate(timetable.pumps) for each in switches[pump]
        ]
        """Each with its row of the timetable."""
        self._rows = np.array([row for row, _ in self.switches], np.intp)
        self._when: When = "clock" if timetable.end == DAY else "time"
        times = timetable.times[:-1]
        self._times = (times + timetable.clock_start) % DAY if timetable.end == DAY else times

    def slots(self) -> list[Control]:
        times = self._times.tolist()
        return [each.control(0, self._when, time) for _, each in self.switches for time in times]

    def step_settings(self, options: Choices) -> Floats:
        """For an array with the timetable's rows on its second axis, and the switches there."""
        settings = np.empty((len(options), len(self.switches), *options.shape[2:]))
        for column, (row, switch) in enumerate(self.switches):
            settings[:, column] = switch.setting(options[:, row])
        return settings

    def settings(self, tables: Choices) -> tuple[Floats, Floats]:
        """The setting and the threshold of each slot."""
        # A slot that changes nothing repeats the latest change, as the written file will lack it.
        latest = np.maximum.accumulate(_changes(tables) * np.arange(tables.shape[2]), axis=2)
        shape = (len(tables), len(self._rows) * tables.shape[2])
        thresholds = self._times.astype(np.float64).take(latest[:, self._rows])
        return self.step_settings(tables).reshape(shape), thresholds.reshape(shape)

    def controls(self, table: Choices) -> Iterator[Control]:
        for row, switch in self.switches:
            for step in np.flatnonzero(_changes(table[row])):
                yield switch.control(table[row, step], self._when, int(self._times[step]))


def _changes(options: Choices) -> Choices:
    """The first step always counts, since it sets how the run begins."""
    changes = np.ones_like(options)
    changes[..., 1:] = options[..., 1:] != options[..., :-1]
    return changes
