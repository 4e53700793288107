"""Beam search: decide one step at a time, and carry on only the most promising paths."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from wdnopt_core import Ints

__all__ = ["beam_search", "ranks_within"]

_Paths = TypeVar("_Paths")


def beam_search(
    start: _Paths,
    steps: int,
    advance: Callable[[_Paths, int], tuple[_Paths, Ints, NDArray[Any]] | None],
) -> tuple[_Paths, NDArray[Any]] | None:
    """The last paths, and their decisions in the shape (paths, steps, ...).

    Args:
        start: The paths before the first step, in any form that `advance` takes.
        steps: How many there are.
        advance: Takes the paths and the step's number. It extends them, and gives those that it
            keeps, with each one's place among the old paths and its decision. It gives None to
            abandon the search, which then gives None too.
    """
    paths, trail = start, []
    for step in range(steps):
        if (advanced := advance(paths, step)) is None:
            return None
        paths, parents, decisions = advanced
        trail.append((parents.astype(np.int32), decisions))
    at, traced = np.arange(len(trail[-1][0])), []
    for parents, decisions in reversed(trail):
        traced.append(decisions[at])
        at = parents[at]
    return paths, np.stack(traced[::-1], axis=1)


def ranks_within(group: Ints) -> Ints:
    """For each path, how many earlier ones are in its group. Put the best first, and keep rank 0.

    Examples:
        >>> ranks_within(np.array([5, 3, 5, 5])).tolist()
        [0, 0, 1, 2]
    """
    order, rank = np.argsort(group, kind="stable"), np.empty(len(group), np.intp)
    rank[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return rank
