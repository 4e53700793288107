"""From the designs that a search kept to a result: confirmed, compared and recorded."""

from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.fixed_plan import NO_CHOICE, FixedPlan
from wdnopt_core.interfaces.supply_loss import SupplyLoss
from wdnopt_core.model.description import Description
from wdnopt_core.model.matching import Matching
from wdnopt_core.phases.budgets import missing_money
from wdnopt_core.phases.study import phased_parts, spending
from wdnopt_core.phases.tables import with_spending
from wdnopt_core.results.result import Map, Result, Solution, Status
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.cautions.design import design_cautions
from wdnopt_core.runtime.cautions.grouping import grouped
from wdnopt_core.runtime.cautions.search import search_cautions
from wdnopt_core.runtime.confirming.confirmer import Confirmed, Confirmer
from wdnopt_core.runtime.confirming.engines import note_disagreement
from wdnopt_core.runtime.confirming.picking import confirmed_best, confirmed_front, narrow
from wdnopt_core.runtime.confirming.pruning import prune
from wdnopt_core.runtime.preparing.inputs import note_idle_keys
from wdnopt_core.runtime.preparing.site import StudySite
from wdnopt_core.runtime.reporting.backlog import with_backlog
from wdnopt_core.runtime.reporting.details import stage_details
from wdnopt_core.runtime.reporting.fire_table import FAILING, fire_layers, fire_table
from wdnopt_core.runtime.reporting.fires import hydrants_by_stage
from wdnopt_core.runtime.reporting.headroom import headroom
from wdnopt_core.runtime.reporting.needs import with_needs
from wdnopt_core.runtime.reporting.no_works import NoWorks, no_works, without_works
from wdnopt_core.runtime.reporting.programme import programme
from wdnopt_core.runtime.reporting.provenance import input_hashes, resolved_spec, versions
from wdnopt_core.runtime.reporting.reliability import reliability
from wdnopt_core.runtime.reporting.solutions import by_stage, joined, with_details
from wdnopt_core.runtime.searching import front
from wdnopt_core.runtime.searching.archive import Archive
from wdnopt_core.runtime.searching.findings import Findings


def search_result(assembly: Assembly, findings: Findings) -> Result:
    if (plan := findings.final_plan) is not None:
        plan.new_pipes = assembly.context.plan.new_pipes
        with Confirmer(assembly, plan) as confirmer:
            design = confirmer.confirm(confirmer.simulate(NO_CHOICE[0]))
            if design.feasible:
                return _result(assembly, confirmer, [design], findings)
        assembly.site.note("The solver's final design failed its confirmation, and was set aside.")

    prune(assembly, findings)
    with Confirmer(assembly) as confirmer:
        archive = findings.archive
        if len(archive):
            narrow(assembly, confirmer, archive.choices[0], findings)
        if len(assembly.judge.goals) > 1 and archive.feasible:
            designs = confirmed_front(assembly, confirmer, findings)
        else:
            designs = confirmed_best(assembly, confirmer, findings)
        return _result(assembly, confirmer, designs, findings)


def design_result(assembly: Assembly, choice: Choices | None) -> Result:
    """Of one design, or of the network as it stands."""
    plan = None
    if choice is None and (choice := assembly.context.plan.existing()) is None:
        plan, choice = without_works(assembly), NO_CHOICE[0]
    with Confirmer(assembly, plan, lenient=True) as confirmer:
        findings = Findings(Archive(0, 1), evaluations=1)
        narrow(assembly, confirmer, choice, findings)
        return _result(
            assembly, confirmer, [confirmer.confirm(confirmer.simulate(choice))], findings
        )


def _shown(
    assembly: Assembly, design: Confirmed, before: NoWorks, findings: Findings
) -> dict[str, Solution]:
    """Each stage of the design that the result shows, with its tables."""
    site, network, overtime = assembly.site, design.main.plan.network, findings.overtime
    stages, hydrants = (
        by_stage(site, design, network),
        hydrants_by_stage(design, overtime.share(0.6)),
    )
    for name, outcomes in design.by_stage().items():
        details = stage_details(site, outcomes, before.batches.get(name))
        details = Matching.of(outcomes[0].plan.network, network).layers(details)
        if name in hydrants:
            details |= fire_table(hydrants[name], before.hydrants_in(name))
            details |= fire_layers(network, hydrants[name])
        stages[name] = with_details(stages[name], details)
    (name, final), *others = stages.items()
    details = final.details | _sureness(assembly, design, findings)
    if design.feasible and design.main.plan.space is not FixedPlan.space and assembly.runner:
        details = with_needs(details, assembly, design.choice, overtime)
    if phased_parts(design.main.plan):
        details = with_spending(details, site.stages, spending(design.main.plan, design.choice))
        details = with_backlog(details, assembly, design)
        own = programme(assembly, design.choice, overtime)
        details = Description(tables={"phases": details.tables["phases"]}) | own | details
    failing = [
        figure.model_copy(update={"label": f"{figure.label} in {other}"})
        for other, stage in others
        for figure in stage.details.figures
        if figure.label == FAILING
    ]
    details |= Description(figures=failing)
    return stages | {name: final.model_copy(update={"details": details})}


