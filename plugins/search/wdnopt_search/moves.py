"""Random neighbours, for a problem that offers no moves of its own."""

from functools import cache
from typing import cast

import numpy as np

from wdnopt_core import Choices, OffersMoves, Search, Space

_PAIRED = 0.35
_JUMP = 0.1


def neighbours(search: Search, choices: Choices) -> Choices:
    """One neighbour for each row: the plan's own, if it has any."""
    if _offers_moves(type(search.plan)):
        return cast("OffersMoves", search.plan).neighbours(choices, search.rng, search.context)
    return blind_neighbours(search.space, choices, search.rng)


@cache
def _offers_moves(plan: type) -> bool:
    """Checking a protocol takes longer than a move."""
    return issubclass(plan, OffersMoves)


def blind_neighbours(space: Space, choices: Choices, rng: np.random.Generator) -> Choices:
    """One variable a step up or down, and at times another the opposite way."""
    free, moved = np.flatnonzero(space.sizes > 1), choices.copy()
    if not len(free):
        return moved
    count, paired = len(choices), np.flatnonzero(rng.random(len(choices)) < _PAIRED)
    variable = free.take(rng.integers(len(free), size=count + len(paired)))
    cell = np.concatenate([np.arange(count), paired]) * len(space) + variable
    size, old = space.sizes.take(variable), choices.take(cell)

    step = 2 * rng.integers(2, size=count) - 1
    step = np.concatenate([step, -step[paired]])
    # At either end of its range a variable turns back.
    new = size - 1 - np.abs(size - 1 - np.abs(old + step))
    leaps = np.flatnonzero((rng.random(len(cell)) < _JUMP) | ~space.ordered.take(variable))
    new[leaps] = (old[leaps] + rng.integers(1, size[leaps])) % size[leaps]
    moved.put(cell, new)
    return moved
