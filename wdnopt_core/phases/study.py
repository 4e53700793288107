"""A study in phases: from its problems' plans to one plan for each stage."""

import copy
from collections.abc import Iterator, Sequence

import numpy as np

from wdnopt_core.arrays import Choices, Floats
from wdnopt_core.combining.plan import CombinedPlan
from wdnopt_core.interfaces.context import Site
from wdnopt_core.interfaces.problem import Plan, Problem
from wdnopt_core.phases.budgets import Budgets
from wdnopt_core.phases.phasing import Phasing
from wdnopt_core.phases.plan import OffersPhases, PhasedPlan
from wdnopt_core.phases.stages import Stage


def in_phases(plan: Plan, stages: Sequence[Stage], final: int, site: Site) -> Plan:
    """The plan of the `final` stage. Its `stages` hold those of all."""
    pairs = zip(site.problems, by_problem(plan), strict=True)
    of_each = [_staged(problem, own, stages, site) for problem, (own, _) in pairs]
    for staged in of_each:
        staged[final].gives_spending = staged[final].phasing.has_budgets
    plans: list[Plan] = [
        plan.with_plans(each) if isinstance(plan, CombinedPlan) else each[0]
        for each in zip(*of_each, strict=True)
    ]
    plans[final].stages = {stage.name: each for stage, each in zip(stages, plans, strict=True)}
    return plans[final]


def _staged(problem: Problem, plan: Plan, stages: Sequence[Stage], site: Site) -> list[PhasedPlan]:
    idle = plan.idle_options()
    if problem.role == "operates":
        idle = np.full(len(plan.space), Phasing.NEVER)
    if len(idle) and (idle == Phasing.NEVER).all() and len(stages) > 1:
        site.note(
            f"Nothing that {problem.label} decides can wait for a later phase. Its answer is in "
            f"place from {stages[0].name}, and holds in every phase."
        )
    phasing = Phasing(plan.space, idle, stages)
    if isinstance(plan, OffersPhases):
        return [plan.phased(phasing, number, site.network) for number in range(len(stages))]
    return [PhasedPlan(plan, phasing, number, site.network) for number in range(len(stages))]


def by_problem(plan: Plan) -> list[tuple[Plan, slice]]:
    """Each problem's plan, with its variables."""
    if isinstance(plan, CombinedPlan):
        return [(part.plan, part.variables) for part in plan.problems]
    return [(plan, slice(None))]


def phased_parts(plan: Plan) -> list[tuple[PhasedPlan, slice]]:
    """As `by_problem`; or none, if the study has no phases."""
    return [(own, variables) for own, variables in by_problem(plan) if isinstance(own, PhasedPlan)]


def standing(plan: Plan, choice: Choices) -> Iterator[tuple[Plan, Choices]]:
    """Each problem's own plan, with the design of it that stands in this plan's stage."""
    for own, variables in by_problem(plan):
        if isinstance(own, PhasedPlan):
            yield own.unphased, own.sizes(choice[variables])
        else:
            yield own, choice[variables]


def standing_key(plan: Plan, choices: Choices) -> list[bytes]:
    """By design. It is the same for those that simulate alike in this plan's stage."""
    options = np.hstack([own.lever_options(choices[:, at]) for own, at in phased_parts(plan)])
    return [row.tobytes() for row in options]


def spending(plan: Plan, choice: Choices) -> Floats:
    """By stage, of all the problems together."""
    each = (own.spending(choice[None, variables])[0] for own, variables in phased_parts(plan))
    return np.asarray(np.sum(list(each), axis=0))


def budget_check(plan: Plan, *, come_first: bool) -> Budgets | None:
    """For the plan of the final stage."""
    parts = [own for own, _ in phased_parts(plan) if own.gives_spending]
    if not parts:
        return None
    prices = np.concatenate([own.prices().ravel() for own in parts])
    return Budgets(parts[0].phasing.stages, prices, come_first=come_first)


def beside_others(own: Plan, variables: slice, plan: Plan, held: Choices) -> Plan:
    """One problem's plan, with only the money that the others leave in the design `held`."""
    if not (isinstance(own, PhasedPlan) and own.phasing.has_budgets):
        return own
    others = spending(plan, held) - own.spending(held[None, variables])[0]
    own = copy.copy(own)
    own.budgets = (own.budgets - others).clip(min=0)
    return own
