"""Changes to a timetable that an operator would try, made for a whole batch at once."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wdnopt_core import Bools, Choices, Floats, Ints
from wdnopt_pumping.runs import Runs
from wdnopt_pumping.timetable import Timetable

Rule = Callable[[Runs], Floats]
"""By how much each candidate breaks a limit on switching."""

# How often a move takes a stretch from inside a spell, takes all of it, or is followed by another.
_INSIDE, _WHOLE, _AGAIN = 0.2, 0.1, 0.3
_SWAP, _SAME_PUMP = 0.25, 0.4
_SHORTEN, _LENGTHEN, _SHIFT, _TRADE, _CHANGE_SPEED = range(5)
_KINDS = np.repeat(np.arange(5), (1, 1, 2, 5, 3))
_ROUNDS = (1, 3, 12)


class Moves:
    """A move that breaks the rules further is drawn again, since it is not worth a simulation."""

    def __init__(
        self, timetable: Timetable, rules: Sequence[Rule], twins: Sequence[Sequence[int]] = ()
    ) -> None:
        """`twins` are the groups of identical pumps, each with its duty pump first."""
        self._timetable, self._rules, self.twins = timetable, rules, twins
        self._top = np.array([len(speeds) - 1 for speeds in timetable.speeds], np.int16)
        has_speeds = self._top.max(initial=1) > 1
        self._kinds = _KINDS if has_speeds else _KINDS[_KINDS != _CHANGE_SPEED]
        self._pairs = np.array([(a, b) for group in twins for a in group for b in group if a < b])

    def breach(self, tables: Choices) -> Floats:
        runs = self._timetable.runs(tables)
        return sum((rule(runs) for rule in self._rules), np.zeros(len(tables)))

    def duty_first(self, tables: Choices) -> Choices:
        """The same pumping, with the longer hours on the duty pump of each group of twins."""
        ordered = tables.copy()
        for group in map(list, self.twins):
            own = tables[:, group]
            if self._rules:
                order = np.argsort(-np.count_nonzero(own, axis=2), axis=1, kind="stable")
                ordered[:, group] = own[np.arange(len(own))[:, None], order]
            else:
                ordered[:, group] = -np.sort(-own, axis=1)
        return ordered

    def neighbours(self, tables: Choices, rng: np.random.Generator) -> Choices:
        moved, allowed = tables.copy(), self.breach(tables)
        waiting = np.ones(len(tables), np.bool_)
        for tries in _ROUNDS:
            rows = np.flatnonzero(waiting).repeat(tries)
            tried = self.duty_first(self._moved(tables[rows], rng))
            good = (tried != tables[rows]).any(axis=(1, 2)) & (self.breach(tried) <= allowed[rows])
            moved[rows[good]], waiting[rows[good]] = tried[good], False
            if not waiting.any():
                break
        # Where the rules leave no small move, one pump is switched fully on or off.
        for row in np.flatnonzero(waiting):
            pump = rng.integers(len(self._top))
            moved[row, pump] = 0 if tables[row, pump, 0] else self._top[pump]
        return moved

    def _moved(self, tables: Choices, rng: np.random.Generator) -> Choices:
        if len(self._pairs) and self._rules:
            self._swap(tables, np.flatnonzero(rng.random(len(tables)) < _SWAP), rng)
        rows = np.arange(len(tables))
        for _ in range(2):
            kind = self._kinds[rng.integers(len(self._kinds), size=len(rows))]
            tables[rows] = _Sketch(tables[rows], self._top, rng).changed(kind)
            if not len(rows := rows[rng.random(len(rows)) < _AGAIN]):
                break
        return tables

    def _swap(self, tables: Choices, rows: Ints, rng: np.random.Generator) -> None:
        """Twin pumps swap duties for a while: the water is the same, but other moves open up."""
        steps = self._timetable.steps
        one, other = self._pairs[rng.integers(len(self._pairs), size=len(rows))].T
        ends = rng.integers(steps + 1, size=(2, len(rows), 1))
        inside = (np.arange(steps) < ends[0]) != (np.arange(steps) < ends[1])
        ones, others = tables[rows, one], tables[rows, other]
        tables[rows, one] = np.where(inside, others, ones)
        tables[rows, other] = np.where(inside, ones, others)


class _Spells(NamedTuple):
    """For each table, a stretch of one pump's steps, which may wrap round the end."""

    pump: Ints
    first: Ints
    length: Ints


