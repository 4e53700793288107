"""From the designs that a search kept to a result: confirmed, compared and recorded."""

from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.model.hydraulics import LEAST_SANE_PRESSURE
from wdnopt_core.model.matching import Matching
from wdnopt_core.results.result import Map, Result, Solution, Status
from wdnopt_core.runtime import front
from wdnopt_core.runtime.archive import Archive
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.cases.fire_table import fire_layers, fire_table
from wdnopt_core.runtime.cases.hydrants import Hydrants, hydrants_of
from wdnopt_core.runtime.cases.needs import with_needs
from wdnopt_core.runtime.cases.overtime import Overtime
from wdnopt_core.runtime.cautions.design import design_cautions
from wdnopt_core.runtime.cautions.search import search_cautions
from wdnopt_core.runtime.confirming.confirmer import Confirmed, Confirmer
from wdnopt_core.runtime.finalists import preference_cautions
from wdnopt_core.runtime.findings import Findings
from wdnopt_core.runtime.fixed_plan import NO_CHOICE, FixedPlan
from wdnopt_core.runtime.picking import confirmed_best, confirmed_front, narrow
from wdnopt_core.runtime.provenance import input_hashes, resolved_spec, versions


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
            narrow(assembly, confirmer, archive.choices[0], findings)
        if len(confirmer.judge.goals) > 1 and archive.feasible:
            designs = confirmed_front(assembly, confirmer, archive)
        else:
            designs = confirmed_best(assembly, confirmer, findings)
        return _result(assembly, confirmer, designs, findings)


def design_result(assembly: Assembly, choice: Choices | None) -> Result:
    """Of one design, or of the network as it stands."""
    plan = None
    if choice is None and (choice := assembly.context.plan.existing()) is None:
        plan, choice = _today(assembly), NO_CHOICE[0]
    with Confirmer(assembly, plan, lenient=True) as confirmer:
        findings = Findings(Archive(0, 1), evaluations=1)
        narrow(assembly, confirmer, choice, findings)
        design = confirmer.simulate(choice)
        if plan is not None and design.batch.solved is not None:
            design.edits = assembly.site.edits_of(plan.network) or design.edits
        return _result(assembly, confirmer, [confirmer.confirm(design)], findings)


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

    status, bound, gap = findings.verdict(float(points[0, 0]) if feasible else None)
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
