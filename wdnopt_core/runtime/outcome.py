"""From the designs that a search kept to a result: confirmed, compared and recorded."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.interfaces.solver import Scores, Solver
from wdnopt_core.model.description import Caution
from wdnopt_core.model.hydraulics import LEAST_SANE_PRESSURE
from wdnopt_core.model.matching import Matching
from wdnopt_core.results.result import Map, Milestone, Result, Solution, Status
from wdnopt_core.runtime import front
from wdnopt_core.runtime.archive import Archive
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.cases.fire_table import fire_layers, fire_table
from wdnopt_core.runtime.cases.hydrants import Hydrants, hydrants_of
from wdnopt_core.runtime.cases.needs import with_needs
from wdnopt_core.runtime.cases.overtime import Overtime
from wdnopt_core.runtime.cases.reported import has_too_many, tightest_cases
from wdnopt_core.runtime.cautions.design import design_cautions
from wdnopt_core.runtime.cautions.search import search_cautions
from wdnopt_core.runtime.confirming.confirmer import Confirmed, Confirmer
from wdnopt_core.runtime.finalists import favourites, preference_cautions
from wdnopt_core.runtime.fixed_plan import NO_CHOICE, FixedPlan
from wdnopt_core.runtime.provenance import input_hashes, resolved_spec, versions
from wdnopt_core.runtime.search import Proof

PROVEN_GAP = 1e-4
_FRONT_SIZES = (100, 1000)
_LINKS_ON_A_FRONT = 200_000


@dataclass
class Findings:
    """What a search, or a single evaluation, hands over."""

    archive: Archive
    evaluations: int = 0
    seconds: float = 0.0
    solver: Solver | None = None
    proof: Proof = field(default_factory=Proof)
    history: list[Milestone] = field(default_factory=list)
    final_plan: Plan | None = None
    interrupted: bool = False
    overtime: Overtime = field(default_factory=Overtime)
    cautions: list[Caution] = field(default_factory=list)
    has_converged: bool = False


def search_result(assembly: Assembly, findings: Findings) -> Result:
    if findings.final_plan is not None:
        with Confirmer(assembly, findings.final_plan) as confirmer:
            design = confirmer.confirm(confirmer.simulate(NO_CHOICE[0]))
            if design.feasible:
                return _result(assembly, confirmer, [design], findings)
        assembly.site.note("The solver's final design failed its confirmation, and was set aside.")
    with Confirmer(assembly) as confirmer:
        archive = findings.archive
        if len(archive):
            _narrow(assembly, confirmer, archive.choices[0], findings)
        if len(confirmer.judge.goals) > 1 and archive.feasible:
            designs = _confirmed_front(assembly, confirmer, archive)
        else:
            designs = _confirmed_best(assembly, confirmer, findings)
        return _result(assembly, confirmer, designs, findings)


def design_result(assembly: Assembly, choice: Choices | None) -> Result:
    """Of one design, or of the network as it stands."""
    plan = None
    if choice is None and (choice := assembly.context.plan.existing()) is None:
        plan, choice = _today(assembly), NO_CHOICE[0]
    with Confirmer(assembly, plan, lenient=True) as confirmer:
        findings = Findings(Archive(0, 1), evaluations=1)
        _narrow(assembly, confirmer, choice, findings)
        design = confirmer.simulate(choice)
        if plan is not None and design.batch.solved is not None:
            design.edits = assembly.site.edits_of(plan.network) or design.edits
        return _result(assembly, confirmer, [confirmer.confirm(design)], findings)


def _narrow(assembly: Assembly, confirmer: Confirmer, choice: Choices, findings: Findings) -> None:
    runner, site = confirmer.runner, assembly.site
    if runner is None or assembly.by_file is not None or not has_too_many(runner):
        return
    today = runner.judge.context.plan.existing()
    choices = np.array([choice] if today is None else [choice, today], np.int16)
    cases, stages = np.empty(0, np.intp), [confirmer, *confirmer.stages.values()]
    for stage in stages:
        overtime = findings.overtime.share(0.4 / len(stages))
        own, cautions = tightest_cases(
            stage.runner or runner, stage.decode(choices), site.reference, overtime
        )
        cases = np.union1d(cases, own)
        findings.cautions += cautions
    confirmer.narrow(cases)
    site.note(
        f"The pressures, velocities and breaches that are shown are those of the {len(cases):,} "
        f"tightest of {runner.judge.loading_count:,} cases."
    )


def _confirmed_best(
    assembly: Assembly, confirmer: Confirmer, findings: Findings
) -> list[Confirmed]:
    """The best design that is confirmed, or else the closest."""
    archive, tried = findings.archive, list[Confirmed]()
    feasible = archive.choices[archive.scores.feasible]
    choices = archive.choices[:1]
    if len(feasible):
        choices = np.concatenate([feasible, archive.former])
        # A bound is about the objective alone.
        if not math.isfinite(findings.proof.bound):
            choices = np.concatenate([favourites(assembly, choices), choices])
    for choice in choices:
        # The spares have held only in the cases that govern.
        if tried and confirmer.is_narrowed and not assembly.score(choice[None]).feasible[0]:
            continue
        tried.append(confirmer.confirm(confirmer.simulate(choice)))
        if tried[-1].feasible:
            break
    if tried and tried[-1].feasible and tried[0].verdict.faults:
        assembly.site.note(f"A better design was set aside. {tried[0].verdict.cautions[-1].text}")
    return _closest(tried)


def _confirmed_front(assembly: Assembly, confirmer: Confirmer, archive: Archive) -> list[Confirmed]:
    by_size = _LINKS_ON_A_FRONT // max(len(assembly.task.network.links), 1)
    size = assembly.study.front_size or int(np.clip(by_size, *_FRONT_SIZES))
    rows = front.thin(archive.scores.objectives, size)
    if len(rows) < len(archive):
        assembly.site.note(
            f"The front has {len(archive):,} designs; `front_size` keeps {len(rows):,}."
        )
    tried = [
        confirmer.confirm(confirmer.simulate(archive.choices[row]), on_a_front=True) for row in rows
    ]
    while designs := [design for design in tried if design.feasible]:
        scores = Scores.join([design.scores for design in designs])
        kept = np.flatnonzero(front.non_dominated(scores.objectives))
        kept = kept[scores[kept].order()]
        # The knee is the design that is shown, so it gets the checks that the rest were spared.
        if confirmer.confirm(designs[kept[front.knee(scores.objectives[kept])]]).feasible:
            if faulty := [design for design in tried if design.verdict.faults]:
                assembly.site.note(
                    f"{len(faulty):,} designs were left off the front. "
                    f"{faulty[0].verdict.cautions[-1].text}"
                )
            return [designs[row] for row in kept]
    return _closest(tried)


def _closest(designs: list[Confirmed]) -> list[Confirmed]:
    if not designs:
        return []
    return [designs[Scores.join([design.scores for design in designs]).order()[0]]]


def _today(assembly: Assembly) -> FixedPlan:
    with blaming(assembly.study.problem):
        return FixedPlan(*assembly.context.plan.baseline(assembly.site.network))


def _baseline(
    assembly: Assembly, shown: Plan, study: Confirmer, overtime: Overtime
) -> tuple[Solution | None, Batch | None, Hydrants | None]:
    existing = assembly.context.plan.existing()
    if existing is None and assembly.evaluator is None:
        return None, None, None
    # Notes made while judging the baseline would read as if they were about the design.
    notes = dict(assembly.site.notes)
    plan = _today(assembly) if existing is None else None
    with Confirmer(assembly, plan, lenient=True) as confirmer:
        if study.is_narrowed:
            names = [case.name for case in confirmer.judge.context.loading.cases]
            kept = [case.name for case in study.judge.context.loading.cases]
            confirmer.narrow(np.flatnonzero(np.isin(names, kept)))
        design = confirmer.simulate(NO_CHOICE[0] if existing is None else existing)
        assembly.site.notes = notes
        solved = design.batch.solved
        is_late = confirmer.is_narrowed and overtime.is_over
        hydrants = None if is_late else _hydrants(confirmer, design, overtime)
        # A fire can drive a real network's pressures as low as a placeholder's.
        is_absurd = solved and not hydrants and design.batch.pressure.min() < LEAST_SANE_PRESSURE
        if not design.solved or is_absurd:
            return None, None, hydrants
        solution = confirmer.solution(design)
        if hydrants is not None:
            details = solution.details | fire_layers(design.batch.network, hydrants)
            solution = solution.model_copy(update={"details": details})
        return _on_map(solution, design.plan, shown), design.batch, hydrants


def _hydrants(confirmer: Confirmer, design: Confirmed, overtime: Overtime) -> Hydrants | None:
    runner = confirmer.runner_for(design)
    if runner is None or (overtime.interrupted and confirmer.is_narrowed):
        return None
    return hydrants_of(runner, design.batch, overtime)


def _detailed(
    confirmer: Confirmer,
    design: Confirmed,
    before: Batch | None,
    today: Hydrants | None,
    overtime: Overtime,
) -> Solution:
    solution, network = confirmer.detailed(design, before), design.batch.network
    details = solution.details
    if hydrants := _hydrants(confirmer, design, overtime.share(0.6)):
        details |= fire_table(network, hydrants, today) | fire_layers(network, hydrants)
    if design.feasible and confirmer.runner and not design.plan.is_by_file:
        choice = design.batch.choices[0]
        details = with_needs(details, confirmer.runner, confirmer.decode, choice, overtime)
    return solution.model_copy(update={"details": details})


def _on_map(solution: Solution, own: Plan, shown: Plan) -> Solution:
    """A solution with its layers laid over another plan's network, matched by id."""
    if own.network is shown.network:
        return solution
    details = Matching.of(own.network, shown.network).layers(solution.details)
    return solution.model_copy(update={"details": details})


