"""The start of a search in phases: the plan for the last phase, with each work put off."""

import copy
import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Ints
from wdnopt_core.combining.plan import CombinedPlan
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.interfaces.solver import Solver
from wdnopt_core.phases.phasing import Phasing
from wdnopt_core.phases.study import in_phases, phased_parts
from wdnopt_core.phases.timing import Timing
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.parallel.workers import local_workers
from wdnopt_core.runtime.searching.restarts import restarting
from wdnopt_core.runtime.searching.search import Search

_SHARE = 0.3
"""The most of the budget that the last phase gets."""
_WATCHED_AT_ONCE = 8


def start_from_last_phase(
    assembly: Assembly, search: Search, observe: Callable[[Search], None]
) -> None:
    """Give `search` its start, if the study has phases and the user has given none."""
    if not _suits(assembly, search):
        return
    with assembly.site.silenced():
        last = _last_phase(assembly)
    with closing(last.scenarios):
        found = _best_of(last, assembly.solver, search, observe)
    if len(found):
        timing = Timing(search.plan, found[0])
        search.starts = timing.choices(_within_budgets(timing, _latest(timing, assembly, search)))[
            None
        ]
        search.evaluate(search.starts)


def _suits(assembly: Assembly, search: Search) -> bool:
    parts = phased_parts(search.plan)
    return (
        any((own.phasing.idle_size != Phasing.NEVER).any() for own, _ in parts)
        and not assembly.solver.gives_bounds
        and search.objective_count == 1
        # A resumed run has been through this.
        and not (search.evaluations or len(search.starts))
    )


def _last_phase(assembly: Assembly) -> Assembly:
    """The study with no years and no budgets, in which every limit is due.

    Beside the last phase of each future, it keeps any whose loading a later one does not have.
    """
    site, whole = copy.copy(assembly.site), assembly.context.plan
    stages, plans = site.stages, [own.unphased for own, _ in phased_parts(whole)]
    plan: Plan = whole.with_plans(plans) if isinstance(whole, CombinedPlan) else plans[0]
    kept = [
        number
        for number, stage in enumerate(stages)
        if not any(
            s is not stage and s.follows(stage) and s.loading is stage.loading for s in stages
        )
    ]
    if has_ageing := any(stage.roughness_factor != 1 for stage in stages):
        kept = [site.final]  # Only a plan in phases ages its pipes.
    site.stages = [replace(stages[number], budget=math.inf) for number in kept]
    if has_ageing:
        site.stages = [replace(site.stages[0], branch=0)]
    site.definitions = [site.definitions[number] for number in kept]
    site.final, site.has_backlog = kept.index(site.final), False
    objectives = site.study.objectives if assembly.judge.objectives_need_hydraulics else ()
    site.study = site.study.model_copy(update={"solver": None, "objectives": objectives})
    return assembly.with_plan(site, in_phases(plan, site.stages, 0, site) if has_ageing else plan)


def _best_of(
    last: Assembly, then: Solver, search: Search, observe: Callable[[Search], None]
) -> Choices:
    """By the solver that the study would have with no phases."""
    whole = search.budget
    budget = whole if whole.is_unlimited else search.share(_SHARE).budget

    def relay(inner: Search) -> None:
        inner.interrupted = search.stopping
        observe(search)

    solver = last.solver
    # Another process would prepare the study in phases, so only threads can help.
    count = search.workers if last.evaluator and last.evaluator.thread_safe else 1
    with local_workers(last, count, only_scores=True) as workers:
        seed = int(search.rng.integers(2**63))
        inner = Search(last, budget, seed, workers.score, relay, workers.score_in)
        inner.workers = workers.count
        for _ in restarting(solver, inner, solver.solve):
            # The same solver goes on from here in phases, so it need not try everything twice.
            is_done = inner.has_converged and solver.name == then.name
            if is_done or inner.stopping or inner.review.stalled(inner.evaluations, inner.archive):
                break
    search.spend(inner.evaluations)
    search.was_cut_short |= search.interrupted
    return inner.archive.choices[:1]


def _latest(timing: Timing, assembly: Assembly, search: Search) -> Bools:
    """From the last stage back, each keeps only what it needs of the works that follow it."""
    dearest_first, count = np.argsort(-timing.price, kind="stable"), len(timing.stages)
    stands = np.ones((count, len(timing.works)), np.bool_)
    for stage in reversed(range(count)):
        later = timing.follows[:, stage] & (np.arange(count) != stage)
        if later.any():
            scenarios = assembly.scenarios.in_stage(timing.stages[stage].name)
            order = dearest_first[stands[later].any(axis=0)[dearest_first]]
            stands[stage] = _needed(timing, order, scenarios, search)
    return np.asarray(timing.follows @ stands)


def _within_budgets(timing: Timing, stands: Bools) -> Bools:
    """From the last stage back, what is over a budget comes a stage sooner."""
    stands = stands.copy()
    for stage in reversed(range(1, len(stands))):
        before = np.flatnonzero(timing.follows[stage, :stage])[-1]
        left = timing.stages[stage].budget
        for work in np.argsort(-timing.price, kind="stable").tolist():
            if stands[stage, work] and not stands[before, work]:
                if timing.price[work] <= left:
                    left -= timing.price[work]
                else:
                    stands[timing.follows[:, before], work] = True
    return stands


def _needed(timing: Timing, order: Ints, scenarios: Ints, search: Search) -> Bools:
    """Those of the works `order` that these scenarios need. Only those seen to fail are watched."""

    def holds(is_built: Bools) -> Bools:
        if search.stopping:
            return np.zeros(len(is_built), np.bool_)
        return np.asarray(search.excess(timing.at_once(is_built), watched).max(axis=1) <= 0)

    every = np.isin(np.arange(len(timing.works)), order)
    needed, watched = np.zeros_like(every), scenarios[:0]
    while not np.array_equal(needed, every):
        excess = search.excess(timing.at_once(needed[None]), scenarios)[0]
        failing = scenarios[np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 0)]]
        if not len(failing):
            break
        watched = np.union1d(watched, failing[: max(len(watched), _WATCHED_AT_ONCE)])
        before, needed = needed, timing.thinned(every, order, holds)
        needed = every if np.array_equal(before, needed) else needed
    return needed
