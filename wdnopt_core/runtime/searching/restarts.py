"""Starting a solver again, when more scenarios or another evaluator make its scores untrue."""

from collections.abc import Callable, Iterator

from wdnopt_core.interfaces.solver import Solver, State
from wdnopt_core.runtime.searching.search import Search


def restarting(
    solver: Solver, search: Search, solve: Callable[[Search], Iterator[State | None]]
) -> Iterator[State | None]:
    """A solver starts again from the closest designs when the scores that it holds mislead it."""
    may_restart = not (solver.follows_cases or solver.gives_bounds)
    while True:
        search.governing.has_misled = False
        for state in solve(search):
            is_misled = may_restart and search.governing.has_misled and not search.archive.feasible
            if search._follow_hand_over() or is_misled:
                break
            yield state
        else:
            if not search._follow_hand_over():
                return
        search.saved, search.starts, search.has_restarted = None, search.archive.choices, True
        yield None
