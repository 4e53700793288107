"""The two things done with a study, from its assembly to its output folder."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from wdnopt_core.arrays import Ints
from wdnopt_core.errors import InputError
from wdnopt_core.inputs.budget import Budget
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.offers import OffersMoves
from wdnopt_core.interfaces.services import Workers
from wdnopt_core.interfaces.solver import State
from wdnopt_core.results.folder import OutputFolder
from wdnopt_core.results.result import Result, Status
from wdnopt_core.results.storage import write
from wdnopt_core.runtime.alternatives import search_alternatives
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.confirming.tightest import has_too_many, search_budget
from wdnopt_core.runtime.parallel.coarse_start import start_coarsely
from wdnopt_core.runtime.parallel.workers import local_workers
from wdnopt_core.runtime.preparing.inputs import check_period
from wdnopt_core.runtime.reporting.alternatives import with_alternatives
from wdnopt_core.runtime.reporting.outcome import design_result, search_result
from wdnopt_core.runtime.searching.checkpoint import Checkpoint
from wdnopt_core.runtime.searching.driver import Driver
from wdnopt_core.runtime.searching.findings import Findings
from wdnopt_core.runtime.searching.last_phase import start_from_last_phase
from wdnopt_core.runtime.searching.progress import Progress
from wdnopt_core.runtime.searching.restarts import restarting
from wdnopt_core.runtime.searching.search import Search

Watcher = Callable[[Progress], None]
_MANY_CASES, _FIRST_MOVES = 48, 16


def news_to(progress: Watcher | None) -> Callable[[str], None]:
    def announce(message: str) -> None:
        if progress:
            progress(Progress(message, is_news=True))

    return announce


def optimise(
    assemble: Callable[[Callable[[str], None]], Assembly],
    out: str | Path | None,
    *,
    overwrite: bool,
    resume: bool,
    progress: Watcher | None,
) -> Result:
    if resume and out is None:
        raise InputError("to resume, give the folder that the run was writing to.")
    with ExitStack() as stack:
        assembly = stack.enter_context(assemble(news_to(progress)))
        study = assembly.study
        check(assembly)
        folder = None
        if out is not None:
            folder = stack.enter_context(
                OutputFolder(Path(out), overwrite=overwrite, resume=resume)
            )
        workers = stack.enter_context(started_workers(assembly))
        checkpoint = Checkpoint(folder.checkpoint, assembly, workers.layout) if folder else None
        with assembly.site.blocks.searching():
            findings = _search(assembly, workers, progress, checkpoint, resume)
            if not findings.interrupted:
                _prove_bound(assembly, workers, progress, findings)
            alternatives = search_alternatives(assembly, workers, findings)
        if findings.interrupted and assembly.evaluator is not None:
            assembly.site.announce("Stopped. The best design so far is being confirmed.")
        findings.overtime = Overtime.after(
            search_budget(assembly, study.budget),
            findings.seconds,
            interrupted=findings.interrupted,
        )
        result = with_alternatives(search_result(assembly, findings), assembly, alternatives)
        if folder is not None:
            write(
                result, folder, study.reporters, keep_checkpoint=result.status is Status.INTERRUPTED
            )
        return result


@contextmanager
def started_workers(assembly: Assembly, *, only_scores: bool = False) -> Iterator[Workers]:
    study, warm_up = assembly.study, partial(_warm_up, assembly, has_search=not only_scores)
    with ExitStack() as stack:
        if study.executor:
            # First, so that a copy of this process has nothing left to compile.
            warm_up()
            with blaming(study.executor, assembly.site.origin, ("executor",)):
                workers = stack.enter_context(study.executor.start(assembly, study.workers))
        else:
            local = local_workers(assembly, study.workers, only_scores=only_scores)
            workers = stack.enter_context(local)
            warm_up()  # The other processes start in the meantime.
        yield workers


def _warm_up(assembly: Assembly, *, has_search: bool) -> None:
    """Score a design and, over time, draw some moves, so that compiling is not search time."""
    context, plan = assembly.context, assembly.context.plan
    designs = np.zeros((_FIRST_MOVES, len(plan.space)), np.int16)
    assembly.site.blocks.tell("Scoring a first design.")
    assembly.score(designs[:1], _first_cases(assembly))
    is_over_time = assembly.evaluator is not None and context.loading.extended
    if has_search and is_over_time and isinstance(plan, OffersMoves):
        with blaming(assembly.study.problem):
            plan.neighbours(designs, np.random.default_rng(0), context)


def _first_cases(assembly: Assembly) -> Ints:
    """Enough of each kind to use whatever the search will: an engine may treat many otherwise."""
    scenarios = assembly.scenarios
    loading = scenarios.main.loading_count
    first = np.r_[np.arange(min(loading, _MANY_CASES)), loading, scenarios.firsts]
    return np.unique(first[first < len(scenarios)])


def check(assembly: Assembly) -> None:
    """Raise whatever would stop this study beyond its assembly."""
    check_period(assembly.site, assembly.task)
    _ = assembly.solver, assembly.bound_solver, assembly.given("start"), assembly.given("design")
    if assembly.evaluator is not None:
        _ = assembly.site.reference


def _search(
    assembly: Assembly,
    workers: Workers,
    progress: Watcher | None,
    checkpoint: Checkpoint | None,
    resume: bool,
) -> Findings:
    study, solver = assembly.study, assembly.solver
    driver = Driver(assembly.judge.goals, progress, checkpoint, study.currency)
    budget = search_budget(assembly, study.budget)
    search = Search(assembly, budget, study.seed, workers.score, driver.observe, workers.score_in)
    search.starts, search.workers = assembly.given("start"), workers.count
    if resume and checkpoint is not None:
        driver.history = checkpoint.restore(search)
    else:
        search.evaluate(search.starts)

    def steps() -> Iterator[State | None]:
        before = search.evaluations
        start_from_last_phase(assembly, search, driver.observe)
        start_coarsely(assembly, search, driver.observe)
        if not (search.evaluations > before and search.stopping):
            yield from restarting(solver, search, partial(workers.solve, solver))

    # Thousands of cases are not solved after Ctrl-C, unless there is a design that holds to report.
    assembly.site.blocks.is_interrupted = lambda: search.is_asked_to_stop
    with blaming(solver, assembly.site.origin, ("solver",)):
        driver.drive(solver, search, steps())
    if search.archive.feasible:
        assembly.site.blocks.is_interrupted = lambda: False
    elif search.interrupted and any(map(has_too_many, assembly.scenarios.groups)):
        raise KeyboardInterrupt
    return Findings(
        search.archive, search.all_evaluations, search.seconds, solver,
        search.proof, driver.history, search.final_plan, search.interrupted,
        has_converged=search.has_converged,
    )  # fmt: skip


def _prove_bound(
    assembly: Assembly, workers: Workers, progress: Watcher | None, findings: Findings
) -> None:
    """Add a bound to the findings, and any better design that turns up on the way."""
    study, solver = assembly.study, assembly.bound_solver
    if study.bound is None or solver is None:
        return
    driver = Driver(assembly.judge.goals, progress, None, study.currency)
    budget = Budget(seconds=study.bound.seconds)
    search = Search(assembly, budget, study.seed, workers.score, driver.observe, workers.score_in)
    search.archive, search.starts, search.proof = (
        findings.archive,
        findings.archive.choices,
        findings.proof,
    )
    with blaming(solver, assembly.site.origin, ("bound",)):
        driver.drive(solver, search, solver.solve(search))
    last = driver.history[-1:]
    if last and findings.history and last[0].objectives != findings.history[-1].objectives:
        at_the_end = {"evaluations": findings.evaluations, "seconds": findings.seconds}
        findings.history.append(last[0].model_copy(update=at_the_end))
    findings.proof, findings.interrupted = search.proof, search.interrupted
    assembly.site.note(
        f"The bound is from {solver.name}, in {search.seconds:.1f} s after the search."
    )


def evaluate(assembly: Assembly, out: str | Path | None, *, overwrite: bool) -> Result:
    with ExitStack() as stack:
        study = stack.enter_context(assembly).study
        check_period(assembly.site, assembly.task)
        by_hand = study.design is not None and not study.design.is_existing
        choice = assembly.given("design")[0] if by_hand else None
        folder = (
            None
            if out is None
            else stack.enter_context(OutputFolder(Path(out), overwrite=overwrite))
        )
        result = design_result(assembly, choice)
        if folder is not None:
            write(result, folder, study.reporters)
        return result