def _sureness(assembly: Assembly, design: Confirmed, findings: Findings) -> Description:
    """The design's chance of holding, where the study has `uncertainty`; and its headroom."""
    described, overtime, searched = Description(), findings.overtime, findings.solver is not None
    if assembly.samples:
        network = design.main.plan.network
        described = reliability(assembly.samples.sampling, design, network, overtime.share(0.7))
    has_growth = any(each.site.baseline.has_growth for each in assembly.scenarios.groups)
    is_today = not (searched or assembly.study.design or has_growth)
    is_fast = searched and not assembly.doubt
    return described | headroom(design, overtime.share(0.5), is_today=is_today, is_fast=is_fast)


def _explain(site: StudySite, design: Confirmed) -> None:
    """Note why the closest design fails."""
    failing = next((each for each in design.outcomes if not each.holds), design.main)
    if site.out_of_service and failing.batch.task.loading.extended and failing.batch.solved:
        for sentence in SupplyLoss.of(failing.batch).sentences(failing.batch.network):
            site.note(sentence)
    # A problem's advice is for limits that are missed, not for a supply that is cut off.
    if failing.solved and not design.faulty:
        with blaming(site.study.problem), np.errstate(all="ignore"):
            for reason in failing.plan.explain(failing.judge.context.limits, failing.batch):
                site.note(reason)
    if phased_parts(plan := design.main.plan):
        budgets = np.array([stage.budget for stage in site.stages])
        if missing_money(spending(plan, design.choice), budgets).any():
            site.note(
                "No plan was found within the budgets. The one shown puts the limits first, and "
                "lacks the least money. The table of phases says how much."
            )
        elif (
            site.backlog
            and (site.backlog.failing(design.main.batch)[0] & site.backlog.is_due).any()
        ):
            site.note(
                "No plan was found that clears the backlog by its `by_year`. The one shown keeps "
                "within the budgets and fixes what it can. The table `backlog` names the rest."
            )


def _result(
    assembly: Assembly, confirmer: Confirmer, designs: list[Confirmed], findings: Findings
) -> Result:
    study, site, judge = assembly.study, assembly.site, assembly.judge
    searched = findings.solver is not None
    note_idle_keys(site, assembly.task)
    points = np.array([design.scores.objectives[0] for design in designs])
    is_front = searched and len(judge.goals) > 1 and any(design.feasible for design in designs)
    knee = front.knee(points) if is_front else 0
    plan = designs[knee].main.plan if designs else judge.context.plan
    before = NoWorks()
    if searched or study.design:
        before = no_works(assembly, plan.network, confirmer, findings.overtime.share(0.4))
    solutions, cautions = [], []
    for index, design in enumerate(designs):
        if index == knee:
            stages = _shown(assembly, design, before, findings)
            if searched:
                note_disagreement(assembly, design)
            cautions = design_cautions(design, stages, before.batches.keys(), findings.overtime)
        else:
            stages = by_stage(site, design, plan.network)
        solutions.append(joined(site, design, stages))

    feasible = any(solution.feasible for solution in solutions)
    if designs and searched and not feasible:
        _explain(site, designs[0])
    if len(confirmer.evaluators) > 1:
        own, reference = (evaluator.name for evaluator in confirmer.evaluators)
        site.note(
            f"The head-loss constants are the spec's own, which {reference} lacks. The figures are "
            f"those of {own}, with {reference}'s beside them."
        )
    if findings.proof.holds_for:
        site.note(f"The bound holds only for {findings.proof.holds_for}.")

    status, bound, gap = findings.verdict(float(points[0, 0]) if feasible else None)
    cautions = [*(findings.cautions if feasible else ()), *cautions]
    is_in_doubt = searched and not findings.has_converged
    if status is Status.FEASIBLE and is_in_doubt and not is_front and gap is None:
        cautions += search_cautions(findings.history, findings.evaluations, plan.space)
    confirmed_by = confirmer.evaluators[0].name if confirmer.evaluators else None
    written_by = site.network.format
    result = Result(
        status=status,
        cautions=grouped(each for each in cautions if not each.about_model),
        model_cautions=grouped(each for each in cautions if each.about_model),
        bound=None if bound is None else bound * judge.signs[0],
        gap=gap,
        evaluations=findings.evaluations,
        seconds=findings.seconds,
        problem=study.problem.label,
        evaluator=assembly.evaluator.name if searched and assembly.evaluator else confirmed_by,
        solver=findings.solver.label if findings.solver else None,
        confirmed_by=confirmed_by,
        goals=judge.goals,
        solutions=solutions,
        knee=knee if is_front else None,
        hypervolume=front.hypervolume(points) if is_front else None,
        baseline=before.solution,
        has_growth=any(g.site.baseline.has_growth for g in assembly.scenarios.groups),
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
