"""Annealing chains that each minimise their own weighted sum of the objectives.

Each starts from the design on the front that suits its weights best; in a long cycle, some start
hot from anywhere on the front. With two objectives, an eighth of them work on each end. Each learns
its own temperature scale, and a price of violation that keeps it feasible half of the time.
"""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import FAILED, Choices, Floats, Ints, Scores, Search, Space
from wdnopt_numerics.annealing import Chains, cooled, progress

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
class Cycle(Chains):
    """One cycle's state. Neighbouring chains have like weights.

    Each chain's weights are scaled so that its typical move changes its merit by about 1.
    """

    first_temperature: Floats
    began: Ints
    length: Ints
    """Both in evaluations."""

    @staticmethod
    def start(search: Search, pool: Choices, scores: Scores, count: int, length: int) -> "Cycle":
        """Each chain takes the design of the pool that suits it best, feasible or nearly so.

        Where there is time to cool from it, some start molten instead, from anywhere in the pool.
        """
        rng, typical = search.rng, 1 / (3 * len(search.space))
        weights = _shares(count, search.objective_count, rng) / _spans(scores) / typical
        suited = [
            Chains.at(pool[:0], scores[:0], own, _STRICT)
            .merit(scores.objectives, scores.violation)
            .argmin()
            for own in weights
        ]
        sweeps = min(length / count / moves_to_cool(search.space), 1)
        temperature = _WARM * max(sweeps * _HOTTEST / _WARM, 1) ** rng.random(count)
        molten = temperature > _MOLTEN
        rows = np.where(molten, rng.integers(len(pool), size=count), suited)
        chains = Chains.at(pool[rows], scores[rows], weights, np.where(molten, _LENIENT, _STRICT))
        began = np.array(search.evaluations)
        return Cycle(
            **vars(chains), first_temperature=temperature, began=began, length=np.array(length)
        )

    def progress(self, search: Search) -> float:
        return progress(search, int(self.began), int(self.length))

    def step(self, search: Search, moved: Choices) -> None:
        """Each chain takes the move that passes Metropolis's test by the most."""
        temperature = cooled(self.first_temperature, _COLD, self.progress(search))
        scores = search.evaluate(moved)
        violation = scores.violation.reshape(-1, len(self))
        objectives = scores.objectives.reshape(len(violation), *self.objectives.shape)
        ceiling = self.ceilings(temperature, len(violation), search.rng).reshape(violation.shape)
        excess = self.merit(objectives, violation) - ceiling
        with np.errstate(invalid="ignore"):
            change = np.abs(self.weighted(objectives) - self.weighted(self.objectives))
        movers = np.flatnonzero(excess.min(axis=0) <= 0)
        self.place(movers, moved, scores, excess.argmin(axis=0)[movers] * len(self) + movers)
        # The scale tracks the median change.
        votes = np.where((change > 0) & (violation < FAILED), (change > 1) - 0.5, 0).sum(axis=0)
        self.weights *= np.exp(-_LEARNING_RATE * votes)[:, None]
        self.adapt_penalty(_FEASIBLE_SHARE, _LEARNING_RATE, _PENALTIES)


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
        points = np.nan_to_num(scores.objectives[[scores.violation.argmin()]], posinf=0)
    spans = np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), np.abs(points[0]))
    return np.where(spans > 0, spans, 1)
