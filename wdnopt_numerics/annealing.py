"""Chains of simulated annealing. A solver gives them their moves, weights and temperatures."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wdnopt_core import FAILED, Choices, Floats, Ints, Scores, Search

__all__ = ["Chains", "cooled", "progress"]


def progress(search: Search, began: float, length: float) -> float:
    """How far a cooling has come. It `began` at, and is planned to last, so many evaluations.

    It is cut short to fit what is left of the budget.
    """
    spent = search.evaluations - began
    return spent / max(min(length, spent + search.evaluations_left), 1)


def cooled(hot: ArrayLike, cold: ArrayLike, share: float) -> Floats:
    """The temperature after this share of a geometric cooling."""
    return np.asarray(np.multiply(hot, np.divide(cold, hot) ** min(share, 1.0)))


@dataclass
class Chains:
    """Each chain minimises its *merit*: `weights` · objectives + `penalty` × violation.

    Arrays have the chain first. Where moves are numbered, move i is one of chain i modulo their
    count. Temperatures are in the unit of the merit.
    """

    choices: Choices
    objectives: Floats
    violation: Floats
    weights: Floats
    """Shape (objectives,), or with a row for each chain."""
    penalty: Floats
    """One price for a unit of violation, or one for each chain."""

    @staticmethod
    def at(choices: Choices, scores: Scores, weights: ArrayLike, penalty: ArrayLike) -> "Chains":
        """One chain at each of these designs."""
        arrays = scores.objectives, scores.violation, weights, penalty
        return Chains(choices.copy(), *(np.array(each, np.float64) for each in arrays))

    def __len__(self) -> int:
        return len(self.choices)

    def merit(self, objectives: Floats, violation: Floats) -> Floats:
        """Where the chains differ in their weights or penalty, the chain is the last axis."""
        if violation.max(initial=0) >= FAILED:
            # Unsolved candidates are told apart by their violation alone.
            objectives = np.where(violation[..., None] < FAILED, objectives, 0.0)
            violation = np.minimum(violation, 10 * FAILED)
        return np.asarray(self.weighted(objectives) + self.penalty * violation)

    def weighted(self, objectives: Floats) -> Floats:
        """`weights` · objectives."""
        # NumPy is slow to sum along so short an axis.
        total = objectives[..., 0] * self.weights[..., 0]
        for objective in range(1, objectives.shape[-1]):
            total += objectives[..., objective] * self.weights[..., objective]
        return np.asarray(total)

    def ceilings(self, temperature: ArrayLike, tries: int, rng: np.random.Generator) -> Floats:
        """By move: the highest merit that passes Metropolis's test, drawn before any is scored."""
        slack = np.multiply(temperature, rng.standard_exponential((tries, len(self))))
        return np.asarray((self.merit(self.objectives, self.violation) + slack).ravel())

    def accept(self, moves: Ints, choices: Choices, scores: Scores, passed: Ints) -> None:
        """Each chain takes the first of its moves that passed.

        Args:
            moves: The number of the move in each row of `choices` and `scores`.
            choices: The designs that were tried.
            scores: Theirs.
            passed: The rows that may be taken, in the order of preference.
        """
        first = np.full(len(self), len(passed))
        np.minimum.at(first, moves.take(passed) % len(self), np.arange(len(passed)))
        movers = np.flatnonzero(first < len(passed))
        self.place(movers, choices, scores, passed.take(first.take(movers)))

    def place(self, chains: Ints, choices: Choices, scores: Scores, rows: Ints) -> None:
        """Put these chains at these rows of some scored designs."""
        self.choices[chains] = choices.take(rows, axis=0)
        self.objectives[chains] = scores.objectives.take(rows, axis=0)
        self.violation[chains] = scores.violation.take(rows)

    def adapt_penalty(
        self, feasible_share: float, rate: float, bounds: tuple[float, float], nearly: float = 0.0
    ) -> None:
        """Raise the penalty while fewer than this share are feasible, and lower it otherwise.

        A chain whose violation is `nearly` or less counts as feasible.
        """
        is_feasible = self.violation <= nearly
        share = is_feasible if self.penalty.ndim else np.count_nonzero(is_feasible) / len(self)
        self.penalty = np.clip(self.penalty * np.exp(rate * (feasible_share - share)), *bounds)

    def resample(self, cooled_by: float, family: int, rng: np.random.Generator) -> None:
        """Copy good chains over poor ones by Boltzmann's weights, as in population annealing.

        `cooled_by` is the rise in 1 / temperature. Chains are copied only within each `family` of
        so many, so that one early winner cannot take the whole population.
        """
        merit, chains = self.merit(self.objectives, self.violation), np.arange(len(self))
        group = chains // family
        least = np.minimum.reduceat(merit, chains[::family])
        weight = np.exp(-cooled_by * (merit - least[group]))
        edges = np.cumsum(weight * (np.bincount(group) / np.bincount(group, weight))[group])
        rows = np.searchsorted(edges, rng.random() + chains).clip(max=len(self) - 1)
        self.place(chains, self.choices, Scores(self.objectives, self.violation), rows)
