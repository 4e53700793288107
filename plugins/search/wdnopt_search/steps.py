"""Random steps of one or two variables, for a problem that offers no moves of its own.

One variable goes up or down an option, or sometimes jumps to any other. In a third of the steps a
second one, most often a near one, goes the opposite way.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from wdnopt_core import Bools, Choices, Floats, Ints, Space
from wdnopt_numerics.loops import Loop, inner_loop

_PAIRED, _LEAPING = 0.35, 0.15


@dataclass(frozen=True, eq=False)
class Steps:
    """Moves as lists of changes, so that one can be priced without writing out its design."""

    origins: Choices
    parent: Ints
    """For each move, its row of `origins`."""
    variable: Ints
    """Shape (moves, 2), as is the next. A move of one variable has the same change twice."""
    new: Choices

    def extra_cost(self, cost: Floats) -> Floats:
        """What each move adds, by a table of shape (variables, options)."""
        extra = np.empty(len(self.parent))
        _price(self.origins, self.parent, self.variable, self.new, cost, extra)
        return extra

    def designs(self, moves: Ints) -> Choices:
        designs = self.origins.take(self.parent.take(moves), axis=0)
        _change(
            designs, np.arange(len(moves)), np.ascontiguousarray(moves), self.variable, self.new
        )
        return designs

    def make(self) -> None:
        """Change the origins themselves. No two moves may have the same parent."""
        _change(self.origins, self.parent, np.arange(len(self.parent)), self.variable, self.new)


class Stepper:
    """One variable goes up or down, and at times another, often near it, goes the opposite way."""

    def __init__(self, space: Space, walks: Ints) -> None:
        self._sizes, self._ordered = space.sizes.astype(np.intp), space.ordered.copy()
        # Where nothing is free, a step leaves the design as it is.
        is_free = space.sizes > 1 if space.count > 1 else space.sizes == 1
        self._walks = walks[is_free[walks]].reshape(len(walks), -1)

    def __call__(self, origins: Choices, parent: Ints, rng: Generator) -> Steps:
        origins, shape = np.ascontiguousarray(origins), (len(parent), 2)
        variable, new = np.empty(shape, np.intp), np.empty(shape, np.int16)
        _draw(origins, parent, self._sizes, self._ordered, self._walks, rng, variable, new)
        return Steps(origins, parent, variable, new)


@Loop
def _draw(
    origins: Choices,
    parent: Ints,
    sizes: Ints,
    ordered: Bools,
    walks: Ints,
    rng: Generator,
    variable: Ints,
    new: Choices,
) -> None:
    count, length = walks.shape
    reach = math.log(length)
    for move, row in enumerate(parent):
        along = rng.random() * count
        walk = int(along)
        draw = int((along - walk) * 2 * length)
        place, step = draw >> 1, 2 * (draw & 1) - 1
        own = walks[walk, place]
        option = _stepped(int(origins[row, own]), step, sizes[own], ordered[own], rng.random())
        variable[move, 0], new[move, 0] = own, option
        pairing = rng.random()
        if pairing < _PAIRED and length > 1:
            # Further along the same walk, by a distance that is log-uniform.
            place += int(math.exp(pairing / _PAIRED * reach))
            own = walks[walk, place if place < length else place - length]
            option = _stepped(int(origins[row, own]), -step, sizes[own], ordered[own], rng.random())
        variable[move, 1], new[move, 1] = own, option


@inner_loop
def _stepped(old: int, step: int, size: int, is_ordered: bool, draw: float) -> int:
    """At either end of its range a variable turns back. `draw` is uniform, from 0 to 1."""
    last, leaping = size - 1, _LEAPING if is_ordered else 1.0
    if draw < leaping:
        new = old + 1 + int(draw / leaping * last)
        return new if new < size else new - size
    return max(last - abs(last - abs(old + step)), 0)


@Loop
def _price(
    origins: Choices, parent: Ints, variable: Ints, new: Choices, cost: Floats, extra: Floats
) -> None:
    for move, row in enumerate(parent):
        one, other = variable[move, 0], variable[move, 1]
        first = cost[one, new[move, 0]] - cost[one, origins[row, one]]
        second = cost[other, new[move, 1]] - cost[other, origins[row, other]]
        extra[move] = second + first * (one != other)


@Loop
def _change(designs: Choices, rows: Ints, moves: Ints, variable: Ints, new: Choices) -> None:
    for number, move in enumerate(moves):
        for change in range(2):
            designs[rows[number], variable[move, change]] = new[move, change]
