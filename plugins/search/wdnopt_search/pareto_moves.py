"""Moves on stretches of related variables.

A main is seldom improved by resizing one of its pipes, so single steps reach a better size for all
of them only through worse designs.

A move levels a stretch to one option, shifts it by one, or takes it from a nearby design. In pipe
sizing a stretch follows the pipes; elsewhere it follows the order of the variables.
"""

import math

import numpy as np
from numpy.random import Generator

from wdnopt_core import Bools, Choices, Ints, Search
from wdnopt_numerics.loops import Loop, inner_loop
from wdnopt_search.moves import Neighbourhood, compiling

_LEVELLED, _SHIFTED = 0.2, 0.15


class Moves:
    """It holds only what follows from the plan, so a resumed run makes the same moves."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._neighbourhood = Neighbourhood(search)
        self._walks = self._neighbourhood.walks
        self._sizes, self._ordered = search.space.sizes.astype(np.intp), search.space.ordered.copy()
        with compiling(search) as (designs, rows):
            self(designs, rows, crossed=0.0, reach=1)

    def __call__(self, pool: Choices, rows: Ints, crossed: float, reach: int) -> Choices:
        """A neighbour of each of these rows.

        The share `crossed` take a stretch from a row within `reach`, and most often a close one.
        Others have a stretch levelled to its first option, or shifted by one. The rest make the
        problem's own kind of move.
        """
        pool = np.ascontiguousarray(pool)
        moved, is_new = pool.take(rows, axis=0), np.zeros(len(rows), np.bool_)
        space = self._sizes, self._ordered, self._walks
        _move_stretches(pool, rows, crossed, reach, *space, self._search.rng, moved, is_new)
        if len(known := np.flatnonzero(~is_new)):
            self._neighbourhood.move(moved, known)
        return moved


@Loop
def _move_stretches(
    pool: Choices,
    rows: Ints,
    crossed: float,
    reach: int,
    sizes: Ints,
    ordered: Bools,
    walks: Ints,
    rng: Generator,
    moved: Choices,
    is_new: Bools,
) -> None:
    """`moved` starts as the rows of the pool. Any that is not marked as new is left so."""
    count, width = walks.shape
    log_width, log_reach = math.log(width), math.log(reach)
    for move, row in enumerate(rows):
        kind = rng.random()
        if kind >= crossed + _LEVELLED + _SHIFTED:
            continue
        along, draw, is_up = rng.random() * count, rng.random(), rng.random() < 0.5
        start = int(along % 1 * width)
        # Most stretches are short, but for those that are crossed.
        length = 1 + int(math.exp(log_width * (draw if kind < crossed else draw * draw * draw)))
        stretch, design = walks[int(along), start : start + length], moved[move]
        if kind < crossed:
            distance = int(math.exp(log_reach * kind / crossed))
            mate = min(row + distance, len(pool) - 1) if is_up else max(row - distance, 0)
            is_new[move] = _cross(design, pool[mate], stretch)
            continue
        level = design[stretch[0]]
        for variable in stretch:
            old = design[variable]
            new = level if kind < crossed + _LEVELLED else old + (1 if is_up else -1)
            design[variable] = min(max(new, 0), sizes[variable] - 1) if ordered[variable] else old
            is_new[move] |= design[variable] != old


@inner_loop
def _cross(design: Choices, mate: Choices, stretch: Ints) -> bool:
    """Take the stretch from the mate, if that gives neither of the two again."""
    within = in_all = 0
    for variable in stretch:
        within += design[variable] != mate[variable]
    if not within:
        return False
    for variable in range(len(design)):
        in_all += design[variable] != mate[variable]
    if within == in_all:
        return False
    for variable in stretch:
        design[variable] = mate[variable]
    return True
