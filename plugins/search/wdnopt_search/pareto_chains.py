"""Annealing chains that each minimise their own weighted sum of the objectives."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import FAILED, Choices, Floats, Ints, Scores, Search, Space

# Temperatures and penalties are in units of a chain's typical change of merit.
_COLD, _WARM, _MOLTEN, _HOTTEST = 0.01, 0.15, 0.5, 2.0
_LENIENT, _STRICT, _PENALTIES = 1.0, 10.0, (1e-3, 1e6)
_FEASIBLE_SHARE = 0.5
_LEARNING_RATE = 0.03
# No objective is ignored, or a chain at an end of the front would drift into dominated designs.
_LEAST_WEIGHT = 1e-3
_AT_AN_END = 1 / 8


def moves_to_cool(space: Space) -> int:
    """About how many moves one chain needs to settle well after melting."""
    return 8 * max(len(space), 8) ** 2


@dataclass
class Chains:
    """One cycle's state, with the chain first. Neighbouring chains have like weights."""

    choices: Choices
    objectives: Floats
    violation: Floats
    weights: Floats
    first_temperature: Floats
    typical_change: Floats
    penalty: Floats
    began: Ints
    length: Ints
    """Of the cycle, in evaluations."""

    def __len__(self) -> int:
        return len(self.choices)

    @staticmethod
    def start(search: Search, pool: Choices, scores: Scores, count: int, length: int) -> "Chains":
        """Each chain takes the design of the pool that suits it best, feasible or nearly so.

        Where there is time to cool from it, some start molten instead, from anywhere in the pool.
        """
        rng, (objectives, violation) = search.rng, _finite(scores)
        weights = _shares(count, search.objective_count, rng) / _spans(scores)
        typical = 1 / (3 * len(search.space))
        handicap = _STRICT * typical * violation
        suited = [((objectives * own).sum(axis=1) + handicap).argmin() for own in weights]

        leisure = min(length / count / moves_to_cool(search.space), 1)
        temperature = _WARM * max(leisure * _HOTTEST / _WARM, 1) ** rng.random(count)
        molten = temperature > _MOLTEN
        rows = np.where(molten, rng.integers(len(pool), size=count), suited)
        return Chains(
            choices=pool[rows],
            objectives=objectives[rows],
            violation=violation[rows],
            weights=weights,
            first_temperature=temperature,
            typical_change=np.full(count, typical),
            penalty=np.where(molten, _LENIENT, _STRICT),
            began=np.array(search.evaluations),
            length=np.array(length),
        )

    def progress(self, search: Search) -> float:
        spent = search.evaluations - int(self.began)
        return spent / max(min(int(self.length), spent + search.evaluations_left), 1)

    def step(self, search: Search, moved: Choices) -> None:
        """Row i of `moved` is for chain i modulo their count. Each takes its best that passes."""
        temperature = _COLD * (self.first_temperature / _COLD) ** max(1 - self.progress(search), 0)
        objectives, violation = _finite(search.evaluate(moved))
        objectives = objectives.reshape(-1, *self.objectives.shape)
        violation = violation.reshape(-1, len(self))

        change = np.einsum("tco,co->tc", objectives - self.objectives, self.weights)
        change /= self.typical_change
        loss = change + self.penalty * (violation - self.violation)
        loss -= temperature * search.rng.standard_exponential(loss.shape)
        chain = np.flatnonzero(loss.min(axis=0) <= 0)
        best = loss.argmin(axis=0)[chain]
        self.choices[chain] = moved[best * len(self) + chain]
        self.objectives[chain] = objectives[best, chain]
        self.violation[chain] = violation[best, chain]
        self._learn(np.where(violation < FAILED, np.abs(change), 0))

    def _learn(self, change: Floats) -> None:
        """Track the median change, and the penalty that keeps a chain on the edge of feasible."""
        votes = np.where(change > 0, (change > 1) - 0.5, 0).sum(axis=0)
        self.typical_change *= np.exp(_LEARNING_RATE * votes)
        self.penalty *= np.exp(_LEARNING_RATE * (_FEASIBLE_SHARE - (self.violation == 0)))
        self.penalty = self.penalty.clip(*_PENALTIES)


def _finite(scores: Scores) -> tuple[Floats, Floats]:
    """Unsolved candidates are told apart by their violation alone."""
    solved = scores.violation[:, None] < FAILED
    return np.where(solved, scores.objectives, 0), np.minimum(scores.violation, 10 * FAILED)


def _shares(count: int, objectives: int, rng: np.random.Generator) -> Floats:
    """Weights that sum to 1, denser towards the front's ends and with one at each."""
    if objectives == 2:
        along = (np.arange(count) + rng.random()) / count
        first = np.sin(np.pi / 2 * np.interp(along, [_AT_AN_END, 1 - _AT_AN_END], [0, 1])) ** 2
        shares = np.column_stack([first, 1 - first])
    else:
        shares = rng.dirichlet(np.full(objectives, 0.5), count)
        shares[:objectives] = np.eye(objectives)[:count]
    return np.asarray(shares[np.argsort(shares[:, 0], kind="stable")] + _LEAST_WEIGHT)


def _spans(scores: Scores) -> Floats:
    """Each objective's range over the feasible designs; failing that, its size; or else 1."""
    points = scores.objectives[scores.feasible]
    if not len(points):
        points = _finite(scores)[0][[scores.violation.argmin()]]
    spans = np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), np.abs(points[0]))
    return np.where(spans > 0, spans, 1)
