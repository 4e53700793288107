"""Changes to a timetable that an operator would try, for many candidates at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from wdnopt_core import Bools, Choices, Floats, Ints
from wdnopt_pumping.runs import Runs
from wdnopt_pumping.timetable import Timetable

Rule = Callable[[Runs], Floats]
"""By how much each candidate breaks a limit on switching."""

_SHORTEN, _LENGTHEN, _TRADE, _SHIFT, _RESPEED = range(5)
_SHARES = np.array([0.12, 0.12, 0.56, 0.2, 0.25])
_INSIDE = 0.3
_WHOLE = 0.1
_TWICE = 0.25
_REDEAL = 0.3
_ROUNDS = 4
_ROWS_A_ROUND = 96


class Moves:
    """Lengthen, shorten, split, join or shift runs, trade hours between them, or change a speed.

    A move that breaks the rules further is drawn again, since it is not worth a simulation.
    """

    def __init__(
        self, timetable: Timetable, rules: Sequence[Rule], twins: Sequence[tuple[int, int]] = ()
    ) -> None:
        self._timetable = timetable
        self._rules = rules
        self._twins = np.array(twins, np.intp).reshape(-1, 2)
        self._top = np.array([len(speeds) - 1 for speeds in timetable.speeds])
        shares = _SHARES[: len(_SHARES) if self._top.max(initial=1) > 1 else _RESPEED]
        self._kinds = shares.cumsum()[:-1] / shares.sum()

    def breach(self, tables: Choices) -> Floats:
        runs = self._timetable.runs(tables)
        return sum((rule(runs) for rule in self._rules), np.zeros(len(tables)))

    def neighbours(self, tables: Choices, rng: np.random.Generator) -> Choices:
        moved, allowed = tables.copy(), self.breach(tables)
        waiting = np.arange(len(tables))
        for _ in range(_ROUNDS):
            # NumPy takes as long over a few rows as over a hundred, so each is tried several times.
            rows = np.tile(waiting, min(max(_ROWS_A_ROUND // len(waiting), 1), 16))
            dealt = self._redealt(tables[rows], allowed[rows], rng)
            tried = self._moved(dealt, rng)
            twice = rng.random(len(rows)) < _TWICE
            tried[twice] = self._moved(tried[twice], rng)
            good = (tried != dealt).any(axis=(1, 2)) & (self.breach(tried) <= allowed[rows])
            done, first = np.unique(rows[good], return_index=True)
            moved[done] = tried[good][first]
            if not len(waiting := np.setdiff1d(waiting, done, assume_unique=True)):
                return moved
        # Where the rules leave no small move, switch one pump fully on or off.
        pump = rng.integers(len(self._top), size=len(waiting))
        moved[waiting, pump] = np.where(tables[waiting, pump, 0], 0, self._top[pump])[:, None]
        return moved

    def _moved(self, tables: Choices, rng: np.random.Generator) -> Choices:
        count, _, steps = tables.shape
        kind = np.searchsorted(self._kinds, rng.random(count))
        run, rest = _Spells.pick(tables, True, rng), _Spells.pick(tables, False, rng)
        length = _lengths(count, steps, rng)
        length = np.where(rng.random(count) < _WHOLE, run.length, length)
        moved, off = tables.copy(), np.zeros(count, np.int16)

        stop = run.part(length, rng)
        stop.paint(moved, (kind == _SHORTEN) | (kind == _TRADE), off)
        traded = np.where(kind == _TRADE, stop.length, length)
        start = rest.part(np.where(rng.random(count) < _WHOLE, rest.length, traded), rng)
        start.paint(moved, (kind == _LENGTHEN) | (kind == _TRADE), self._speed(tables, start, rng))

        way = 2 * rng.integers(2, size=count) - 1
        run.paint(moved, kind == _SHIFT, off)
        shifted = _Spells(run.pump, run.first + way * _lengths(count, steps, rng), run.length)
        shifted.paint(moved, kind == _SHIFT, run.value(tables))

        speed = run.value(tables) + way
        part = run.part(np.where(rng.random(count) < 0.5, run.length, length), rng)
        part.paint(moved, kind == _RESPEED, np.clip(speed, 1, self._top[run.pump]))
        return moved

    def _speed(self, tables: Choices, part: "_Spells", rng: np.random.Generator) -> Ints:
        """That of a run which the part touches, or else any."""
        before, after = (part.value(tables, at) for at in (-1, part.length))
        touching = np.maximum(before, after)
        return np.where(touching > 0, touching, rng.integers(self._top[part.pump]) + 1)

    def _redealt(self, tables: Choices, allowed: Floats, rng: np.random.Generator) -> Choices:
        """Twin pumps swap duties for a while. The water is the same, but other moves open up."""
        if not len(self._twins) or not self._rules:
            return tables
        count, _, steps = tables.shape
        rows = np.arange(count)
        one, other = self._twins[rng.integers(len(self._twins), size=count)].T
        first, last = np.sort(rng.integers(steps + 1, size=(2, count, 1)), axis=0)
        swapped = (first <= np.arange(steps)) & (np.arange(steps) < last)
        swapped &= rng.random((count, 1)) < _REDEAL
        dealt = tables.copy()
        dealt[rows, one] = np.where(swapped, tables[rows, other], tables[rows, one])
        dealt[rows, other] = np.where(swapped, tables[rows, one], tables[rows, other])
        return np.where((self.breach(dealt) <= allowed)[:, None, None], dealt, tables)


@dataclass(frozen=True)
class _Spells:
    """For each candidate, a stretch of one pump's steps. It may wrap round the end."""

    pump: Ints
    first: Ints
    length: Ints

    @staticmethod
    def pick(tables: Choices, running: bool, rng: np.random.Generator) -> "_Spells":
        """A random run, or rest; with no length where there is none."""
        count, pumps, steps = tables.shape
        begins = tables != np.roll(tables, 1, axis=2)
        # A pump that never switches has one long spell, which may begin anywhere.
        begins[..., rng.integers(steps)] |= ~begins.any(axis=2)
        eligible = (begins & ((tables > 0) == running)).reshape(count, pumps * steps).cumsum(axis=1)
        drawn = rng.random(count) * eligible[:, -1]
        pump, first = np.divmod((eligible > drawn[:, None]).argmax(axis=1), steps)
        later = (first[:, None] + 1 + np.arange(steps)) % steps
        length = begins[np.arange(count)[:, None], pump[:, None], later].argmax(axis=1) + 1
        return _Spells(pump, first, length * (eligible[:, -1] > 0))

    def part(self, length: Ints, rng: np.random.Generator) -> "_Spells":
        """Its head or its tail, or at times a stretch inside it."""
        length = np.minimum(length, self.length)
        room = self.length - length
        inside, side = rng.random((2, len(room)))
        offset = np.where(inside < _INSIDE, rng.integers(room + 1), room * (side < 0.5))
        return _Spells(self.pump, self.first + offset, length)

    def value(self, tables: Choices, offset: Ints | int = 0) -> Choices:
        step = (self.first + offset) % tables.shape[2]
        return tables[np.arange(len(tables)), self.pump, step]

    def paint(self, tables: Choices, chosen: Bools, value: Ints | Choices) -> None:
        steps = tables.shape[2]
        covered = (np.arange(steps) - self.first[:, None]) % steps < (self.length * chosen)[:, None]
        row, step = covered.nonzero()
        tables[row, self.pump[row], step] = value[row]


def _lengths(count: int, steps: int, rng: np.random.Generator) -> Ints:
    """Mostly one step, and at times up to a quarter of the period."""
    return np.asarray(max(steps / 4, 3) ** rng.random(count) ** 2.5, np.intp)
