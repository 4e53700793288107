"""The best designs that a search has seen."""

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Floats, Ints
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.runtime.searching.front import coarsen, non_dominated

# The reference evaluator may reject a design that sits on a limit, so a few spares are kept.
_SPARES = 16
_MOST_ON_A_FRONT = 20_000


class Archive:
    """With one objective, the best few, best first. With several, the feasible front.

    A front is sorted by its first objective. Until a design is feasible, the closest are kept.
    Newcomers to a front wait until it is next read, since merging them costs as much as the
    front is long.
    """

    def __init__(self, variables: int, objectives: int) -> None:
        self._choices: Choices = np.empty((0, variables), np.int16)
        self._scores = Scores(np.empty((0, objectives)), np.empty(0))
        self._waiting: list[tuple[Choices, Floats]] = []
        self._waiting_count = 0
        self.former: Choices = self._choices
        """With one objective: feasible designs that were once the best, the latest first.

        The spares are much like the best, and may all share a fault that only confirming finds.
        """

    def __len__(self) -> int:
        return len(self.choices)

    @property
    def choices(self) -> Choices:
        self._merge()
        return self._choices

    @choices.setter
    def choices(self, choices: Choices) -> None:
        self._choices = choices

    @property
    def scores(self) -> Scores:
        self._merge()
        return self._scores

    @scores.setter
    def scores(self, scores: Scores) -> None:
        self._scores = scores

    @property
    def feasible(self) -> bool:
        return bool(self._waiting or (len(self._scores) and self._scores.violation[0] == 0))

    def add(self, choices: Choices, scores: Scores) -> None:
        """Take in scored designs. `Search.evaluate` does this for every candidate."""
        if scores.objectives.shape[1] > 1 and (self.feasible or scores.feasible.any()):
            self._add_to_front(choices, scores)
        else:
            self._add_to_best(choices, scores)

    def rescore(self, scores: Scores) -> None:
        """Give the closest designs new scores, before any has held."""
        order = scores.order()
        self._choices, self._scores = self._choices[order], scores[order]

    def newcomers(self, scores: Scores) -> Ints:
        """The feasible row that would be the best, or the rows that would join the front."""
        rows = np.flatnonzero(scores.feasible)
        known = self.scores.objectives[self.scores.feasible]
        if scores.objectives.shape[1] > 1:
            is_kept = non_dominated(np.concatenate([known, scores.objectives[rows]]))
            return np.asarray(rows[is_kept[len(known) :]])
        rows = rows[np.argsort(scores.objectives[rows, 0], kind="stable")[:1]]
        return np.asarray(rows[scores.objectives[rows, 0] < known[:, 0].min(initial=np.inf)])

    def would_keep(self, scores: Scores) -> Bools:
        """With one objective: the rows that would be the best, or a spare."""
        violation, value = scores.violation, scores.objectives[:, 0]
        worst_violation, worst_value = np.inf, -np.inf
        if len(self) == _SPARES:
            worst_violation, worst_value = self.scores.violation[-1], self.scores.objectives[-1, 0]
        is_cheaper = (violation == worst_violation) & (value < worst_value)
        return np.asarray((violation < worst_violation) | is_cheaper)

    def _add_to_best(self, choices: Choices, scores: Scores) -> None:
        violation, value = scores.violation, scores.objectives[:, 0]
        rows = self.would_keep(scores).nonzero()[0]
        if len(rows):
            # A cold search proposes the archived designs again by the hundred.
            tied = value[rows, None] == self.scores.objectives[:, 0]
            rows = rows[~(tied & (violation[rows, None] == self.scores.violation)).any(axis=1)]
        if not len(rows):
            return
        pool = np.concatenate([self.choices, choices[rows]])
        pool_scores = Scores.join([self.scores, scores[rows]])
        distinct: dict[bytes, int] = {}
        for row in pool_scores.order():
            distinct.setdefault(pool[row].tobytes(), row)
            if len(distinct) == _SPARES:
                break
        kept = np.array(list(distinct.values()))
        if self.feasible and kept[0] != 0:
            self._remember(self._choices[:1])
        self._choices, self._scores = pool[kept], pool_scores[kept]

    def _remember(self, best: Choices) -> None:
        # Thinned as it fills, so that it reaches back to the first feasible designs.
        former = self.former if len(self.former) < 2 * _SPARES else self.former[1::2]
        self.former = np.concatenate([best, former])

    def _add_to_front(self, choices: Choices, scores: Scores) -> None:
        if not self.feasible:
            self._choices, self._scores = self._choices[:0], self._scores[:0]
        rows = np.flatnonzero(scores.feasible)
        if len(fresh := rows[~self._plainly_dominated(scores.objectives.T.take(rows, axis=1).T)]):
            self._waiting.append((choices[fresh], scores.objectives[fresh]))
            self._waiting_count += len(fresh)
        if self._waiting_count > _MOST_ON_A_FRONT:
            self._merge()

    def _plainly_dominated(self, points: Floats) -> Bools:
        """Dominated by the nearest design below in the first objective: exact for two."""
        front = self._scores.objectives
        if not len(front):
            return np.zeros(len(points), np.bool_)
        below = np.searchsorted(front[:, 0], points[:, 0], side="right") - 1
        dominated = below >= 0
        for objective in range(1, front.shape[1]):
            dominated &= front[below, objective] <= points[:, objective]
        return np.asarray(dominated)

    def _merge(self) -> None:
        if not self._waiting:
            return
        parts = [(self._choices, self._scores.objectives), *self._waiting]
        self._waiting, self._waiting_count = [], 0
        points = np.concatenate([objectives for _, objectives in parts])
        kept = np.flatnonzero(non_dominated(points))
        if len(kept) > _MOST_ON_A_FRONT:
            kept = kept[coarsen(points[kept], _MOST_ON_A_FRONT * 3 // 4)]
        kept = kept[np.argsort(points[kept, 0], kind="stable")]
        self._choices = np.concatenate([choices for choices, _ in parts])[kept]
        self._scores = Scores(np.asfortranarray(points[kept]), np.zeros(len(kept)))
