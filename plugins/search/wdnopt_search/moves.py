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
    free = np.flatnonzero(space.sizes > 1)
    moved = choices.copy()
    if not len(free):
        return moved
    count, paired = len(choices), np.flatnonzero(rng.random(len(choices)) < _PAIRED)
    rows = np.concatenate([np.arange(count), paired])
    pick, leap, way = rng.random((3, len(rows)))
    way[count:] = 1 - way[paired]
    variable = free[(pick * len(free)).astype(np.intp)]
    size, old = space.sizes[variable], choices[rows, variable]

    step = np.where(way < 0.5, -1, 1)
    new = old + step
    new = np.where((new < 0) | (new >= size), old - step, new)
    anywhere = (old + 1 + (way * (size - 1)).astype(np.intp) % (size - 1)) % size
    moved[rows, variable] = np.where(space.ordered[variable] & (leap > _JUMP), new, anywhere)
    return moved
