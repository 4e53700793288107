"""Good designs, found cheaply. The better the best design, the more a bound can cut off."""

import math
from collections.abc import Iterator

import numpy as np

from wdnopt_core import Choices, Floats, Search

_MOST_WALKERS = 256
_STEP_SECONDS = 5e-4
_MOST_SECONDS = 1.0
_STEPS_A_VARIABLE = 30
_ROUNDINGS = 32


def best_cost(search: Search) -> float:
    archive = search.archive
    return float(archive.scores.objectives[0, 0]) if archive.feasible else math.inf


def roundings(search: Search, shares: Floats) -> Choices:
    """Designs near a blend: its largest options, its heaviest, then some drawn by weight."""
    shares = shares[: len(search.space)].clip(min=0)
    draws = search.rng.random((_batch(search, _ROUNDINGS), len(shares), 1))
    draws[0] = 1 - 1e-6
    drawn = (np.cumsum(shares, axis=1) < draws).sum(axis=2)
    drawn[1:2] = shares.argmax(axis=1)
    return np.asarray(np.minimum(drawn, search.space.sizes - 1), np.int16)


def wander(search: Search, seeds: Choices, step_cost: float) -> Iterator[None]:
    """Threshold accepting (Dueck and Scheuer): walkers take any move that breaks no more limits
    and costs little more. `step_cost` is what a typical change of one option costs."""
    count = _batch(search, _MOST_WALKERS)
    budget = min(search.budget.evaluations or 2**62, search.space.count)
    affordable = min(search.context.rate * _MOST_SECONDS, budget / 8)
    steps = int(min(_STEPS_A_VARIABLE * len(search.space), affordable / count))
    scores = search.evaluate(seeds)
    rows = np.resize(scores.order(), count)
    walkers, cost, violation = seeds[rows], scores.objectives[rows, 0], scores.violation[rows]
    for threshold in np.linspace(step_cost, 0, steps):
        moved = _moved(search, walkers)
        scores = search.evaluate(moved)
        affordable_move = scores.objectives[:, 0] <= cost + threshold
        taken = (scores.violation < violation) | ((scores.violation == violation) & affordable_move)
        walkers[taken] = moved[taken]
        cost[taken], violation[taken] = scores.objectives[taken, 0], scores.violation[taken]
        yield


def _moved(search: Search, walkers: Choices) -> Choices:
    """One variable down an option, another up, and at times a third either way."""
    moved, rows, rng = walkers.copy(), np.arange(len(walkers)), search.rng
    for chances in ((0.9, 0.1, 0.0), (0.0, 0.5, 0.5), (0.2, 0.7, 0.1)):
        step = rng.choice(np.array([-1, 0, 1], np.int16), len(rows), p=chances)
        moved[rows, rng.integers(len(search.space), size=len(rows))] += step
    return np.asarray(moved.clip(0, search.space.sizes - 1), np.int16)


def _batch(search: Search, most: int) -> int:
    return int(np.clip(search.context.rate * _STEP_SECONDS, 2, most))
