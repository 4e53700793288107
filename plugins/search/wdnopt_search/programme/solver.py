"""The solver `programme`."""

from collections.abc import Iterator

import numpy as np

from wdnopt_core import Context, PhasedPlan, Search, Solver
from wdnopt_search.annealing import Annealing

_SIMULATED = frozenset({"hydraulics", "extended_period", "water_age"})


class Programme(Solver):
    """Shares the works of the last phase among the budgets, so that the worst is fixed first."""

    name = "programme"
    since_api = 4
    follows_cases = True

    def refusal(self, context: Context) -> str | None:
        is_phased = any(isinstance(plan, PhasedPlan) for plan, _ in context.plan.parts())
        if not (is_phased and context.plan.stages):
            return "it needs `phases`, and works that can wait"
        if context.objectives[0].needs() & _SIMULATED:
            return "its objective must need no hydraulics, as `failure_years` and `cost` do"
        return None

    def preference(self, context: Context) -> int:
        phased = [plan for plan, _ in context.plan.parts() if isinstance(plan, PhasedPlan)]
        has_budgets, needs = phased[0].phasing.has_budgets, context.objectives[0].needs()
        return 50 if needs & {"backlog", "phases"} or (has_budgets and context.backlog) else 0

    def solve(self, search: Search) -> Iterator[None]:
        from wdnopt_search.programme.rounds import rounds  # It loads scipy and HiGHS.

        starts = search.starts if len(search.starts) else search.first_designs(1)
        search.evaluate(starts)
        yield from rounds(search, np.asarray(starts[0]))
        search.has_converged = True
        if search.archive.feasible or search.context.backlog is None:
            # Other sizes, and works that the last phase does without, may do better still.
            search.starts, search.has_restarted = search.archive.choices, True
            for _ in Annealing().solve(search):
                yield
