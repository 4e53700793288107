"""Which of the designs that a search kept are confirmed, and in which cases."""

import math

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.model.description import describe_margin
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirming.confirmer import Confirmed, Confirmer
from wdnopt_core.runtime.confirming.cut_off import presentable
from wdnopt_core.runtime.confirming.finalists import favourites
from wdnopt_core.runtime.confirming.lasting import lasting
from wdnopt_core.runtime.confirming.tightest import has_too_many, tightest_cases
from wdnopt_core.runtime.searching import front
from wdnopt_core.runtime.searching.archive import Archive
from wdnopt_core.runtime.searching.findings import Findings

_FRONT_SIZES = (100, 1000)
_LINKS_ON_A_FRONT = 200_000
_NOTABLE_LOSS = 0.01


def narrow(assembly: Assembly, confirmer: Confirmer, choice: Choices, findings: Findings) -> None:
    """Where a group has too many cases to report, keep those in which this design is tightest."""
    site, scenarios = assembly.site, confirmer.holding(choice)
    groups = list(filter(has_too_many, scenarios.groups))
    today = None if assembly.by_file else scenarios.main.prepared.plan.existing()
    choices = np.array([choice] if today is None else [choice, today], np.int16)
    for number, group in enumerate(groups):
        overtime = findings.overtime.share(0.4 / (len(groups) - number))
        cases, cautions = tightest_cases(group, group.decode(choices), site.reference, overtime)
        confirmer.kept_cases[group.definition] = frozenset(
            c.name for c in group.loading_cases(cases)
        )
        findings.cautions += cautions
    if groups:
        kept, count = (
            sum(map(len, confirmer.kept_cases.values())),
            sum(g.loading_count for g in groups),
        )
        site.note(
            f"The pressures, velocities and breaches that are shown are those of the {kept:,} "
            f"tightest of {count:,} cases."
        )


def confirmed_best(assembly: Assembly, confirmer: Confirmer, findings: Findings) -> list[Confirmed]:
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
        if tried and confirmer.kept_cases and not assembly.score(choice[None]).feasible[0]:
            continue
        tried.append(confirmer.confirm(confirmer.simulate(choice)))
        if tried[-1].feasible:
            break
    if tried and tried[-1].feasible and (why := _why_set_aside(tried[0], tried[-1])):
        assembly.site.note(f"A better design was set aside. {why}")
    if tried and tried[-1].feasible and not math.isfinite(findings.proof.bound):
        others = choices[len(tried) :]
        return [lasting(assembly, confirmer, tried[-1], others, findings.overtime)]
    return _closest(tried)


def _why_set_aside(best: Confirmed, shown: Confirmed) -> str:
    """Nothing where the design that is shown is about as good."""
    if best.faulty:
        return best.faulty[0].cautions[-1].text
    value, own = (design.scores.objectives[0, 0] for design in (best, shown))
    for outcome in best.outcomes if own > value + _NOTABLE_LOSS * abs(value) else ():
        shown_batch, failures = presentable(outcome.batch)
        margins = failures.margins or [*outcome.breaches, *outcome.judge.margins(shown_batch)]
        for margin in (each for each in margins if each.spare < 0):
            text = describe_margin(margin, outcome.batch.network.units)
            return f"In {outcome.group.evaluator.name}, it breaks {margin.constraint}: {text}."
    return ""


def confirmed_front(assembly: Assembly, confirmer: Confirmer, archive: Archive) -> list[Confirmed]:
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
            if faulty := [design for design in tried if design.faulty]:
                assembly.site.note(
                    f"{len(faulty):,} designs were left off the front. "
                    f"{faulty[0].faulty[0].cautions[-1].text}"
                )
            return [designs[row] for row in kept]
    return _closest(tried)


def _closest(designs: list[Confirmed]) -> list[Confirmed]:
    if not designs:
        return []
    return [designs[Scores.join([design.scores for design in designs]).order()[0]]]
