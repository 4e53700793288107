"""From the designs that a search kept to a result: confirmed, compared and recorded."""

import math
from dataclasses import dataclass, field

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.interfaces.solver import Scores, Solver
from wdnopt_core.model.description import Layer
from wdnopt_core.model.hydraulics import LEAST_SANE_PRESSURE
from wdnopt_core.results.result import Map, Milestone, Result, Solution, Status
from wdnopt_core.runtime import front
from wdnopt_core.runtime.archive import Archive
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirm import Confirmed, Confirmer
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


def search_result(assembly: Assembly, findings: Findings) -> Result:
    if findings.final_plan is not None:
        with Confirmer(assembly, findings.final_plan) as confirmer:
            design = confirmer.confirm(NO_CHOICE[0])
            if design.scores.feasible[0]:
                return _result(assembly, confirmer, [design], findings)
        assembly.site.note("The solver's final design failed its confirmation, and was set aside.")
    with Confirmer(assembly) as confirmer:
        return _result(
            assembly, confirmer, _confirmed(assembly, confirmer, findings.archive), findings
        )


def design_result(assembly: Assembly, choice: Choices | None) -> Result:
    """Of one design, or of the network as it stands."""
    plan = assembly.context.plan
    findings = Findings(Archive(0, 1), evaluations=1)
    if choice is None and (choice := plan.existing()) is None:
        with Confirmer(assembly, _standing(assembly), lenient=True) as confirmer:
            return _result(assembly, confirmer, [confirmer.confirm(NO_CHOICE[0])], findings)
    with Confirmer(assembly) as confirmer:
        return _result(assembly, confirmer, [confirmer.confirm(choice)], findings)


def _confirmed(assembly: Assembly, confirmer: Confirmer, archive: Archive) -> list[Confirmed]:
    """The designs to report: those that the reference finds feasible, or else the closest."""
    is_front = len(confirmer.judge.goals) > 1 and archive.feasible
    rows = np.arange(len(archive))
    if is_front:
        by_size = _LINKS_ON_A_FRONT // max(len(assembly.task.network.links), 1)
        size = assembly.study.front_size or int(np.clip(by_size, *_FRONT_SIZES))
        rows = front.thin(archive.scores.objectives, size)
        if len(rows) < len(archive):
            assembly.site.note(
                f"The front has {len(archive):,} designs; `front_size` keeps {len(rows):,}."
            )
    designs: list[Confirmed] = []
    for row in rows:
        designs.append(confirmer.confirm(archive.choices[row]))
        if not is_front and (designs[-1].scores.feasible[0] or not archive.scores.feasible[row]):
            break
    if not designs:
        return []
    scores = Scores.join([design.scores for design in designs])
    feasible = np.flatnonzero(scores.feasible)
    if not is_front or not len(feasible):
        return [designs[scores.order()[0]]]
    kept = feasible[front.non_dominated(scores.objectives[feasible])]
    return [designs[row] for row in kept[scores[kept].order()]]


def _standing(assembly: Assembly) -> FixedPlan:
    with blaming(assembly.study.problem):
        return FixedPlan(*assembly.context.plan.baseline(assembly.site.network))


def _baseline(assembly: Assembly, shown: Plan) -> tuple[Solution | None, Batch | None]:
    existing = assembly.context.plan.existing()
    if existing is None and assembly.evaluator is None:
        return None, None
    # Notes made while judging the baseline would read as if they were about the design.
    notes = dict(assembly.site.notes)
    plan = _standing(assembly) if existing is None else None
    with Confirmer(assembly, plan, lenient=True) as confirmer:
        design = confirmer.confirm(NO_CHOICE[0] if existing is None else existing)
        assembly.site.notes = notes
        solved = design.batch.solved
        if not design.solved or (solved and design.batch.pressure.min() < LEAST_SANE_PRESSURE):
            return None, None
        return _on_map(confirmer.solution(design), confirmer.plan, shown), design.batch


def _on_map(solution: Solution, own: Plan, shown: Plan) -> Solution:
    """A solution with its layers laid over another plan's network, matched by id."""

    def moved(
        layers: dict[str, Layer], ids: tuple[str, ...], onto: tuple[str, ...]
    ) -> dict[str, Layer]:
        values = {name: dict(zip(ids, layer.values, strict=True)) for name, layer in layers.items()}
        return {
            name: Layer(dimension=layer.dimension, values=[values[name].get(each) for each in onto])
            for name, layer in layers.items()
        }

    details, here, there = solution.details, own.network, shown.network
    layers = {
        "node_layers": moved(details.node_layers, here.nodes.ids, there.nodes.ids),
        "link_layers": moved(details.link_layers, here.links.ids, there.links.ids),
    }
    return solution.model_copy(update={"details": details.model_copy(update=layers)})


def _result(
    assembly: Assembly, confirmer: Confirmer, designs: list[Confirmed], findings: Findings
) -> Result:
    study, site, judge, plan = assembly.study, assembly.site, confirmer.judge, confirmer.plan
    searched = findings.solver is not None
    baseline, before = _baseline(assembly, plan) if searched or study.design else (None, None)

    points = np.array([design.scores.objectives[0] for design in designs])
    is_front = searched and len(judge.goals) > 1 and any(d.scores.feasible[0] for d in designs)
    knee = front.knee(points) if is_front else 0
    solutions = [
        confirmer.detailed(design, before) if index == knee else confirmer.solution(design)
        for index, design in enumerate(designs)
    ]
    feasible = any(solution.feasible for solution in solutions)
    if designs and searched and not feasible:
        with blaming(study.problem), np.errstate(all="ignore"):
            for reason in plan.explain(judge.context.limits, designs[0].batch):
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
    confirmed_by = confirmer.evaluators[0].name if confirmer.evaluators else None
    written_by = site.network.format
    result = Result(
        status=status,
        bound=None if bound is None else bound * judge.signs[0],
        gap=gap,
        evaluations=findings.evaluations,
        seconds=findings.seconds,
        problem=study.problem.name,
        evaluator=assembly.evaluator.name if searched and assembly.evaluator else confirmed_by,
        solver=findings.solver.name if findings.solver else None,
        confirmed_by=confirmed_by,
        goals=judge.goals,
        solutions=solutions,
        knee=knee if is_front else None,
        hypervolume=front.hypervolume(points) if is_front else None,
        baseline=baseline,
        notes=list(site.notes),
        history=findings.history,
        units=plan.network.units,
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
