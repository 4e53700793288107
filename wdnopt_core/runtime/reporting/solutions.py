"""A confirmed design as a result stores it: its margins in every scenario, and its map layers."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

import numpy as np

from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.reliability import Reliability
from wdnopt_core.model.description import Description, Margin, tightest
from wdnopt_core.model.matching import Matching
from wdnopt_core.model.network import Network
from wdnopt_core.results.result import Opinion, Solution
from wdnopt_core.results.state import map_layers
from wdnopt_core.runtime.confirming.confirmer import Confirmed, Outcome
from wdnopt_core.runtime.confirming.cut_off import presentable
from wdnopt_core.runtime.preparing.site import StudySite


def by_stage(site: StudySite, design: Confirmed, shown: Network) -> dict[str, Solution]:
    """Each stage by itself, with its layers laid over the network that the result shows."""
    return {name: _solution(site, own, shown) for name, own in design.by_stage().items()}


def joined(site: StudySite, design: Confirmed, stages: dict[str, Solution]) -> Solution:
    """The final stage, which holds only if every stage does."""
    final = next(iter(stages.values()))
    if "" in stages:
        return final
    order = [stage.name for stage in site.stages] or list(design.main.plan.stages) or list(stages)
    margins = (_within(name, margin) for name in order for margin in stages[name].margins)
    # The final stage's tables are the design's own, and are not stored twice.
    layers = {kind: getattr(final.details, kind) for kind in ("node_layers", "link_layers")}
    stored = stages | {
        next(iter(stages)): final.model_copy(update={"details": Description(**layers)})
    }
    return final.model_copy(
        update={
            "feasible": all(stage.feasible for stage in stages.values()),
            "margins": _tightest_of_each(margins),
            "stages": {name: stored[name].model_copy(update={"decisions": {}}) for name in order},
        }
    )


def with_details(solution: Solution, details: Description) -> Solution:
    if not solution.feasible:
        figures = [each for each in details.figures if not each.is_saving]
        details = details.model_copy(update={"figures": figures})
    return solution.model_copy(update={"details": solution.details | details})


def of_objectives(outcome: Outcome, part: Literal["layers", "describe"]) -> Description:
    described = Description()
    # Of two that give the same table, the first objective's is kept.
    for objective, score in outcome.judge.detailed_scores if outcome.solved else ():
        with blaming(objective), np.errstate(all="ignore"):
            described = getattr(score, part)(outcome.batch) | described
    return described


def _solution(site: StudySite, outcomes: list[Outcome], shown: Network) -> Solution:
    first = outcomes[0]
    choice, has_second = first.batch.choices[0], first.by_reference is not first.batch
    margins = _margins(outcomes, [each.batch for each in outcomes])
    faults = [margin for each in outcomes for margin in (*each.verdict.faults, *each.breaches)]
    layers = map_layers(presentable(first.batch)[0]) | of_objectives(first, "layers")
    with blaming(site.study.problem):
        layers |= first.plan.layers(choice)
        return Solution(
            feasible=all(each.holds for each in outcomes),
            objectives=_objectives(first, first.batch),
            margins=[*faults, *margins],
            decisions=first.plan.decisions(choice),
            edits=first.edits,
            details=Matching.of(first.plan.network, shown).layers(layers),
            reference=_second_opinion(outcomes) if has_second else None,
        )


def _second_opinion(outcomes: list[Outcome]) -> Opinion:
    batches = [each.by_reference for each in outcomes]
    holds = (
        not batch.hydraulics.failed[0] and outcome.judge.violation(batch)[0] == 0
        for outcome, batch in zip(outcomes, batches, strict=True)
    )
    objectives = _objectives(outcomes[0], batches[0])
    return Opinion(feasible=all(holds), objectives=objectives, margins=_margins(outcomes, batches))


def _objectives(outcome: Outcome, batch: Batch) -> dict[str, float | None]:
    is_sound = batch.solved is None or not batch.solved.failed[0]
    values = outcome.judge.values(batch if is_sound else replace(batch, solved=None))[0]
    if outcome.reliability is not None:
        objectives = outcome.judge.context.objectives
        values[[isinstance(each, Reliability) for each in objectives]] = outcome.reliability
    return {
        goal.name: float(value) if math.isfinite(value) else None
        for goal, value in zip(outcome.judge.goals, values, strict=True)
    }


def _margins(outcomes: list[Outcome], batches: list[Batch]) -> list[Margin]:
    margins: list[Margin] = []
    for outcome, batch in zip(outcomes, batches, strict=True):
        shown, failures = presentable(batch)
        is_known = batch.solved is None or batch.solved.converged[0]
        own = [*failures.margins, *(outcome.judge.margins(shown) if is_known else ())]
        name = outcome.definition.run_name
        margins += [_within(name, margin) for margin in own] if name else own
    return margins if len(outcomes) == 1 else _tightest_of_each(margins)


def _within(name: str, margin: Margin) -> Margin:
    case = name if margin.case in ("", "base") else f"{name}, {margin.case}"
    return margin if margin.constraint == "budget" else margin.model_copy(update={"case": case})


def _tightest_of_each(margins: Iterable[Margin]) -> list[Margin]:
    """For each constraint, its breaches or else its tightest margin. Breaches come first."""
    by_constraint: dict[str, list[Margin]] = {}
    for margin in margins:
        by_constraint.setdefault(margin.constraint, []).append(margin)
    kept = (margin for found in by_constraint.values() for margin in tightest(found))
    return sorted(kept, key=lambda margin: margin.spare >= 0)
