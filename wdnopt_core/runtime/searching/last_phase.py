"""The start of a search in phases: the plan for the last phase, with each work put off."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Choices, Floats, Ints
from wdnopt_core.combining.moves import like_today
from wdnopt_core.combining.part import Part
from wdnopt_core.combining.plan import CombinedPlan
from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.interfaces.solver import Solver
from wdnopt_core.phases.phasing import Phasing
from wdnopt_core.phases.postponing import postponed
from wdnopt_core.phases.study import in_phases, phased_parts
from wdnopt_core.phases.timing import Timing
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.parallel.workers import local_workers
from wdnopt_core.runtime.preparing.choosing import choose_solver, solver_refusal
from wdnopt_core.runtime.searching.restarts import restarting
from wdnopt_core.runtime.searching.search import Search

_SHARE, _SHARE_WITH_A_BACKLOG = 0.3, 0.5
"""Of the budget, for the last phase. A backlog's works are later only put in order."""
_SHARE_FOR_EQUIPMENT = 0.25
_MANY_VARIABLES = 40

Observer = Callable[[Search], None]


def start_from_last_phase(assembly: Assembly, search: Search, observe: Observer) -> None:
    """Give `search` its start, if the study has phases and the user has given none."""
    if not _suits(assembly, search) or not len(found := _last_plan(assembly, search, observe)):
        return

    def excess(choices: Choices, scenarios: Ints) -> Floats:
        if search.stopping:
            return np.ones((len(choices), len(scenarios)))
        return search.excess(choices, scenarios)

    timing = Timing(search.plan, found[0])
    scenarios = [assembly.scenarios.in_stage(stage.name) for stage in timing.stages]
    search.starts, search.has_restarted = postponed(timing, scenarios, excess)[None], False
    search.evaluate(search.starts)


def _suits(assembly: Assembly, search: Search) -> bool:
    parts = phased_parts(search.plan)
    return (
        any((own.phasing.idle_size != Phasing.NEVER).any() for own, _ in parts)
        and not assembly.solver.gives_bounds
        and search.objective_count == 1
        and assembly.study.start is None
        and search.saved is None
        # A resumed run has been through this, unless it restarts from designs that all fail.
        and not (search.evaluations and (search.archive.feasible or not len(search.starts)))
    )


def _last_plan(assembly: Assembly, search: Search, observe: Observer) -> Choices:
    """In a list with a town's pipes, those come first, by their own solver. If they do not suffice,
    the tanks and pumps then have their turns."""
    share = _SHARE_WITH_A_BACKLOG if assembly.context.backlog else _SHARE
    whole, pipes = _unphased(assembly.context.plan), None
    parts = whole.problems if isinstance(whole, CombinedPlan) else []
    lead = max(parts, key=lambda part: len(part.plan.space), default=None)
    if lead and lead.problem.role is None and len(lead.plan.space) >= _MANY_VARIABLES:
        # A criterion may need one of the other problems.
        with (
            suppress(InputError),
            _searching(assembly, lead, search, share, observe) as (last, own),
        ):
            pipes = _solved(last.solver, own, until_converged=not assembly.context.backlog)
            is_enough = own.archive.feasible
    if lead is None or pipes is None or not len(pipes):
        with _searching(assembly, None, search, share, observe) as (last, own):
            named = assembly.study.solver
            solver = named if named and not solver_refusal(named, last.context) else last.solver
            # The same solver goes on from here in phases, so it need not try everything twice.
            return _solved(solver, own, until_converged=solver == assembly.solver)
    design = like_today(parts)
    design[lead.variables] = pipes[0]
    if is_enough:
        return design[None]
    with _searching(assembly, None, search, _SHARE_FOR_EQUIPMENT, observe) as (_, own):
        others = [part for part in parts if part is not lead and len(part.plan.space)]
        for number, part in enumerate(others):
            turn = own.part(part.variables, design, 1 / (len(others) - number))
            turn.starts = part.own(design[None])
            turn.evaluate(turn.starts)
            for best in _solved(choose_solver(None, turn.context), turn, until_converged=True):
                design[part.variables] = best
    return design[None]


def _unphased(plan: Plan) -> Plan:
    plans = [own.unphased for own, _ in phased_parts(plan)]
    return plan.with_plans(plans) if isinstance(plan, CombinedPlan) else plans[0]


def _last_phase(assembly: Assembly, only: Part | None) -> Assembly:
    """The study, or `only` one of its problems, with no years and no budgets. Every limit is due.

    Beside the last phase of each future, it keeps any whose loading a later one does not have.
    """
    site = copy.copy(assembly.site)
    stages, plan = site.stages, only.plan if only else _unphased(assembly.context.plan)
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
    site.study = site.study.model_copy(
        update={
            "solver": None,
            "objectives": objectives,
            "problem": only.problem if only else site.study.problem,
        }
    )
    return assembly.with_plan(site, in_phases(plan, site.stages, 0, site) if has_ageing else plan)


@contextmanager
def _searching(
    assembly: Assembly, only: Part | None, search: Search, share: float, observe: Observer
) -> Iterator[tuple[Assembly, Search]]:
    """A search on `_last_phase`, with a share of what is left of the budget."""

    def relay(inner: Search) -> None:
        inner.interrupted = search.stopping
        observe(search)

    with assembly.site.silenced():
        last = _last_phase(assembly, only)
    budget = search.budget if search.budget.is_unlimited else search.share(share).budget
    # Another process would prepare the study in phases, so only threads can help.
    count = search.workers if last.evaluator and last.evaluator.thread_safe else 1
    # What one problem cannot do, another may, so its findings are not told.
    quiet = last.site.silenced(wholly=True) if only else nullcontext()
    with quiet, closing(last.scenarios), local_workers(last, count, only_scores=True) as workers:
        seed = int(search.rng.integers(2**63))
        inner = Search(last, budget, seed, workers.score, relay, workers.score_in)
        inner.workers = workers.count
        yield last, inner
    search.spend(inner.evaluations)
    search.was_cut_short |= search.interrupted


def _solved(solver: Solver, search: Search, *, until_converged: bool) -> Choices:
    """The best design; or none, if the time allowed for none."""
    for _ in restarting(solver, search, solver.solve):
        is_done = search.stopping or (until_converged and search.has_converged)
        if is_done or search.review.stalled(search.evaluations, search.archive):
            break
    return search.archive.choices[:1]
