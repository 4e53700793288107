"""Random steps of one or two variables, for a problem that offers no moves of its own.

One variable goes up or down an option, or sometimes jumps to any other. In a third of the steps a
second one, most often a near one, goes the opposite way.
"""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import Choices, Floats, Ints, Space

_PAIRED, _LEAPING = 0.35, 0.15


@dataclass(frozen=True, eq=False)
class Steps:
    """Moves as lists of changes, so that one can be priced without writing out its design.

    Change i belongs to move i. Those beyond the last move are the second changes of `paired`.
    """

    origins: Choices
    parent: Ints
    """For each move, its row of `origins`."""
    paired: Ints
    variable: Ints
    old: Choices
    new: Choices

    def extra_cost(self, cost: Floats) -> Floats:
        """What each move adds, by a table of shape (variables, options)."""
        row = self.variable * cost.shape[1]
        extra: Floats = cost.take(row + self.new) - cost.take(row + self.old)
        extra[self.paired] += extra[len(self.parent) :]
        return extra[: len(self.parent)]

    def designs(self, moves: Ints) -> Choices:
        last_change = np.arange(len(self.parent))
        last_change[self.paired] = np.arange(len(self.parent), len(self.new))
        designs = self.origins.take(self.parent.take(moves), axis=0)
        row_starts = np.arange(len(moves)) * designs.shape[1]
        for change in (moves, last_change.take(moves)):
            designs.put(row_starts + self.variable.take(change), self.new.take(change))
        return designs


class Stepper:
    """One variable goes up or down, and at times another, often near it, goes the opposite way."""

    def __init__(self, space: Space, walks: Ints) -> None:
        self._last = (space.sizes - 1).astype(np.int16)
        self._unordered = None if space.ordered.all() else ~space.ordered
        # Where nothing is free, a step leaves the design as it is.
        is_free = space.sizes > 1 if space.count > 1 else space.sizes == 1
        self._walks = walks[is_free[walks]].reshape(len(walks), -1)

    def __call__(self, origins: Choices, parent: Ints, rng: np.random.Generator) -> Steps:
        count, free = len(parent), self._walks.shape[1]
        draw = (rng.random(count) * (2 * self._walks.size)).astype(np.intp)
        place, step = draw >> 1, (draw & 1).astype(np.int16) * 2 - 1
        paired = np.flatnonzero(rng.random(count) < _PAIRED * (free > 1))
        variable = self._walks.take(np.concatenate([place, self._beside(place.take(paired), rng)]))
        step = np.concatenate([step, -step.take(paired)])
        row = np.concatenate([parent, parent.take(paired)])
        old, last = origins.take(row * origins.shape[1] + variable), self._last.take(variable)

        # At either end of its range a variable turns back.
        new = last - np.abs(last - np.abs(old + step))
        leaps = rng.random(len(new)) < _LEAPING
        if self._unordered is not None:
            leaps |= self._unordered.take(variable)
        leaping = np.flatnonzero(leaps)
        sizes = last.take(leaping) + 1
        distance = 1 + (rng.random(len(leaping)) * (sizes - 1)).astype(np.intp)
        new[leaping] = (old.take(leaping) + distance) % sizes
        return Steps(origins, parent, paired, variable, old, np.maximum(new, 0))

    def _beside(self, place: Ints, rng: np.random.Generator) -> Ints:
        """Another place on the same walk, further on by a distance that is log-uniform."""
        length = self._walks.shape[1]
        distance = np.exp(rng.random(len(place)) * np.log(length)).astype(np.intp)
        along = place % length
        return np.asarray(place - along + (along + distance) % length)
