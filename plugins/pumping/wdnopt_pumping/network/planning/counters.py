"""The limits on switching, followed step by step as a schedule grows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wdnopt_core import Bools, Constraint, Ints
from wdnopt_pumping.switching import LeastTime, MaxStarts
from wdnopt_pumping.timetable import Timetable

_STILL = -1


class Counts(NamedTuple):
    """Each with the shape (schedules, pumps). Whatever no limit asks about stays at 0."""

    is_on: Ints
    starts: Ints
    owed: Ints
    """The seconds before the pump may be switched."""
    began_on: Ints
    """Where the period repeats: whether it ran in the first step."""
    opening: Ints
    """And what its first spell lacks, which the last may make up; or `_STILL` during that spell."""


class Counters:
    def __init__(self, timetable: Timetable, rows: Ints, limits: Sequence[Constraint]) -> None:
        pumps = tuple(timetable.pumps[row] for row in rows)
        self._seconds = np.diff(timetable.times)
        self._was_on = timetable.ran_before[rows] > 0
        self._most = np.full(len(rows), np.inf)
        self._least = np.zeros((2, len(rows)), np.intp)
        self._starts_wrap, self._times_wrap = np.zeros((2, len(rows)), np.bool_)
        for limit in limits:
            if isinstance(limit, MaxStarts):
                covered = limit.covers(pumps)
                self._most[covered] = np.minimum(self._most[covered], limit.value)
                self._starts_wrap |= covered & limit.around_the_clock
            elif isinstance(limit, LeastTime):
                least = self._least[int(limit.running)]
                least[:] = np.maximum(least, limit.seconds(pumps))
                self._times_wrap |= limit.covers(pumps) & limit.around_the_clock

    def before(self) -> Counts:
        none = np.zeros((1, len(self._most)), np.intp)
        return Counts(none + self._was_on, none, none, none, none)

    def after(self, counts: Counts, is_on: Bools, step: int) -> tuple[Counts, Bools]:
        """One step later, and whether each schedule can still keep the limits."""
        was_on, starts, owed, began_on, opening = counts
        switched, started = is_on != was_on, is_on > was_on
        if step == 0:
            began_on = 1 * (is_on & (self._starts_wrap | self._times_wrap))
            opening = opening + _STILL * self._times_wrap
            switched, started = switched | self._times_wrap, started & ~self._starts_wrap
            is_early = np.zeros_like(switched)
        else:
            is_early = switched & (owed > 0) & (opening != _STILL)
            opening = np.where(switched & (opening == _STILL), owed, opening)
        starts = starts + (started & np.isfinite(self._most))
        owed = np.where(switched, np.where(is_on, *self._least[::-1]), owed) - self._seconds[step]
        # A pump that began on and is now off must start once more, if only at the period's end.
        needed = starts + (self._starts_wrap & (began_on > is_on))
        holds = ~(is_early | (needed > self._most)).any(axis=1)
        return Counts(1 * is_on, starts, owed.clip(min=0), began_on, opening), holds

    def key(self, counts: Counts) -> Ints:
        """By schedule and pump: equal where the same choices remain, but for the starts used."""
        is_limited = np.isfinite(self._most) | self._least.any(axis=0)
        state = counts.is_on * is_limited * 2 + counts.began_on
        return np.asarray((state * 2**20 + counts.owed) * 2**20 + counts.opening)
