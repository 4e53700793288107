"""Which of the designs that a search kept are confirmed, and in which cases."""

import math
from collections.abc import Iterator

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.model.description import describe_margin
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirming.confirmer import Confirmed, Confirmer
from wdnopt_core.runtime.confirming.cut_off import presentable
from wdnopt_core.runtime.confirming.finalists import favourites
from wdnopt_core.runtime.confirming.lasting import lasting
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.confirming.tightest import has_too_many, tightest_cases
from wdnopt_core.runtime.searching import front
from wdnopt_core.runtime.searching.findings import Findings

_FRONT_SIZES = (100, 1000)
_LINKS_ON_A_FRONT = 200_000
_LEAST_ON_A_FRONT, _FRONT_SECONDS = 10, 7.0
_NOTABLE_LOSS, _ALIKE = 0.01, 0.001
"""As shares of the first objective."""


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
        choices = np.array(list({choice.tobytes(): choice for choice in choices}.values()))
    is_left = np.ones(len(choices), np.bool_)
    for row in _in_turn(assembly, choices, findings.overtime):
        is_left[row] = False
        if tried and confirmer.fails_its_run(choices[row]):
            continue
        # The spares have held only in the cases that govern.
        if tried and confirmer.kept_cases and not assembly.score(choices[[row]]).feasible[0]:
            continue
        tried.append(confirmer.confirm(confirmer.simulate(choices[row])))
        if tried[-1].feasible:
            break
    if tried and tried[-1].feasible and (why := _why_set_aside(tried[0], tried[-1])):
        assembly.site.note(f"A better design was set aside. {why}")
    if tried and tried[-1].feasible and not math.isfinite(findings.proof.bound):
        return [lasting(assembly, confirmer, tried[-1], choices[is_left], findings.overtime)]
    return _closest(tried)


def _in_turn(assembly: Assembly, choices: Choices, overtime: Overtime) -> Iterator[int]:
    """The rows to try, for as long as each fails.

    Designs of nearly the same value tend to share a fault. So once the time is over, any that is
    like one that failed waits until the others have been tried.
    """
    first = 0
    while first < len(choices) and not (first and overtime.is_over):
        yield first
        first += 1
    if first == len(choices):
        return
    values = assembly.score(choices, np.zeros(1, np.intp)).objectives[:, 0]
    failed, waiting = list(range(first)), []
    for row in range(first, len(choices)):
        if np.isclose(values[failed], values[row], rtol=_ALIKE, atol=0).any():
            waiting.append(row)
        else:
            yield row
            failed.append(row)
    yield from waiting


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


def _tried_on_front(
    assembly: Assembly, confirmer: Confirmer, findings: Findings
) -> list[Confirmed]:
    """As many designs as `front_size` asks for; without that key, as many as there is time for."""
    archive, site, asked = findings.archive, assembly.site, assembly.study.front_size
    by_size = _LINKS_ON_A_FRONT // max(len(assembly.task.network.links), 1)
    size = asked or int(np.clip(by_size, *_FRONT_SIZES))
    overtime = findings.overtime.share(0.7, at_least=math.inf if asked else _FRONT_SECONDS)
    rows, tried = front.covering(archive.scores.objectives, size).tolist(), dict[int, Confirmed]()
    for row in rows:
        if len(tried) >= _LEAST_ON_A_FRONT and overtime.is_over:
            break
        site.blocks.tell(f"Confirmed {len(tried):,} of {len(rows):,} designs on the front.")
        tried[row] = confirmer.confirm(confirmer.simulate(archive.choices[row]), on_a_front=True)
    opening = f"The front has {len(archive):,} designs;"
    if len(tried) < len(rows):
        fix = "" if findings.interrupted else " Set `front_size` for more."
        site.note(f"{opening} there was time to confirm {len(tried):,}, spread along it.{fix}")
    elif len(rows) < len(archive):
        site.note(f"{opening} `front_size` keeps {len(rows):,}.")
    return [tried[row] for row in sorted(tried)]


def confirmed_front(
    assembly: Assembly, confirmer: Confirmer, findings: Findings
) -> list[Confirmed]:
    tried = _tried_on_front(assembly, confirmer, findings)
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
