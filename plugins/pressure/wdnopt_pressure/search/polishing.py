"""A pattern search on the study's own scores. It sees what the linear programs cannot: the grid of
settings, tanks, and any objective or constraint that has no algebraic form."""

from itertools import permutations

import numpy as np

from wdnopt_core import Choices, Ints, Scores
from wdnopt_pressure.search.simulation import Simulation

_LONGEST, _SHORTEST = 3.2, 0.05
"""In metres. Shorter steps would only come so near to a limit that EPANET might reject them."""
_MOST_PAIRED = 6
_LEAST_GAIN = 1e-5


def polished(simulation: Simulation, choice: Choices, score: Scores) -> tuple[Choices, Scores]:
    variables, search = simulation.variables, simulation.search
    spacing = variables.grid[1] - variables.grid[0] if len(variables.grid) > 1 else np.inf
    step, shortest = (max(round(length / spacing), 1) for length in (_LONGEST, _SHORTEST))
    sizes = variables.space.sizes
    while np.isfinite(score.objectives).all() and not simulation.is_spent():
        moves = _moves(simulation, choice, step, may_raise=score.violation[0] > 0 or step == 1)
        tried = np.clip(choice + moves, 0, sizes - 1)
        scores = search.evaluate(tried.astype(np.int16))
        to_beat = Scores(score.objectives - _LEAST_GAIN * abs(score.objectives), score.violation)
        order = Scores.join([to_beat, scores]).order()
        if len(better := order[: np.flatnonzero(order == 0)[0]] - 1):
            # Settings at different times hardly act on each other, so their gains often add up.
            sums = moves[better].cumsum(axis=0).clip(-step, step)[1:]
            tried = np.concatenate([tried, np.clip(choice + sums, 0, sizes - 1)])
            scores = Scores.join([scores, search.evaluate(tried[len(scores) :].astype(np.int16))])
            best = scores.order()[:1]
            choice, score = tried[best[0]].astype(np.int16), scores[best]
        elif step > shortest:
            step = max(step // 4, shortest)
        else:
            break
    return choice, score


def _moves(simulation: Simulation, choice: Choices, step: int, *, may_raise: bool) -> Ints:
    variables = simulation.variables
    by_valve = variables.settings.reshape(variables.valve_count, -1)
    by_valve = by_valve[list(variables.layout(choice)[0])]
    unit = np.eye(len(choice), dtype=np.intp)
    groups = [by_valve.ravel(), *by_valve, *by_valve.T, *by_valve.reshape(-1, 1)]
    moves = [-step * unit[group].sum(axis=0) for group in groups]
    if may_raise:
        moves += [-move for move in moves]
    if step == 1 and len(by_valve) <= _MOST_PAIRED:
        pairs = (pair for column in by_valve.T for pair in permutations(column, 2))
        moves += [unit[up] - times * unit[down] for up, down in pairs for times in (1, 2)]
    moves += [sign * unit[time] for time in variables.night for sign in (-1, 1)]
    return np.unique(moves, axis=0)
