"""Putting each work of the last phase's plan off, for as long as the limits and budgets allow."""

from collections.abc import Callable

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Floats, Ints
from wdnopt_core.phases.timing import Timing

Excess = Callable[[Choices, Ints], Floats]
"""As `Search.excess`."""

_WATCHED_AT_ONCE = 8


def postponed(timing: Timing, scenarios: list[Ints], excess: Excess) -> Choices:
    """From the last stage back, each keeps only what its `scenarios` need of the works after it."""
    dearest_first, count = np.argsort(-timing.price, kind="stable"), len(timing.stages)
    stands = np.ones((count, len(timing.works)), np.bool_)
    for stage in reversed(range(count)):
        later = timing.follows[:, stage] & (np.arange(count) != stage)
        if later.any():
            order = dearest_first[stands[later].any(axis=0)[dearest_first]]
            stands[stage] = _needed(timing, order, scenarios[stage], excess)
    return timing.choices(_within_budgets(timing, timing.follows @ stands))


def _within_budgets(timing: Timing, stands: Bools) -> Bools:
    """From the last stage back, what is over a budget comes a stage sooner."""
    stands = stands.copy()
    for stage in reversed(range(1, len(stands))):
        before = timing.previous[stage]
        left = timing.stages[stage].budget
        for work in np.argsort(-timing.price, kind="stable").tolist():
            if stands[stage, work] and not stands[before, work]:
                if timing.price[work] <= left:
                    left -= timing.price[work]
                else:
                    stands[timing.follows[:, before], work] = True
    return stands


def _needed(timing: Timing, order: Ints, scenarios: Ints, excess: Excess) -> Bools:
    """Those of the works `order` that these scenarios need. Only those seen to fail are watched."""

    def holds(is_built: Bools) -> Bools:
        return np.asarray(excess(timing.at_once(is_built), watched).max(axis=1) <= 0)

    every = np.isin(np.arange(len(timing.works)), order)
    needed, watched = np.zeros_like(every), scenarios[:0]
    while not np.array_equal(needed, every):
        found = excess(timing.at_once(needed[None]), scenarios)[0]
        failing = scenarios[np.argsort(-found, kind="stable")[: np.count_nonzero(found > 0)]]
        if not len(failing):
            break
        watched = np.union1d(watched, failing[: max(len(watched), _WATCHED_AT_ONCE)])
        before, needed = needed, timing.thinned(every, order, holds)
        needed = every if np.array_equal(before, needed) else needed
    return needed
