"""Preferring a design that also holds in the older EPANET, and over the week ahead."""

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirming.confirmer import Confirmed, Confirmer
from wdnopt_core.runtime.confirming.export import Doubts
from wdnopt_core.runtime.confirming.older_release import in_older_release
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.confirming.week_ahead import week_ahead

_WORTH = 0.1
"""As a share of the first objective."""
_MOST_TRIED = 6


def lasting(
    assembly: Assembly, confirmer: Confirmer, best: Confirmed, others: Choices, overtime: Overtime
) -> Confirmed:
    """`best`, unless it fails one of those runs, and one of `others` that is near it holds."""
    may_look = len(others) and overtime.allows_long_runs(best.main.plan.network)
    if not may_look or (failed := _failed_run(best)) is None:
        return best
    others = np.unique(others, axis=0)
    scores, least = assembly.score(others), best.scores.objectives[0, 0]
    order = np.argsort(scores.objectives[:, 0], kind="stable")
    is_near = scores.feasible & (scores.objectives[:, 0] <= least + _WORTH * abs(least))
    near = order[(is_near & (others != best.choice).any(axis=1))[order]]
    # Neighbours in the order tend to share a fault, so those that are tried are spread out.
    for row in near[np.linspace(0, len(near) - 1, min(len(near), _MOST_TRIED)).astype(int)]:
        if overtime.is_over:
            break
        other = confirmer.confirm(confirmer.simulate(others[row]))
        if other.feasible and _failed_run(other) is None:
            why = (
                failed.cautions[0].text if failed.cautions else "It fails when it is run over time."
            )
            assembly.site.note(f"A better design was set aside. {why}")
            return other
    # Its simulators were closed if each design has a network of its own.
    return confirmer.confirm(confirmer.simulate(best.choice)) if assembly.by_file else best


def _failed_run(design: Confirmed) -> Doubts | None:
    for outcome in design.outcomes:
        if (doubts := in_older_release(outcome)) and not doubts.holds:
            return doubts
    # A plan with preferences of its own, as for a schedule that repeats, has set their worth.
    if design.confirming.preferences:
        return None
    return None if (doubts := week_ahead(design.main)).holds else doubts
