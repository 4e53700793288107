"""Simulated annealing (Cunha and Sousa, 1999), with many chains in each batch."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from wdnopt_core import FAILED, Choices, Context, Floats, Search, Solver, State
from wdnopt_search.moves import neighbours

_SWEEPS = 300
_HOT, _COLD = 0.5, 0.01
_FEASIBLE_SHARE = 0.3


class Annealing(Solver):
    """Simulated annealing in many chains at once. It sets its own temperature and weights."""

    name = "annealing"
    resumes = True

    chains: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """The default follows the budget and the size of the problem."""

    def preference(self, context: Context) -> int:
        return 10

    def solve(self, search: Search) -> Iterator[State]:
        chains = _Chains(**search.saved) if search.saved else self._fresh(search)
        while True:
            if chains.progress(search) >= 1:
                chains = self._fresh(search)
            chains.step(search)
            yield vars(chains)

    def _fresh(self, search: Search) -> "_Chains":
        steps = _SWEEPS * len(search.space)
        least, most = min(2 * search.batch_size, 64), max(4 * search.batch_size, 64)
        count = self.chains or int(np.clip(search.evaluations_left / steps, least, most))
        began = search.evaluations
        choices = search.first_designs(count)
        scores = search.evaluate(choices)
        moved = search.evaluate(neighbours(search, choices))
        with np.errstate(invalid="ignore"):
            change = np.abs(moved.objectives[:, 0] - scores.objectives[:, 0])
        change = change[np.isfinite(change) & (change > 0)]
        scale = np.median(change) if len(change) else 1.0
        return _Chains(
            choices, scores.objectives[:, 0], scores.violation,
            np.array(scale), np.array(scale), np.array(began), np.array(count * steps),
        )  # fmt: skip


@dataclass
class _Chains:
    choices: Choices
    objective: Floats
    violation: Floats
    scale: Floats
    weight: Floats
    began: Floats
    length: Floats

    def progress(self, search: Search) -> float:
        spent = search.evaluations - float(self.began)
        return spent / max(min(float(self.length), spent + search.evaluations_left), 1)

    def merit(self, objective: Floats, violation: Floats) -> Floats:
        return np.where(violation >= FAILED, 0, objective) + self.weight * violation

    def step(self, search: Search) -> None:
        temperature = self.scale * _HOT * (_COLD / _HOT) ** self.progress(search)
        slack = temperature * search.rng.standard_exponential(len(self.choices))
        ceiling = self.merit(self.objective, self.violation) + slack
        moved = neighbours(search, self.choices)
        floor = search.floor(moved)
        hopeful = floor.objectives[:, 0] + self.weight * floor.violation <= ceiling
        hopeful[0] = True
        rows = np.flatnonzero(hopeful)
        scores = search.evaluate(moved[rows])
        taken = self.merit(scores.objectives[:, 0], scores.violation) <= ceiling[rows]
        rows = rows[taken]
        self.choices[rows] = moved[rows]
        self.objective[rows], self.violation[rows] = (
            scores.objectives[taken, 0],
            scores.violation[taken],
        )
        share = np.mean(self.violation == 0)
        self.weight = np.clip(
            self.weight * np.exp(0.05 * (_FEASIBLE_SHARE - share)),
            self.scale * 1e-3,
            self.scale * 1e4,
        )
