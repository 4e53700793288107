"""Simulated annealing (Cunha and Sousa, 1999), with many chains in each batch.

The search is a series of coolings. The first polishes the starting designs at a low temperature.
Later ones melt them, for as long as melting comes close to the best design known.
"""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from wdnopt_core import Choices, Context, Scores, Search, Solver, State
from wdnopt_search.cooling import Cooling, Schedule
from wdnopt_search.moves import Neighbourhood

_STARTS = 16
_CHAINS = (4, 1024)
# A sweep is one move for each variable. A chain needs this many to cool well, and to cool at all.
_SWEEPS, _LEAST_SWEEPS = 100, 50
_POLISH_HEAT, _POLISH_SHARE, _POLISH_SWEEPS = 0.1, 0.1, 40
_LEAST_HEAT = 0.02
_SHARES = (1 / 3, 1 / 2, 1.0)
"""Of what is left of the budget, for the coolings after the first."""
_CLOSE = 0.002

_Start = tuple[Schedule, Choices, Scores]
"""How a cooling runs, and where each of its chains begins."""


class Annealing(Solver):
    """Simulated annealing in many chains at once. It sets its own temperature and weights."""

    name = "annealing"
    resumes = True
    shares_best = True

    chains: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """The default follows the budget and the size of the problem."""

    def preference(self, context: Context) -> int:
        return 10

    def solve(self, search: Search) -> Iterator[State]:
        neighbourhood = Neighbourhood(search)
        if search.saved:
            cooling = Cooling.restored(neighbourhood, search.saved)
        else:
            cooling = Cooling.begun(neighbourhood, *self._polishing(search))
        while True:
            if cooling.finished:
                cooling = Cooling.begun(neighbourhood, *self._reheating(search, cooling))
            cooling.step()
            yield cooling.state()

    def _polishing(self, search: Search) -> _Start:
        starts = search.first_designs(self.chains or _STARTS)
        scores = search.evaluate(starts)
        evaluations = _POLISH_SHARE * search.evaluations_left
        return self._cooling(search, starts, scores, 0, _POLISH_HEAT, evaluations)

    def _reheating(self, search: Search, last: Cooling) -> _Start:
        archive, number = search.archive, int(last.schedule.number) + 1
        best = archive.scores.objectives[0, 0]
        if number == 1:
            heat = 1.0
        elif archive.feasible and last.own_best > best + _CLOSE * abs(best):
            heat = max(last.schedule.heat / 3, _LEAST_HEAT)
        else:
            heat = min(last.schedule.heat * 1.5, 1.0)
        left = search.evaluations_left
        needed = _CHAINS[0] * _SWEEPS * len(search.space)
        share = _SHARES[(number - 1) % len(_SHARES)] if left > 2 * needed else 1.0
        return self._cooling(search, archive.choices, archive.scores, number, heat, share * left)

    def _cooling(
        self,
        search: Search,
        starts: Choices,
        scores: Scores,
        number: int,
        heat: float,
        evaluations: float,
    ) -> _Start:
        variables = max(int((search.space.sizes > 1).sum()), 1)
        moves = variables * (_POLISH_SWEEPS if number == 0 else _SWEEPS)
        evaluations = max(min(evaluations, _CHAINS[1] * moves), 10)
        count = self.chains or int(np.clip(evaluations / moves, *_CHAINS))
        # A short budget cannot bring a melted design back, so it stays nearer the start.
        heat = min(heat, max(evaluations / (count * variables * _LEAST_SWEEPS), _LEAST_HEAT))
        rows = np.arange(count) % len(starts)
        schedule = Schedule(number, heat, search.evaluations, evaluations)
        return schedule, starts[rows], scores[rows]
