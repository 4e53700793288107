"""The solver `reinforcement`."""

from collections.abc import Iterator
from typing import Protocol, runtime_checkable

import numpy as np

from wdnopt_core import (
    Context,
    LimitConstraint,
    OffersPipeChoices,
    PipeChoices,
    Plan,
    Search,
    Solver,
    State,
)

_MANY_PIPES = 40
"""With fewer, annealing can try enough designs to do as well."""


@runtime_checkable
class _HasPhases(Protocol):
    @property
    def unphased(self) -> Plan:
        """The same works, with no years."""

    def reinforce(self, search: Search) -> Iterator[State]: ...


@runtime_checkable
class _HasProjects(Protocol):
    def price_table(self) -> PipeChoices:
        """Without the projects' fixed costs."""

    def reinforce(self, search: Search) -> Iterator[State]: ...


class Reinforcement(Solver):
    """A few works in a large network: it adds, swaps and prunes them, guided by the hydraulics."""

    name = "reinforcement"
    since_api = 3
    resumes = True
    follows_cases = True

    def refusal(self, context: Context) -> str | None:
        if not isinstance(context.plan, OffersPipeChoices | _HasPhases | _HasProjects):
            return "it needs a problem that chooses among priced options for pipes"
        if not context.objectives[0].is_build_cost:
            return "it minimises `cost` alone"
        return None

    def preference(self, context: Context) -> int:
        has_only_limits = all(isinstance(each, LimitConstraint) for each in context.constraints)
        # In phases, annealing would have to start from every pipe at its largest.
        is_phased = any(scenario.stage for scenario in context.scenarios[:1])
        return 20 if (has_only_limits or is_phased) and is_large_reinforcement(context) else 0

    def solve(self, search: Search) -> Iterator[State]:
        if isinstance(search.plan, _HasPhases | _HasProjects):
            return search.plan.reinforce(search)
        from wdnopt_sizing.reinforcing.local_search import steps  # It loads scipy and HiGHS.

        assert isinstance(search.plan, OffersPipeChoices)
        return steps(search, search.plan.pipe_choices())


def is_reinforcement(plan: Plan) -> bool:
    """Whether most of the pipes to decide stand today, and can be left as they are."""
    assert isinstance(plan, OffersPipeChoices | _HasProjects)
    prices = plan.price_table() if isinstance(plan, _HasProjects) else plan.pipe_choices()
    is_free = prices.cost.min(axis=1) == 0
    return bool(len(plan.new_pipes) < len(is_free) / 2 < np.count_nonzero(is_free))


def is_large_reinforcement(context: Context) -> bool:
    plan = context.plan.unphased if isinstance(context.plan, _HasPhases) else context.plan
    # Annealing does poorly with projects, even in a small network.
    is_large = len(plan.space) >= _MANY_PIPES or isinstance(plan, _HasProjects)
    return is_large and is_reinforcement(plan)
