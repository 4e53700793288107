"""Leaving out the works that the best design does not need, whichever solver found it."""

import numpy as np

from wdnopt_core.arrays import Choices, Ints
from wdnopt_core.interfaces.offers import OffersWorks
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.phases.plan import PhasedPlan
from wdnopt_core.phases.study import by_problem
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.searching.findings import Findings

_CASES_AT_ONCE, _DESIGNS_AT_ONCE = 16, 16
_SHARE_OF_OVERTIME = 0.8


def undone(plan: Plan, choice: Choices) -> dict[str, Choices]:
    """For each work of any of the study's problems, the whole design without it."""
    designs = {}
    for part, variables in plan.parts():
        if isinstance(part, OffersWorks):
            for name, own in part.undone(choice[variables]).items():
                designs[name] = choice.copy()
                designs[name][variables] = own
    return designs


def idle_options(assembly: Assembly) -> Ints:
    """By variable, the option at which nothing is built; or -1, if it is not a work."""
    plan = assembly.context.plan
    idle = np.full(len(plan.space), -1)
    for problem, (own, variables) in zip(assembly.site.problems, by_problem(plan), strict=True):
        unphased = own.unphased if isinstance(own, PhasedPlan) else own
        if problem.role == "equips" or isinstance(unphased, OffersWorks):
            if isinstance(own, PhasedPlan):
                can_wait = own.phasing.idle_size[own.phasing.item] >= 0
                idle[variables] = np.where(can_wait, own.phasing.idle, -1)
            else:
                idle[variables] = own.idle_options()
    return idle


def without_each_work(assembly: Assembly, choice: Choices) -> Choices:
    """A design for each pipe, project, tank or pump that can be left out."""
    named = np.array(list(undone(assembly.context.plan, choice).values()), np.int16)
    named, idle = named.reshape(-1, len(choice)), idle_options(assembly)
    others = np.flatnonzero((idle >= 0) & (choice != idle) & (named == choice).all(axis=0))
    designs = np.tile(choice, (len(others), 1))
    designs[np.arange(len(others)), others] = idle[others]
    return np.unique(np.concatenate([named, designs]), axis=0)


def failing_scenarios(
    assembly: Assembly, choice: Choices, without: Choices, overtime: Overtime
) -> dict[int, int | None]:
    """By row of `without`: a scenario in which it fails, or None if it holds in all.

    The scenarios are tried from the tightest of `choice` on, so most rows soon find theirs. Rows
    for which the time ran out are missing.
    """
    found: dict[int, int | None] = {}
    scenarios, samples = np.split(np.arange(assembly.case_count), [len(assembly.scenarios)])
    if len(scenarios) > 1 and not overtime.is_over:
        scenarios = np.argsort(-assembly.excess(choice[None], scenarios)[0], kind="stable")
    waiting = np.arange(len(without))
    # The samples cost the most, so they come last.
    for block in (*_parts(scenarios, _CASES_AT_ONCE), *_parts(samples, 1)):
        for rows in _parts(waiting, _DESIGNS_AT_ONCE):
            if overtime.is_over:
                return found
            excess = assembly.excess(without[rows], block)
            fails = excess.max(axis=1) > 0
            worst = block[excess[fails].argmax(axis=1)]
            found |= zip(rows[fails].tolist(), worst.tolist(), strict=True)
            waiting = np.setdiff1d(waiting, rows[fails])
    return found | dict.fromkeys(waiting.tolist())


def prune(assembly: Assembly, findings: Findings) -> None:
    """Archive the best design less its idle works: those without which it holds, and is better."""
    archive, overtime = findings.archive, findings.overtime.share(_SHARE_OF_OVERTIME)
    if len(assembly.judge.goals) > 1 or not archive.feasible or not len(archive.choices[0]):
        return
    if (
        assembly.context.backlog
        and assembly.study.solver is None
        and not assembly.context.objectives[0].is_build_cost
    ):
        return  # Its solver builds only what fixes something, and the objective is slow to score.
    while len(without := without_each_work(assembly, best := archive.choices[0])):
        if overtime.is_over:
            assembly.site.note(
                "The time ran out before every work was shown to be needed. Raise the budget."
            )
            return
        if assembly.case_count > _CASES_AT_ONCE:
            failing = failing_scenarios(assembly, best, without, overtime)
            without = without[[row for row, case in failing.items() if case is None]]
        _drop(assembly, findings, without, overtime)
        if np.array_equal(archive.choices[0], best) and not overtime.is_over:
            return


def _drop(assembly: Assembly, findings: Findings, without: Choices, overtime: Overtime) -> None:
    """Of the works that can each go alone, drop as many as can go together, the dearest first."""
    archive = findings.archive
    if not len(without):
        return
    best, value = archive.choices[0], archive.scores.objectives[0, 0]
    scores = assembly.score(without)
    archive.add(without, scores)
    order = scores.order()
    idle = without[order[(scores.feasible & (scores.objectives[:, 0] < value))[order]]][1:]
    while len(idle) and not overtime.is_over:
        # Row i lacks the first i + 1 of these works.
        kept = archive.choices[0]
        trials = np.repeat(kept[None], min(len(idle), _DESIGNS_AT_ONCE), axis=0)
        for row, design in enumerate(idle[: len(trials)]):
            trials[row:, design != best] = design[design != best]
        archive.add(trials, assembly.score(trials))
        taken = np.flatnonzero((trials == archive.choices[0]).all(axis=1))
        idle = idle[taken.max(initial=0) + 1 :]


def _parts(numbers: Ints, size: int) -> list[Ints]:
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]
