"""Changes to a timetable that an operator would try."""

from collections.abc import Callable, Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from wdnopt_core import Choices, Floats
from wdnopt_pumping.runs import Runs
from wdnopt_pumping.timetable import Timetable

Rule = Callable[[Runs], Floats]
"""By how much each candidate breaks a limit on switching."""

# How often a move takes a stretch from inside a spell, takes all of it, or is followed by another.
_INSIDE, _WHOLE, _AGAIN = 0.3, 0.1, 0.25
_SWAP = 0.25
_ROUNDS = (2, 4, 12)


class Moves:
    """A move that breaks the rules further is drawn again, since it is not worth a simulation."""

    def __init__(
        self, timetable: Timetable, rules: Sequence[Rule], twins: Sequence[tuple[int, int]] = ()
    ) -> None:
        self._timetable = timetable
        self._rules = rules
        self.twins = twins
        self._top = [len(speeds) - 1 for speeds in timetable.speeds]
        self._kinds: list[Callable[[_Sketch], object]] = [
            _Sketch.shorten,
            _Sketch.lengthen,
            *[_Sketch.shift] * 2,
            *[_Sketch.trade] * 5,
        ]
        self._kinds += [_Sketch.change_speed] * 3 * (max(self._top, default=1) > 1)

    def breach(self, tables: Choices) -> Floats:
        runs = self._timetable.runs(tables)
        return sum((rule(runs) for rule in self._rules), np.zeros(len(tables)))

    def neighbours(self, tables: Choices, rng: np.random.Generator) -> Choices:
        # Python's generator is ten times quicker than NumPy's for single numbers.
        random = Random(int(rng.integers(2**63)))
        moved, allowed = tables.copy(), self.breach(tables)
        waiting = np.ones(len(tables), np.bool_)
        for tries in _ROUNDS:
            rows = np.flatnonzero(waiting).repeat(tries)
            tried = tables[rows]
            changed = np.array([self._move(table, random) for table in tried])
            good = changed & (self.breach(tried) <= allowed[rows])
            moved[rows[good]], waiting[rows[good]] = tried[good], False
            if not waiting.any():
                break
        # Where the rules leave no small move, one pump is switched fully on or off.
        for row in np.flatnonzero(waiting):
            pump = random.randrange(len(self._top))
            moved[row, pump] = 0 if tables[row, pump, 0] else self._top[pump]
        return moved

    def _move(self, table: Choices, random: Random) -> bool:
        """Change the table in place, and say whether the pumping now differs."""
        sketch = _Sketch(table, self._top, random)
        seen = [table.tobytes()]
        if self.twins and self._rules and random.random() < _SWAP:
            sketch.swap(*random.choice(self.twins))
            seen.append(table.tobytes())
        random.choice(self._kinds)(sketch)
        while random.random() < _AGAIN:
            random.choice(self._kinds)(sketch)
        return table.tobytes() not in seen


class _Spell(NamedTuple):
    """A stretch of one pump's steps, which may wrap round the end."""

    pump: int
    first: int
    length: int


class _Sketch:
    """One table being changed at random."""

    def __init__(self, table: Choices, top: list[int], random: Random) -> None:
        self._table, self._top, self._random = table, top, random
        self._steps = table.shape[1]

    def shorten(self) -> int:
        """Trim, split or drop a run. Gives the steps saved."""
        part = self._part(self._spell(running=True), self._few_steps())
        self._paint(part, 0)
        return part.length

    def lengthen(self, steps: int = 0) -> None:
        """Extend, join or add a run."""
        part = self._part(self._spell(running=False), steps or self._few_steps())
        touching = max(self._value(part, -1), self._value(part, part.length))
        self._paint(part, touching or self._random.randint(1, self._top[part.pump]))

    def trade(self) -> None:
        """Move some hours of pumping to another time, or another pump."""
        self.lengthen(self.shorten())

    def shift(self) -> None:
        run = self._spell(running=True)
        speed, offset = self._value(run), self._random.choice((-1, 1)) * self._few_steps()
        self._paint(run, 0)
        self._paint(run._replace(first=run.first + offset), speed)

    def change_speed(self) -> None:
        run = self._spell(running=True)
        speed = self._value(run) + self._random.choice((-1, 1))
        part = run if self._random.random() < 0.5 else self._part(run, self._few_steps())
        self._paint(part, min(max(speed, 1), self._top[run.pump]))

    def swap(self, one: int, other: int) -> None:
        """Twin pumps swap duties for a while: the water is the same, but other moves open up."""
        span = slice(*sorted(self._random.sample(range(self._steps + 1), 2)))
        self._table[[one, other], span] = self._table[[other, one], span]

    def _few_steps(self) -> int:
        """Mostly one, and at times up to a quarter of the period."""
        return int(max(self._steps / 4, 3) ** self._random.random() ** 2.5)

    def _spell(self, running: bool) -> _Spell:
        """A random run, or rest; with no length if there is none."""
        random, steps = self._random, self._steps
        for pump in random.sample(range(len(self._top)), len(self._top)):
            values = self._table[pump].tolist()
            # A pump that never switches has one long spell, which may begin anywhere.
            begins = [step for step in range(steps) if values[step] != values[step - 1]]
            begins = begins or [random.randrange(steps)]
            spells = zip(begins, [*begins[1:], begins[0] + steps], strict=True)
            if wanted := [(first, end) for first, end in spells if (values[first] > 0) == running]:
                first, end = random.choice(wanted)
                return _Spell(pump, first, end - first)
        return _Spell(0, 0, 0)

    def _part(self, spell: _Spell, steps: int) -> _Spell:
        """Its head or its tail; at times a stretch inside it, or the whole."""
        room, chance = spell.length - steps, self._random.random()
        if room <= 0 or chance < _WHOLE:
            return spell
        inside = chance < _WHOLE + _INSIDE
        offset = self._random.randint(0, room) if inside else self._random.choice((0, room))
        return _Spell(spell.pump, spell.first + offset, steps)

    def _value(self, spell: _Spell, offset: int = 0) -> int:
        return int(self._table[spell.pump, (spell.first + offset) % self._steps])

    def _paint(self, spell: _Spell, value: int) -> None:
        first = spell.first % self._steps
        end = first + spell.length
        self._table[spell.pump, first:end] = value
        if end > self._steps:
            self._table[spell.pump, : end - self._steps] = value
