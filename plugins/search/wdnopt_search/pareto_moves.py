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
        self._places = np.argsort(self._walks, axis=1).astype(np.int32)
        self._highest = (search.space.sizes - 1).astype(np.int16)

    def __call__(self, designs: Choices, mates: Choices, crossed: float) -> Choices:
        """A neighbour of each design.

        The share `crossed` take a stretch from their mates. Others have a stretch levelled to its
        first option, or shifted by one. The rest make the problem's own kind of move.
        """
        rng, ordered = self._search.rng, self._search.space.ordered
        kind = rng.random(len(designs))
        rows = np.flatnonzero(kind < crossed + _LEVELLED + _SHIFTED)
        own, crosses, levels = designs[rows], kind[rows] < crossed, kind[rows] < crossed + _LEVELLED
        stretch, first = self._stretches(long=crosses)

        level = np.take_along_axis(own, first[:, None], axis=1)
        shifted = own + (2 * rng.integers(2, size=level.shape, dtype=np.int16) - 1)
        new = np.where(levels[:, None], level, shifted).clip(0, self._highest)
        new[crosses] = mates[rows[crosses]]
        moved = designs.copy()
        moved[rows] = np.where(stretch & (ordered | crosses[:, None]), new, own)

        known = np.flatnonzero((moved == designs).all(axis=1) | (moved == mates).all(axis=1))
        if len(known):
            moved[known] = self._neighbourhood.neighbours(designs[known])
        return moved

    def _stretches(self, long: Bools) -> tuple[Bools, Ints]:
        """Masks of random stretches, and their first variables. Most are short, unless `long`."""
        rng, (walks, width), count = self._search.rng, self._walks.shape, len(long)
        walk, start = rng.integers(walks, size=count), rng.integers(width, size=count)
        length = 1 + width ** (rng.random(count) ** np.where(long, 1, 3))
        ahead = self._places[walk] - start.astype(np.int32)[:, None]
        return (ahead >= 0) & (ahead < length.astype(np.int32)[:, None]), self._walks[walk, start]
