"""The best designs that a search has seen."""

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Floats
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.runtime.front import non_dominated, thin

# The reference evaluator may reject a design that sits on a limit, so a few spares are kept.
_SPARES = 16
_MOST_ON_A_FRONT = 20_000


class Archive:
    """With one objective, the best few, best first. With several, the feasible front.

    A front is sorted by its first objective. Until a design is feasible, the closest are kept.
    """

    def __init__(self, variables: int, objectives: int) -> None:
        self.choices: Choices = np.empty((0, variables), np.int16)
        self.scores = Scores(np.empty((0, objectives)), np.empty(0))

    def __len__(self) -> int:
        return len(self.choices)

    @property
    def feasible(self) -> bool:
        return bool(len(self) and self.scores.violation[0] == 0)

    def add(self, choices: Choices, scores: Scores) -> None:
        """Take in scored designs. `Search.evaluate` does this for every candidate."""
        if scores.objectives.shape[1] > 1 and (self.feasible or scores.feasible.any()):
            self._add_to_front(choices, scores)
        else:
            self._add_to_best(choices, scores)

    def _add_to_best(self, choices: Choices, scores: Scores) -> None:
        violation, value = scores.violation, scores.objectives[:, 0]
        worst_violation, worst_value = np.inf, -np.inf
        if len(self) == _SPARES:
            worst_violation, worst_value = self.scores.violation[-1], self.scores.objectives[-1, 0]
        better = (violation < worst_violation) | (
            (violation == worst_violation) & (value < worst_value)
        )
        if not better.any():
            return
        pool = np.concatenate([self.choices, choices[better]])
        pool_scores = Scores.join([self.scores, scores[better]])
        distinct: dict[bytes, int] = {}
        for row in pool_scores.order():
            distinct.setdefault(pool[row].tobytes(), row)
            if len(distinct) == _SPARES:
                break
        kept = np.array(list(distinct.values()))
        self.choices, self.scores = pool[kept], pool_scores[kept]

    def _add_to_front(self, choices: Choices, scores: Scores) -> None:
        if not self.feasible:
            self.choices, self.scores = self.choices[:0], self.scores[:0]
        fresh = scores.feasible & ~self._plainly_dominated(scores.objectives)
        if not fresh.any():
            return
        pool_scores = Scores.join([self.scores, scores[fresh]])
        kept = np.flatnonzero(non_dominated(pool_scores.objectives))
        if len(kept) > _MOST_ON_A_FRONT:
            kept = kept[thin(pool_scores.objectives[kept], _MOST_ON_A_FRONT * 3 // 4)]
        kept = kept[np.argsort(pool_scores.objectives[kept, 0], kind="stable")]
        self.choices = np.concatenate([self.choices, choices[fresh]])[kept]
        self.scores = pool_scores[kept]

    def _plainly_dominated(self, points: Floats) -> Bools:
        """Dominated by the nearest design below in the first objective: exact for two."""
        if not len(self):
            return np.zeros(len(points), np.bool_)
        front = self.scores.objectives
        below = np.searchsorted(front[:, 0], points[:, 0], side="right") - 1
        return np.asarray((below >= 0) & (front[below] <= points).all(axis=1))