def _result(
    assembly: Assembly, confirmer: Confirmer, designs: list[Confirmed], findings: Findings
) -> Result:
    study, site, judge = assembly.study, assembly.site, confirmer.judge
    searched = findings.solver is not None
    points = np.array([design.scores.objectives[0] for design in designs])
    is_front = searched and len(judge.goals) > 1 and any(design.feasible for design in designs)
    knee = front.knee(points) if is_front else 0
    plan = designs[knee].plan if designs else judge.context.plan
    if findings.final_plan is plan:
        plan.new_pipes = assembly.context.plan.new_pipes

    baseline, before, today = None, None, None
    if searched or study.design:
        baseline, before, today = _baseline(assembly, plan, confirmer, findings.overtime.share(0.4))
    solutions = [
        _detailed(confirmer, design, before, today, findings.overtime)
        if index == knee
        else _on_map(confirmer.solution(design), design.plan, plan)
        for index, design in enumerate(designs)
    ]
    feasible = any(solution.feasible for solution in solutions)
    # A problem's advice is for limits that are missed, not for a supply that is cut off.
    if (
        designs
        and searched
        and not feasible
        and designs[0].solved
        and not designs[0].verdict.faults
    ):
        with blaming(study.problem), np.errstate(all="ignore"):
            for reason in plan.explain(designs[0].judge.context.limits, designs[0].batch):
                site.note(reason)
    if len(confirmer.evaluators) > 1:
        own, reference = (evaluator.name for evaluator in confirmer.evaluators)
        site.note(
            f"The head-loss constants are the spec's own, which {reference} lacks. The figures are "
            f"those of {own}, with {reference}'s beside them."
        )
    if findings.proof.holds_for:
        site.note(f"The bound holds only for {findings.proof.holds_for}.")

    status, bound, gap = _verdict(findings, float(points[0, 0]) if feasible else None)
    cautions = list(findings.cautions) if feasible else []
    if designs:
        cautions += [
            *design_cautions(site, designs[knee], before),
            *preference_cautions(site, designs[knee]),
            *solutions[knee].details.cautions,
        ]
    is_in_doubt = searched and not findings.has_converged
    if status is Status.FEASIBLE and is_in_doubt and not is_front and gap is None:
        cautions += search_cautions(findings.history, findings.evaluations, plan.space)
    confirmed_by = confirmer.evaluators[0].name if confirmer.evaluators else None
    written_by = site.network.format
    result = Result(
        status=status,
        cautions=cautions,
        bound=None if bound is None else bound * judge.signs[0],
        gap=gap,
        evaluations=findings.evaluations,
        seconds=findings.seconds,
        problem=study.problem.label,
        evaluator=assembly.evaluator.name if searched and assembly.evaluator else confirmed_by,
        solver=findings.solver.name if findings.solver else None,
        confirmed_by=confirmed_by,
        goals=judge.goals,
        solutions=solutions,
        knee=knee if is_front else None,
        hypervolume=front.hypervolume(points) if is_front else None,
        baseline=baseline,
        is_new=bool(plan.new_pipes),
        notes=list(site.notes),
        history=findings.history,
        units=replace(plan.network.units, currency=assembly.study.currency),
        network=Map.of(plan.network, site.network, written_by.name) if written_by else None,
        seed=study.seed,
        spec=resolved_spec(assembly, findings.solver),
        inputs=input_hashes(study),
        versions=versions(),
    )
    result._written_by = written_by
    return result


def _verdict(findings: Findings, best: float | None) -> tuple[Status, float | None, float | None]:
    """The status, and the bound and gap of the first objective as minimised."""
    proof = findings.proof
    bound = proof.bound if math.isfinite(proof.bound) else None
    gap = None
    if best is None:
        proven = proof.bound == math.inf and not proof.holds_for
        status = Status.INFEASIBLE if proven else Status.NONE_FOUND
    else:
        if bound is not None:
            bound = min(bound, best)
            gap = (best - bound) / max(abs(best), 1e-12)
        proven = gap is not None and gap <= PROVEN_GAP and not proof.holds_for
        status = Status.OPTIMAL if proven else Status.FEASIBLE
    return Status.INTERRUPTED if findings.interrupted else status, bound, gap
