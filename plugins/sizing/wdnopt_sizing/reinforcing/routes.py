"""Branch exchange among new routes: one goes, another takes its place, and all are sized again."""

import numpy as np

from wdnopt_core import FAILED, Choices, Ints
from wdnopt_numerics.differences import one_at_a_time
from wdnopt_sizing.reinforcing.effects import Effects
from wdnopt_sizing.reinforcing.ladders import Ladders
from wdnopt_sizing.reinforcing.trials import UNSOLVED, Trials

_ONE_MORE = 0.5
"""The chance of a further exchange. A better tree may lie beyond a worse one."""


def laid_routes(ladders: Ladders, choice: Choices) -> Ints:
    works = ladders.works(choice)
    return works[ladders.may_add_a_route[works]]


def exchanged(
    trials: Trials, ladders: Ladders, best: Choices, route: int, cases: Ints
) -> Choices | None:
    """Another tree without `route`, all at its largest; or None if no route can take its place."""
    rng, choice = trials.search.rng, best.copy()
    spare = np.setdiff1d(np.flatnonzero(ladders.may_add_a_route), laid_routes(ladders, best))
    while len(spare):
        without = choice.copy()
        without[route] = ladders.cheapest[route]
        tried = one_at_a_time(without, spare, ladders.largest[spare])
        if not len(joining := np.flatnonzero(trials.excess(tried, cases).max(axis=1) < FAILED)):
            break
        taken = rng.choice(joining)
        choice, spare = tried[taken], np.delete(spare, taken)
        if rng.random() >= _ONE_MORE:
            break
        route = int(rng.choice(laid_routes(ladders, choice)))
    if np.array_equal(choice, best):
        return None
    routes = laid_routes(ladders, choice)
    choice[routes] = ladders.largest[routes]
    return choice


def narrowing_effects(trials: Trials, ladders: Ladders, choice: Choices, case: int) -> Effects:
    """Of every smaller size of every route. In a tree the flows are fixed, so these add up."""
    routes = laid_routes(ladders, choice)
    changes = [(v, option) for v in routes.tolist() for option in ladders.steps_down(v, choice[v])]
    variable, option = np.array(changes, np.intp).reshape(-1, 2).T
    found = trials.shortfall(np.vstack([choice, one_at_a_time(choice, variable, option)]), case)
    shortfall, change = found[0], (found[1:] - found[0]).clip(max=UNSOLVED / 1000)
    may_fail = shortfall + change.clip(min=0).sum(axis=0) > 0
    return Effects(shortfall[may_fail], variable, option, change[:, may_fail], routes)
