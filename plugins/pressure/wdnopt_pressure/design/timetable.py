"""When settings may change."""

import numpy as np

from wdnopt_core import DAY, HOUR, Floats, InputError, Ints, Loading, Network
from wdnopt_pressure.options import ValveOptions

_SHORTEST_STEP = 300


class Timetable:
    """A day in periods, from the start of the run. It repeats on later days.

    A valve has `count` settings. Under steady cases, a period that no case checks has no setting
    of its own, and takes the valve's highest.
    """

    def __init__(self, problem: ValveOptions, network: Network, loading: Loading) -> None:
        self.has_night = problem.day_and_night
        default = HOUR if self.has_night else DAY
        self.step = round(problem.step.si(network.units)) if problem.step else default
        if self.step < _SHORTEST_STEP or self.step % 60 or DAY % self.step:
            message = "it must be whole minutes, 5 or more, that divide a day. Try 1 h."
            raise InputError(message, place=("step",))
        span = min(network.times.duration, DAY) if loading.extended else DAY
        self.starts: Ints = np.arange(0, max(span, 1), self.step)
        self.clocks: Ints = (self.starts + network.times.clock_start) % DAY
        times = np.array([case.time for case in loading.cases]) if loading.cases else self.starts
        self.checked = np.unique(self.period_at(times))
        if self.has_night and len(self.checked) < 2:
            raise InputError(
                "the study checks one time of day, so it cannot tell day from night. Add "
                "`conditions: {duration: 24 h}`, or loading cases at other times.",
                place=("day_and_night",),
            )
        self.count = 2 if self.has_night else len(self.checked)

    def __len__(self) -> int:
        return len(self.starts)

    def period_at(self, time: Floats | Ints) -> Ints:
        return np.minimum(time % DAY // self.step, len(self) - 1).astype(np.intp)

    def steps_at_starts(self, time: Floats) -> Ints:
        """For each period, the step of a run that is in force as it first begins."""
        return np.asarray(np.searchsorted(time, self.starts, side="right") - 1, np.intp).clip(min=0)

    def owners(self, night: Ints) -> Ints:
        """Shape (candidates, periods): which of a valve's settings holds, or -1 for its highest.

        `night` holds the period in which the second setting begins, and that in which it ends.
        """
        owner = np.full((len(night), len(self)), -1)
        if self.has_night:
            begin, end = night[:, :1], night[:, 1:]
            owner[:, self.checked] = (self.checked - begin) % len(self) < (end - begin) % len(self)
        else:
            owner[:, self.checked] = np.arange(self.count)
        return owner

    def spread(self, settings: Floats, night: Ints) -> Floats:
        """From the shape (candidates, valves, `count`) to (candidates, valves, periods)."""
        with_highest = np.concatenate([settings, settings.max(axis=2, keepdims=True)], axis=2)
        return np.take_along_axis(with_highest, self.owners(night)[:, None], axis=2)