class _Sketch:
    """Tables being changed at random."""

    def __init__(self, tables: Choices, top: Choices, rng: np.random.Generator) -> None:
        self._tables, self._top, self._rng = tables, top, rng
        self._count, self._steps = len(tables), tables.shape[2]
        self._rows, self._columns = np.arange(self._count), np.arange(self._steps)

    def changed(self, kind: Ints) -> Choices:
        """Each move takes some steps from a run, and then gives some to a pump. Either may be none.

        So it trims, splits or drops a run; extends, joins or adds one; shifts one; moves some
        hours to another time or pump; or changes a speed.
        """
        rng, few = self._rng, self._few_steps()
        sign = 2 * rng.integers(2, size=self._count) - 1
        run = self._spells(running=True)
        speed = self._value(run, 0)
        is_whole = (kind == _SHIFT) | ((kind == _CHANGE_SPEED) & self._chance(0.5))
        taken = self._parts(run, np.where(is_whole, self._steps, few))
        taken = taken._replace(length=taken.length * (kind != _LENGTHEN))
        self._paint(taken, np.zeros(self._count, np.int16))

        rest = self._spells(running=False, rather=np.where(self._chance(_SAME_PUMP), run.pump, -1))
        given = self._parts(rest, np.where(taken.length > 0, taken.length, few))
        touching = np.maximum(self._value(given, -1), self._value(given, given.length))
        value = np.where(touching > 0, touching, 1 + self._below(self._top[given.pump]))
        given = given._replace(length=given.length * (kind != _SHORTEN))

        is_shift, stays = kind == _SHIFT, (kind == _SHIFT) | (kind == _CHANGE_SPEED)
        taken = taken._replace(first=taken.first + is_shift * sign * few)
        speed = np.clip(speed + sign * ~is_shift, 1, self._top[run.pump])
        self._paint(_Spells(*np.where(stays, taken, given)), np.where(stays, speed, value))
        return self._tables

    def _chance(self, share: float) -> Bools:
        return self._rng.random(self._count) < share

    def _below(self, limit: Ints | Choices | int) -> Ints:
        return (self._rng.random(self._count) * limit).astype(np.intp)

    def _few_steps(self) -> Ints:
        """Mostly one, and at times up to a quarter of the period."""
        return (max(self._steps / 4, 3) ** self._rng.random(self._count) ** 2.5).astype(np.intp)

    def _spells(self, running: bool, rather: Ints | None = None) -> _Spells:
        """A random run, or rest, of a random pump; with no length if there is none."""
        has_one = self._tables.any(axis=2) if running else ~self._tables.all(axis=2)
        draw = self._rng.random(has_one.shape)
        if rather is not None:
            draw += np.arange(len(self._top)) == rather[:, None]
        pump = (draw * has_one).argmax(axis=1)
        values = self._tables[self._rows, pump]
        begins = values != values[:, self._columns - 1]
        # A pump that never switches has one long spell, which may begin anywhere.
        begins[self._rows, self._below(self._steps)] |= ~begins.any(axis=1)
        wanted = (begins & ((values > 0) == running)).cumsum(axis=1)
        first = (wanted > self._below(wanted[:, -1])[:, None]).argmax(axis=1)
        later = np.hstack([begins & (self._columns > first[:, None]), begins])
        return _Spells(pump, first, (later.argmax(axis=1) - first) * (wanted[:, -1] > 0))

    def _parts(self, spells: _Spells, steps: Ints) -> _Spells:
        """The head or the tail of each; at times a stretch inside it, or the whole."""
        chance = self._rng.random(self._count)
        room = np.maximum(spells.length - steps, 0) * (chance >= _WHOLE)
        inside = chance < _WHOLE + _INSIDE
        offset = np.where(inside, self._below(room + 1), room * self._chance(0.5))
        return _Spells(spells.pump, spells.first + offset, spells.length - room)

    def _value(self, spells: _Spells, offset: Ints | int) -> Choices:
        step = (spells.first + offset) % self._steps
        return np.asarray(self._tables[self._rows, spells.pump, step])

    def _paint(self, spells: _Spells, value: Choices) -> None:
        since = self._columns - (spells.first % self._steps)[:, None]
        length = spells.length[:, None]
        inside = ((since >= 0) & (since < length)) | (since < length - self._steps)
        old = self._tables[self._rows, spells.pump]
        self._tables[self._rows, spells.pump] = np.where(inside, value[:, None], old)
