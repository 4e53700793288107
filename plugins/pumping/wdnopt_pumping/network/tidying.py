"""Schedules that an operator would rather run: with fewer starts, or less use of a standby pump."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from wdnopt_core import Choices, Ints
from wdnopt_pumping.moves import Moves
from wdnopt_pumping.timetable import Timetable


def tidier(table: Choices, timetable: Timetable, moves: Moves) -> Choices:
    """Each has less standby running, or else fewer starts, and keeps the limits on switching."""
    tables = np.array([table, *_handed_over(table, moves), *_joined(table)])
    starts = timetable.runs(tables).starts(around_the_clock=True).sum(axis=1)
    alone = np.zeros(len(tables), np.intp)
    for group in moves.twins:
        for duty, standby in combinations(group, 2):
            alone += ((tables[:, standby] > 0) & (tables[:, duty] == 0)).sum(axis=1)
    is_tidier = (alone < alone[0]) | ((alone == alone[0]) & (starts < starts[0]))
    order = np.lexsort((starts, alone))
    return np.asarray(tables[order[(is_tidier & (moves.breach(tables) == 0))[order]]])


def _handed_over(table: Choices, moves: Moves) -> Iterator[Choices]:
    """A standby's work given to the duty pump wherever that is idle: all of it, or one run."""
    for group in moves.twins:
        for duty, standby in combinations(group, 2):
            runs = [steps for steps in _spells(table[standby]) if table[standby, steps[0]]]
            for steps in (np.arange(table.shape[1]), *runs):
                changed, pair = table.copy(), np.ix_(np.array([duty, standby]), steps)
                changed[pair] = -np.sort(-table[pair], axis=0)
                yield changed


def _joined(table: Choices) -> Iterator[Choices]:
    """A run dropped, a rest filled, or a run moved up against the one before or after it."""
    for pump, values in enumerate(table):
        spells = _spells(values)
        for before, spell in zip([spells[-1], *spells], spells, strict=False):
            steps = np.concatenate([before, spell])
            for new in (values[before[-1]], np.roll(values[steps], len(spell))):
                changed = table.copy()
                changed[pump, steps] = new
                yield changed


def _spells(values: Choices) -> list[Ints]:
    """The steps of each spell at one speed, around the clock."""
    begins = np.flatnonzero(values != np.roll(values, 1))
    first = begins[0] if len(begins) else 0
    return np.split(np.roll(np.arange(len(values)), -first), begins[1:] - first)
