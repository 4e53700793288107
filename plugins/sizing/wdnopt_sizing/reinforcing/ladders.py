"""Each variable's options that are worth their price, from the cheapest up."""

from functools import cache

import numpy as np

from wdnopt_core import Bools, Choices, Floats, Ints, PipeChoices, Plan

_NEXT_STEPS = 2


class Ladders:
    """A *work* is a variable that is above its cheapest option."""

    def __init__(self, plan: Plan, choices: PipeChoices) -> None:
        self._options = options = np.arange(choices.cost.shape[1])
        self.cost: Floats = np.where(options < plan.space.sizes[:, None], choices.cost, np.inf)
        least_above = np.minimum.accumulate(self.cost[:, ::-1], axis=1)[:, ::-1]
        self._is_rung = self.cost < np.c_[least_above[:, 1:], np.full(len(self.cost), np.inf)]
        self.cheapest: Choices = self._is_rung.argmax(axis=1).astype(np.int16)
        self.largest: Choices = (plan.space.sizes - 1).astype(np.int16)
        self._variables = np.arange(len(self.cost))
        is_rung = self._is_rung
        self._rungs = cache(lambda variable: np.flatnonzero(is_rung[variable]).tolist())

        is_shut = ~plan.levers.is_open[np.arange(len(choices.variable)), 0]
        links, pipes = plan.network.links, plan.levers.pipes
        ends = np.sort(np.column_stack([links.start, links.end]), axis=1)
        _, pair, beside = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
        is_new_route = is_shut & (beside[pair[pipes]] == 1)
        self.may_add_a_route: Bools = np.isin(self._variables, choices.variable[is_new_route])

    def prices(self, choice: Choices) -> Floats:
        return self.cost[self._variables, choice]

    def total(self, choice: Choices) -> float:
        return float(self.prices(choice).sum())

    def works(self, choice: Choices) -> Ints:
        return np.flatnonzero(self.prices(choice) > self.prices(self.cheapest))

    def next_price(self, choice: Choices) -> Floats:
        """What one step up adds; infinite at the top."""
        above = self._is_rung & (self._options > choice[:, None])
        return np.asarray(np.where(above, self.cost, np.inf).min(axis=1) - self.prices(choice))

    def steps_up(self, variable: int, option: int, leap: float) -> list[int]:
        """The next two, and one of those beyond: the farther, the nearer `leap` is to 1."""
        rungs = [rung for rung in self._rungs(variable) if rung > option]
        near, far = rungs[:_NEXT_STEPS], rungs[_NEXT_STEPS:]
        return near + far[int(leap * len(far)) :][:1]

    def steps_down(self, variable: int, option: int) -> list[int]:
        return [rung for rung in self._rungs(variable) if rung < option]

    def narrowings(self, variable: int, option: int, leap: float) -> Ints:
        """Options that carry less and cost more: the narrowest, and another by `leap`."""
        count = min(option, self.cheapest[variable])
        return np.unique([0, int(leap * count)])[:count]

    def cheaper(self, choice: Choices, variable: int) -> Ints:
        """Every option that costs less, the cheapest first."""
        cost = self.cost[variable]
        return np.argsort(cost, kind="stable")[: np.count_nonzero(cost < cost[choice[variable]])]
