"""Block coordinate descent on a list of problems: each in turn is searched by its own solver."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.combining.moves import in_turn, like_today
from wdnopt_core.combining.part import Part
from wdnopt_core.combining.plan import CombinedPlan
from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.solver import Solver
from wdnopt_core.runtime.preparing.choosing import choose_solver, solver_refusal
from wdnopt_core.runtime.searching.restarts import restarting
from wdnopt_core.runtime.searching.search import Search

_ROUNDS = 3


class Turns(Solver):
    """The problems take turns, for a few rounds. A general solver then moves them together."""

    name = "turns"
    follows_cases = True

    solvers: dict[str, Solver]
    """By the problem's name in the list."""
    together: Solver

    @property
    def label(self) -> str:
        return " + ".join(dict.fromkeys(s.name for s in (*self.solvers.values(), self.together)))

    def solve(self, search: Search) -> Iterator[None]:
        assert isinstance(search.plan, CombinedPlan)
        parts = [part for part in in_turn(search.plan.problems) if len(part.plan.space)]
        if not len(search.archive):
            search.evaluate(like_today(search.plan.problems)[None])
        settled: dict[Part, Choices] = {}
        """The design that a problem's solver left when it had run its course."""
        for number in range(_ROUNDS * len(parts)):
            part, best = parts[number % len(parts)], search.archive.choices[0]
            if part not in settled or not np.array_equal(settled[part], best):
                own = search.part(part.variables, best, 1 / (len(parts) + 1))
                yield from self._turn(
                    self.solvers[part.name], own, part, best, search.archive.feasible
                )
                if own.has_converged:
                    settled[part] = search.archive.choices[0]
                search.has_converged = len(settled) == len(parts)
        search.starts, search.has_restarted = search.archive.choices, True
        with blaming(self.together):
            for _ in restarting(self.together, search, self.together.solve):
                yield

    def _turn(
        self, solver: Solver, search: Search, part: Part, best: Choices, is_feasible: bool
    ) -> Iterator[None]:
        if is_feasible:
            search.starts = part.own(best[None])
            search.evaluate(search.starts)
        is_general = solver.name == self.together.name
        with blaming(solver):
            for _ in restarting(solver, search, solver.solve):
                yield
                if is_general and search.review.stalled(search.evaluations, search.archive):
                    search.has_converged = True
                    return
                if search.stopping:
                    return
        yield


def in_turns(named: Solver | None, context: Context) -> Turns | None:
    """If the named solver takes only some of a list's problems; or, with none named, if a problem
    has a solver of its own that is preferred to any for the whole list."""
    plan = context.plan
    if not isinstance(plan, CombinedPlan) or len(context.objectives) > 1:
        return None
    if named is not None and (named.gives_bounds or solver_refusal(named, context) is None):
        return None
    with suppress(InputError):
        together = choose_solver(None, context, searches_only=True)
        rival = choose_solver(None, context).preference(context)
        solvers, has_own = {}, False
        for part in plan.problems:
            own = part.context(context)
            if named is not None and solver_refusal(named, own) is None:
                solvers[part.name], has_own = named, True
            else:
                solvers[part.name] = solver = choose_solver(None, own, searches_only=True)
                has_own |= named is None and solver.preference(own) > rival
        return Turns(solvers=solvers, together=together) if has_own else None
    return None
