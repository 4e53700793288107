"""The works that a programme chooses among, each at one size, with its price and its effect."""

from functools import partial

import numpy as np

from wdnopt_core import Choices, Floats, OffersFailureCosts, Phasing, Search, Timing
from wdnopt_search.programme.schedule import Schedule

_BUDGETS_OFFERED, _LEAST_OFFERED = 1.5, 40
"""Of the works that gain by themselves, the best are offered, up to so many times all the money."""


def candidates(search: Search, start: Choices) -> tuple[Timing, int]:
    """The works of `start`, and how many those are. Any that gain by themselves follow them.

    Such a work, as a renewal is, gets the size that gains most for its price. A size below today's
    is not tried, since it might break a limit.
    """
    blank = Timing(search.plan)
    idle, by_stage = blank.idle, blank.standing(start)
    # Where futures give an item different sizes, the largest is taken.
    sizes = np.where(by_stage != idle, by_stage, -1).max(axis=0)
    sizes = np.where(sizes < 0, idle, sizes).astype(np.int16)
    is_free = (sizes == idle) & (idle != Phasing.NEVER)
    bare, merit = np.where(idle == Phasing.NEVER, sizes, idle).astype(np.int16), np.zeros(len(idle))
    price = np.zeros(len(idle))
    for size in range(blank.size_count.max()) if _may_gain(search) else ():
        items = np.flatnonzero(is_free & (idle < size) & (size < blank.size_count))
        trial = bare.copy()
        trial[items] = size
        timing = Timing(search.plan, trial, items)
        # Where the objective counts its price too, a work may pay only if it is built late.
        effects = [timing.effects(partial(_floor, search), at) for at in (0, len(blank.stages) - 1)]
        own = -np.min(effects, axis=0) / timing.price.clip(min=1e-9)
        is_better = own > merit[items]
        sizes[items[is_better]], merit[items[is_better]] = size, own[is_better]
        price[items[is_better]] = timing.price[is_better]
    gainful = np.argsort(-merit, kind="stable")[: np.count_nonzero(merit)]
    budgets = [stage.budget for stage in blank.stages]
    # What no phase can pay for takes no room from the rest.
    spent = np.cumsum(price[gainful] * (price[gainful] <= max(budgets)))
    count = max(int(np.searchsorted(spent, _BUDGETS_OFFERED * sum(budgets))), _LEAST_OFFERED)
    sizes[gainful[count:]] = idle[gainful[count:]]
    timing = Timing(search.plan, sizes, gainful[:count])
    return timing, len(timing.works) - len(gainful[:count])


def blank_schedule(search: Search, timing: Timing) -> Schedule:
    """With nothing known yet of what the works fix or break."""
    context, stages = search.context, range(len(timing.stages))
    backlog, objective = context.backlog, context.objectives[0]
    effect = np.array([timing.effects(partial(_floor, search), stage) for stage in stages])
    costs = np.zeros((len(stages), len(backlog.entries) if backlog else 0))
    if "backlog" in objective.needs() and isinstance(objective, OffersFailureCosts):
        costs = objective.failure_costs(context)
    if backlog:
        # What is due comes before the objective.
        costs = costs + backlog.is_due * (costs.sum() + np.abs(effect).sum() + 1)
    at_least = timing.spending(timing.at_once(np.zeros((1, len(timing.works)), np.bool_)))[0]
    return Schedule(
        timing.previous,
        (np.array([stage.budget for stage in timing.stages]) - at_least).clip(min=0),
        timing.price,
        np.array([stage.weight for stage in timing.stages]),
        effect,
        costs,
    )


def _may_gain(search: Search) -> bool:
    return "phases" in search.context.objectives[0].needs()


def _floor(search: Search, choices: Choices) -> Floats:
    """The part of the objective that needs no simulation."""
    return search.floor(choices).objectives[:, 0]
