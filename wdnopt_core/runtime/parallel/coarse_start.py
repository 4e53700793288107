"""Searching first at a long time step, to find good starts for a search that is slow.

Its designs are scored again by the study's own evaluator, and only those scores are kept.

1. For 60% of the budget, the search runs at the long step.
2. Its 16 best designs are scored at the file's own step.
3. If the best of them fails, each limit is moved by the difference between that design's two runs,
   and steps 1 and 2 are taken once more, with 40% of what is left.

A coarse run counts for its share of an evaluation, by time.
"""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.inputs.budget import Budget
from wdnopt_core.interfaces.evaluator import Evaluator
from wdnopt_core.interfaces.limit import Limit
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.parallel.workers import local_workers
from wdnopt_core.runtime.searching.restarts import restarting
from wdnopt_core.runtime.searching.search import Search

_MOST_RATE = 300
"""A faster search has enough evaluations at the file's own step."""
_SHARES = (0.6, 0.4)
"""Of what is left of the budget, for each of the two coarse searches."""
_MOST_MOVES_A_VARIABLE = 2000
_BEST, _FINALISTS = 8, 16


def start_coarsely(assembly: Assembly, search: Search, observe: Callable[[Search], None]) -> None:
    """Give `search` its starts, where it is slow and its evaluator has a coarser one.

    If the best coarse design fails, each limit is moved by what the step's length does to that
    design, and the coarse search goes on from there.
    """
    if (evaluator := _coarser(assembly, search)) is None:
        return
    correction: Callable[[Limit], Limit] = _unchanged
    finalists = search.starts
    for share in _SHARES:
        with assembly.site.silenced():
            coarse = assembly.solved_by(evaluator, correction)
        with closing(coarse.scenarios):
            finalists = _finalists(coarse, search, share, finalists, observe)
            if search.evaluate(finalists).feasible[:1].any():
                search.starts, search.has_restarted = search.archive.choices, True
                return
            if search.stopping or not len(finalists) or share == _SHARES[-1]:
                break
            correction = _correction(assembly, coarse, finalists[:1])
    # The plan's own starts then join these, since they may be the only ones that hold.
    search.starts = np.concatenate([search.starts, finalists[: _BEST // 2]])


def _coarser(assembly: Assembly, search: Search) -> Evaluator | None:
    suits = (
        assembly.study.problem.extended_only
        and assembly.solver.shares_best
        and assembly.context.rate < _MOST_RATE
        and search.objective_count == 1
        and not (assembly.by_file or assembly.doubt)
        # A resumed run has been through this.
        and search.evaluations <= len(assembly.given("start"))
    )
    return assembly.evaluator.coarser(assembly.task) if suits and assembly.evaluator else None


def _finalists(
    coarse: Assembly,
    search: Search,
    share: float,
    starts: Choices,
    observe: Callable[[Search], None],
) -> Choices:
    """The best first. Former bests come too, since they lie further from the limits."""
    gain, solver = coarse.context.rate / search.context.rate, coarse.solver
    if search.budget.is_by_the_clock:
        budget = Budget(seconds=max(share * search.seconds_left, 1e-3))
    else:
        most = _MOST_MOVES_A_VARIABLE * len(search.space)
        count = math.ceil(min(share * search.evaluations_left * gain, most))
        budget = Budget(evaluations=max(count, 1))

    def relay(inner: Search) -> None:
        inner.interrupted = search.stopping
        observe(search)

    with local_workers(coarse, search.workers, only_scores=True) as workers, coarse.site.silenced():
        seed = int(search.rng.integers(2**63))
        inner = Search(coarse, budget, seed, workers.score, relay, workers.score_in)
        inner.starts, inner.workers = starts, workers.count
        inner.has_restarted = starts is not search.starts
        inner.evaluate(inner.starts)
        for _ in restarting(solver, inner, solver.solve):
            if inner.stopping:
                break
    search.spend(int(inner.evaluations / gain))
    search.was_cut_short |= search.interrupted
    best, former = inner.archive.choices, inner.archive.former
    spread = former[:: max(math.ceil(len(former) / (_FINALISTS - _BEST)), 1)]
    return np.concatenate([best[:_BEST], spread, best[_BEST:]])[:_FINALISTS]


def _unchanged(limit: Limit) -> Limit:
    return limit


def _correction(fine: Assembly, coarse: Assembly, design: Choices) -> Callable[[Limit], Limit]:
    """It moves each limit by the difference that the two steps make to this design."""
    runs = [each.simulate(design) for each in (coarse, fine)]
    if any(run.hydraulics.failed[0] for run in runs):
        return _unchanged

    def corrected(limit: Limit) -> Limit:
        worst = np.min if limit.side == "min" else np.max
        rough, true = (worst(limit.measured(run), axis=0) for run in runs)
        return replace(limit, values=limit.values + rough - true)

    return corrected
