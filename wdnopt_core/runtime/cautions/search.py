"""Cautions on the search itself: signs that more time would find a much better design."""

from collections.abc import Iterator, Sequence

import numpy as np

from wdnopt_core.interfaces.problem import Space
from wdnopt_core.model.description import Caution
from wdnopt_core.results.result import Milestone

_LAST_SHARE = 0.2
_FAST_GAIN = 0.02
_STEADY_GAIN = 0.1
"""The share of its whole gain that a search makes in its last part, if it has not slowed down."""
_FINE_GRID = 100
"""With more options in order, a variable has two changes: up and down."""
_FIX = "Give it a larger `budget`, or let it decide fewer things."


def search_cautions(
    history: Sequence[Milestone], evaluations: int, space: Space
) -> Iterator[Caution]:
    """For a search with one objective that has proven nothing."""
    found = [(each.evaluations, each.objectives[0]) for each in history if each.objectives]
    if not found or evaluations >= space.count or not (best := found[-1][1]):
        return
    moves = int(np.where(space.ordered & (space.sizes > _FINE_GRID), 2, space.sizes - 1).sum())
    if len(history) == 1 and space.count > 100 * evaluations:
        yield Caution(
            kind="search_stuck",
            text=f"The search never improved on the design that it started from. {_FIX}",
        )
        return
    earlier = [value for spent, value in found if spent <= (1 - _LAST_SHARE) * evaluations]
    before = earlier[-1] if earlier else found[0][1]
    late, whole = abs(before - best), abs(found[0][1] - best)
    has_barely_begun = evaluations < 10 * moves and late > _STEADY_GAIN * whole
    if late > _FAST_GAIN * abs(best) or has_barely_begun:
        yield Caution(
            kind="search_improving",
            text=f"The search was still improving when it stopped: by {late / abs(best):.2%} in "
            f"its last fifth. {_FIX}",
        )
    elif evaluations < moves:
        yield Caution(
            kind="search_stuck",
            text=f"The search tried {evaluations:,} designs, too few to try each of the {moves:,} "
            f"possible changes once. {_FIX}",
        )
