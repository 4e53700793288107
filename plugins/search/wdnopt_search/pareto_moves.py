"""Moves on stretches of related variables.

A main is seldom improved by resizing one of its pipes, so single steps reach a better size for all
of them only through worse designs.

A move levels a stretch to one option, shifts it by one, or takes it from a nearby design. In pipe
sizing a stretch follows the pipes; elsewhere it follows the order of the variables.
"""

import numpy as np

from wdnopt_core import Bools, Choices, Ints, Search
from wdnopt_search.moves import Neighbourhood

_LEVELLED, _SHIFTED = 0.2, 0.15


class Moves:
    """It holds only what follows from the plan, so a resumed run makes the same moves."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._neighbourhood = Neighbourhood(search)
        self._walks = self._neighbourhood.walks
        self._highest = (search.space.sizes - 1).astype(np.int16)

    def __call__(self, designs: Choices, mates: Choices, crossed: float) -> Choices:
        """A neighbour of each design.

        The share `crossed` take a stretch from their mates. Others have a stretch levelled to its
        first option, or shifted by one. The rest make the problem's own kind of move.
        """
        rng, width = self._search.rng, designs.shape[1]
        kind = rng.random(len(designs))
        rows = np.flatnonzero(kind < crossed + _LEVELLED + _SHIFTED)
        crosses, levels = kind[rows] < crossed, kind[rows] < crossed + _LEVELLED
        stretch, variable, first = self._stretches(long=crosses)

        # A stretch is short beside a design, so only its own cells are worked on.
        cells = (rows * width).take(stretch) + variable
        old, is_crossed = designs.take(cells), crosses.take(stretch)
        shift = 2 * rng.integers(2, size=len(rows), dtype=np.int16) - 1
        level = old.take(first).take(stretch)
        new = np.where(levels.take(stretch), level, old + shift.take(stretch))
        new = np.minimum(np.maximum(new, 0), self._highest.take(variable))
        new = np.where(self._search.space.ordered.take(variable), new, old)
        new = np.where(is_crossed, mates.take(cells), new)
        moved = designs.copy()
        moved.put(cells, new)

        is_new = np.zeros(len(designs), np.bool_)
        is_new[rows.take(stretch[new != old])] = True
        crossing = rows[crosses]
        is_new[crossing] &= (moved[crossing] != mates[crossing]).any(axis=1)
        if len(known := np.flatnonzero(~is_new)):
            moved[known] = self._neighbourhood.neighbours(designs.take(known, axis=0))
        return moved

    def _stretches(self, long: Bools) -> tuple[Ints, Ints, Ints]:
        """Random stretches, one after another. Most are short, unless `long`.

        Returns the stretch and the variable of each cell, and the first cell of each stretch.
        """
        rng, width, count = self._search.rng, self._walks.shape[1], len(long)
        start, draw = rng.integers(self._walks.size, size=count), rng.random(count)
        length = (1 + width ** np.where(long, draw, draw * draw * draw)).astype(np.intp)
        length = np.minimum(length, width - start % width)
        stretch, first = np.arange(count).repeat(length), length.cumsum() - length
        along = np.arange(len(stretch)) + (start - first).take(stretch)
        return stretch, self._walks.take(along), first
