"""The default search for a front.

It runs in cycles, each three times as long as the last, so that a run stopped at any time has a
good front. In a cycle, chains start from the front and anneal, each towards its own trade-off.
Between their steps, moves from the archived designs fill the gaps that weighted sums leave.
"""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from wdnopt_core import Choices, Context, Floats, Scores, Search, Solver, Space, State
from wdnopt_search.pareto_chains import Cycle, moves_to_cool
from wdnopt_search.pareto_moves import Moves

_FIRST_DESIGNS = 32
_RUNGS = 16
_CHAINS_AN_OBJECTIVE = 8
_FIRST_MOVES_A_VARIABLE = 400
_GROWTH = 3

_MOST_TRIES = 16
_LEAST_STEPS = 400
_MOST_STEPS_A_ROUND = 50
_SECONDS_A_ROUND = 0.05
_ROUNDS_A_CYCLE = 40
_ARCHIVE_MOVES_A_CHAIN_MOVE = 0.25
_CHAINS_CROSSED, _ARCHIVE_CROSSED = 0.15, 0.5


class _Front(NamedTuple):
    choices: Choices
    scores: Scores

    @staticmethod
    def of(search: Search) -> "_Front":
        return _Front(search.archive.choices, search.archive.scores)


class ParetoSearch(Solver):
    """Annealing chains, each after its own trade-off, and local search around the whole front."""

    name = "pareto_search"
    one_objective = False
    several_objectives = True
    resumes = True

    chains: Annotated[int, Field(ge=2, le=100_000)] | None = None
    """The default follows the budget and the size of the problem."""

    def preference(self, context: Context) -> int:
        return 10

    def solve(self, search: Search) -> Iterator[State]:
        if search.saved:
            chains = Cycle(**search.saved)
        else:
            offered = search.first_designs(len(search.starts) + _FIRST_DESIGNS)
            first = np.concatenate([offered, _ladder(search.space)])
            scores = search.evaluate(first)
            length = _FIRST_MOVES_A_VARIABLE * len(search.space)
            chains = self._cycle(search, first, scores, length)
            yield vars(chains)
        moves, front = Moves(search), _Front.of(search)
        while True:
            if chains.progress(search) >= 1:
                chains = self._cycle(search, *front, _GROWTH * int(chains.length))
            spent = _anneal(search, chains, moves)
            _fill_gaps(search, front, moves, int(spent * _ARCHIVE_MOVES_A_CHAIN_MOVE) + 1)
            # Read before the yield, so that it makes no difference whether a checkpoint reads it.
            front = _Front.of(search)
            yield vars(chains)

    def _cycle(self, search: Search, pool: Choices, scores: Scores, length: int) -> Cycle:
        if search.evaluations_left < length * (1 + _GROWTH / 2):
            # Too little would be left for a longer cycle, so this one takes it all.
            length = max(int(search.evaluations_left), 1)
        affordable = min(length // moves_to_cool(search.space), _step_size(search))
        count = self.chains or max(affordable, _CHAINS_AN_OBJECTIVE * search.objective_count)
        return Cycle.start(search, pool, scores, count, length)


def _ladder(space: Space) -> Choices:
    """From every variable at its first option to every one at its last: a front's rough span."""
    rungs = np.linspace(0, 1, min(space.sizes.max(initial=1), _RUNGS))
    return np.outer(rungs, space.sizes - 1).round().astype(np.int16)


def _step_size(search: Search) -> int:
    """Two chunks, so that a second core has work."""
    return 2 * search.batch_size


def _anneal(search: Search, chains: Cycle, moves: Moves) -> int:
    """A round of steps, with the number of moves that it tried."""
    size = min(_step_size(search), int(chains.length) // _LEAST_STEPS)
    tries = np.clip(size // len(chains), 1, _MOST_TRIES)
    rows = np.tile(np.arange(len(chains)), tries)
    wanted = min(search.context.rate * _SECONDS_A_ROUND, int(chains.length) / _ROUNDS_A_CYCLE)
    steps = int(np.clip(wanted / len(rows), 1, _MOST_STEPS_A_ROUND))
    for _ in range(steps):
        chains.step(search, moves(chains.choices, rows, _CHAINS_CROSSED, reach=3))
    return steps * len(rows)


def _fill_gaps(search: Search, front: _Front, moves: Moves, count: int) -> None:
    designs, scores = front
    chances = _room(scores.objectives) if scores.feasible[0] else None
    chances = np.full(len(designs), 1 / len(designs)) if chances is None else chances
    # Rows in order keep the work on the front within the processor's cache.
    rows = np.arange(len(designs)).repeat(search.rng.multinomial(count, chances))
    search.evaluate(moves(designs, rows, _ARCHIVE_CROSSED, reach=len(designs)))


def _room(front: Floats) -> Floats | None:
    """Each design's share of the moves: more where the front is sparse, and most at its ends."""
    if len(front) < 3:
        return None
    span = np.ptp(front, axis=0)
    gaps = (np.abs(np.diff(front, axis=0)) / np.where(span > 0, span, 1)).sum(axis=1)
    room = np.sqrt(np.r_[gaps.max(), gaps] + np.r_[gaps, gaps.max()])
    return np.asarray(room / room.sum())
