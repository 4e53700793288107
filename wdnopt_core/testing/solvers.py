"""Checks for solvers."""

import itertools
import tempfile
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.solver import Scores, Solver, State
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.searching.checkpoint import Checkpoint
from wdnopt_core.runtime.searching.findings import PROVEN_GAP
from wdnopt_core.runtime.searching.governing import Sieve
from wdnopt_core.runtime.searching.search import Search
from wdnopt_core.study import Study
from wdnopt_core.testing.trial import Trial, require

_MOST_CALLS_PAST_THE_BUDGET = 200
_MOST_IDLE_STEPS = 10_000
_MOST_ENUMERATED = 5000


class _WatchedSearch(Search):
    """Records what a solver proposes, and stops one that would never end."""

    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly, assembly.study.budget, assembly.study.seed)
        self.solver = assembly.solver
        self.proposed: list[Choices] = []
        self.states: list[State | None] = []
        self._late_calls = 0

    def evaluate(self, choices: Choices, *, is_wanted: Sieve | None = None) -> Scores:
        given = np.array(choices)
        shaped = given.ndim == 2 and given.shape[1] == len(self.space)
        require(shaped, f"it proposed shape {given.shape} for {len(self.space)} variables.")
        inside = (given >= 0) & (given < self.space.sizes) & (given == np.floor(given))
        require(inside.all(), "it proposed a choice that is not one of a variable's options.")
        self._late_calls += self.stopping
        require(
            self._late_calls < _MOST_CALLS_PAST_THE_BUDGET,
            "it went on after the budget was spent. Yield after each step.",
        )
        self.proposed.append(given)
        return super().evaluate(choices, is_wanted=is_wanted)

    def steps(self) -> Iterator[State | None]:
        """The solver's steps, to the end of the budget."""
        steps, idle, seen = self.solver.solve(self), 0, -1
        try:
            for state in steps:
                self.states.append(state)
                yield state
                idle, seen = (idle + 1) * (self.evaluations == seen), self.evaluations
                may_idle = self.solver.gives_bounds or idle < _MOST_IDLE_STEPS
                require(may_idle, "it yields for ever, and evaluates nothing. Return instead.")
                if self.stopping:
                    return
        finally:
            if isinstance(steps, Generator):
                steps.close()


def proposes_designs_of_the_space(trial: Trial[Solver]) -> None:
    """It evaluates rows of options that exist, and yields None or arrays of numbers."""
    search = trial.once(_first_run)
    require(search.evaluations, "it evaluated nothing.")
    for name, values in itertools.chain.from_iterable((s or {}).items() for s in search.states):
        is_numeric = np.asarray(values).dtype.kind in "biuf"
        require(is_numeric, f"its state {name!r} is not an array of numbers.")


def repeats_for_a_seed(trial: Trial[Solver]) -> None:
    """The same seed and budget give the same candidates, in the same order."""
    same = _same(trial.once(_first_run).proposed, _run(trial.study()).proposed)
    require(same, "two runs with one seed differ. Draw every random number from `search.rng`.")


def honours_the_budget(trial: Trial[Solver]) -> None:
    """It yields soon after the budget is spent, even one too small for its first step."""
    for budget in (1, 77):
        search = _run(trial.study(budget={"evaluations": budget}))
        require(search.evaluations <= budget, f"it counts {search.evaluations} of {budget}.")


def survives_no_feasible_design(trial: Trial[Solver]) -> None:
    """It ends without an error when every candidate breaks a constraint."""
    study = trial.with_nothing_feasible()
    # With no network the constraint has no algebraic form, and an exact solver may refuse it.
    with suppress(*() if study.problem.needs_network else (InputError,)):
        require(not _run(study).archive.feasible, "it archived a design as feasible.")


def survives_failed_hydraulics(trial: Trial[Solver]) -> None:
    """It ends without an error when some candidates cannot be solved, and when none can."""
    for one_in in (3, 1):
        _run(trial.with_failures(one_in))


def resumes_exactly(trial: Trial[Solver]) -> None:
    """Stopped half way and restored from a checkpoint, it proposes what it would have."""
    whole = trial.once(_first_run)
    if len(whole.states) < 2:
        return
    with tempfile.TemporaryDirectory() as folder:
        with _started(trial.study()) as (assembly, search):
            checkpoint = Checkpoint(Path(folder, "checkpoint.npz"), assembly, layout="")
            for number, state in enumerate(search.steps(), 1):
                if number == len(whole.states) // 2:
                    checkpoint.save(search, state, [])
                    break
        with _started(trial.study()) as (assembly, resumed):
            checkpoint.restore(resumed)
            list(resumed.steps())
    same = _same(search.proposed + resumed.proposed, whole.proposed)
    require(same, "the resumed run differs. Yield all of its state, and read `search.saved`.")


def proves_only_true_bounds(trial: Trial[Solver]) -> None:
    """No feasible design beats its bound. In a small space, every design is tried."""
    search = _run(trial.study(budget={"evaluations": 2 * _MOST_ENUMERATED}))
    if search.proof.holds_for or search.objective_count > 1:
        return
    scores = search.archive.scores
    if search.space.count <= _MOST_ENUMERATED:
        with trial.study().assemble() as assembly:
            every = itertools.product(*map(range, search.space.sizes))
            scores = assembly.score(np.array(list(every), np.int16))
    best = scores.objectives[scores.feasible, 0].min(initial=np.inf)
    holds = search.proof.bound <= best + PROVEN_GAP * abs(best)
    require(holds, f"it proved a bound of {search.proof.bound:g}, yet a design has {best:g}.")


@contextmanager
def _started(study: Study) -> Iterator[tuple[Assembly, _WatchedSearch]]:
    with study.assemble() as assembly:
        yield assembly, _WatchedSearch(assembly)


def _run(study: Study) -> _WatchedSearch:
    with _started(study) as (_, search):
        list(search.steps())
    return search


def _first_run(trial: Trial[Solver]) -> _WatchedSearch:
    return _run(trial.study())


def _same(one: list[Choices], other: list[Choices]) -> bool:
    return len(one) == len(other) and all(map(np.array_equal, one, other))
