"""Designs to start a search from."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from wdnopt_core import Batch, Bools, Choices, Floats, Ints, Search
from wdnopt_districts.graph.areas import NOWHERE, area_count
from wdnopt_districts.kernel.layout import FEEDS, PINNING, STAYS_OPEN, VALVE
from wdnopt_districts.limits.inlets import INLETS_AS_BAD_AS_A_METRE, count_inlets
from wdnopt_districts.limits.sizes import SHARE_AS_BAD_AS_A_METRE
from wdnopt_districts.preparation.auto_trunk import first_inlets
from wdnopt_districts.preparation.districting import Districting

_LARGEST_SHARES = (0.5, 0.75, 0.25)
_BUDGET_SHARE, _FRONT_BUDGET_SHARE = 0.8, 0.2
_LEAST_TRIES, _MOST_TRIES = 5, 30
_IDLE_ROUNDS_AN_AREA = 3
_KEPT = 16


def all_open(districting: Districting) -> Choices:
    variables = districting.variables
    is_inlet = (variables.flag == FEEDS) & districting.areas.is_branch[variables.link]
    return np.asarray(is_inlet, np.int16)


def first_design(districting: Districting) -> Choices:
    """An automatic trunk was grown until this one held."""
    if districting.problem.trunk is not None:
        return all_open(districting)
    is_inlet = first_inlets(districting.areas, districting.sizes)
    flags = is_inlet * FEEDS + districting.metered_first * STAYS_OPEN
    return districting.variables.choices(flags.astype(np.uint8))


def largest_districts(districting: Districting) -> Choices:
    """Corrêa's start: with every inlet open, those that feed the most pipe stay open."""
    everything = all_open(districting)
    layout = districting.layout(everything)
    longest_first = layout.inlet[np.argsort(-layout.size[:, 0], kind="stable")]
    designs = []
    for share in _LARGEST_SHARES:
        flags = np.zeros(len(layout.device), np.uint8)
        flags[longest_first[: round(share * len(longest_first))]] = FEEDS
        designs.append(districting.variables.choices(flags))
    return np.array([*designs, everything])


@dataclass(frozen=True, eq=False)
class _Incumbent:
    """A design, with figures by area."""

    choice: Choices
    cost: Floats
    misfit: Floats
    """How far its districts break the limits on size and inlets."""


class _Rank(NamedTuple):
    """Less is better, in this order."""

    on_trunk: float
    """The head that the trunk lacks. It comes first, since no one area could win it back."""
    violation: float
    cost: float


class Descent:
    """Improves every area at once, from all inlets open.

    Areas share no cost and no district, and feel each other only through the trunk. So a round
    tries moves in each without hydraulics, and then one simulation judges them all, area by area.
    """

    def __init__(self, districting: Districting, search: Search) -> None:
        share = _BUDGET_SHARE if search.objective_count == 1 else _FRONT_BUDGET_SHARE
        self._districting, self._search = districting, search.share(share)
        self._scenario = cache(search.context.scenarios.__getitem__)
        self._count = area_count(districting.areas)
        self._area_of_variable = districting.variables.area
        self._open_to_change = np.unique(self._area_of_variable)
        self._max_inlets = districting.problem.max_inlets
        self._least_head = search.context.bounds("head")[0]
        self._tries = min(_LEAST_TRIES * len(self._open_to_change), _MOST_TRIES)
        self._moves_a_round = np.ones(self._count)
        """By area: how many moves it may make in a round. It grows while they succeed."""
        self._moving_share = 1.0
        """The share of the areas that move in a round. It falls when they fail together."""

    def run(self) -> Choices:
        """The last few designs on the way down, best first."""
        search = self._search
        trail = [self._incumbent(first_design(self._districting))]
        while True:
            cases, found = len(search.governing.cases), [trail[0]]
            for is_due, design in self._descend(trail[0]):
                found = found if design is found[0] else [design, *found[: _KEPT - 1]]
                if is_due:
                    search.evaluate(design.choice[None])
                    if len(search.governing.cases) > cases:
                        break
                    trail = found
            else:
                return np.array([each.choice for each in trail])

    def _descend(self, now: _Incumbent) -> Iterator[tuple[bool, _Incumbent]]:
        """Each better design, and whether it is due to be checked in the cases that do not govern.

        That can take long, so it is done ever more seldom, and for the last design.
        """
        search = self._search
        best, short = self._rank(now), self._shortfall(now)
        last, idle, gains = now, 0, 0
        yield True, now
        while idle <= self._patience(is_feasible=best.violation == 0) and not search.stopping:
            idle += 1
            merged, merged_short = self._round(now, short)
            if merged is now:
                continue
            score = self._rank(merged)
            self._moving_share = min(self._moving_share * (1.25 if score <= best else 0.5), 1.0)
            if score < best:
                last, idle, gains = merged, 0, gains + int(score.violation == 0)
                yield gains.bit_count() == 1, merged
            if score <= best:
                now, best, short = merged, score, merged_short
        yield True, last

    def _patience(self, is_feasible: bool) -> int:
        """Idle rounds before it stops. Few areas gain little over the solver, once feasible."""
        most_variables = int(np.bincount(self._area_of_variable).max())
        if not is_feasible:
            return most_variables
        return min(most_variables, _IDLE_ROUNDS_AN_AREA * len(self._open_to_change))

    def _round(self, now: _Incumbent, short: Floats) -> tuple[_Incumbent, Floats]:
        """The design with the changes that did their own area no harm, and its shortfalls."""
        trial = self._random_walk(now, is_short=short > 0)
        changed = self._differs(now, trial)
        if not changed.any():
            return now, short
        trial_short = self._shortfall(trial)
        kept = changed & _no_worse(
            trial_short + trial.misfit, trial.cost, short + now.misfit, now.cost
        )
        self._moves_a_round[kept] = np.minimum(self._moves_a_round[kept] + 1, self._tries)
        self._moves_a_round[changed & ~kept] = np.maximum(
            self._moves_a_round[changed & ~kept] // 2, 1
        )
        if not kept.any():
            return now, short
        return self._mixed(now, trial, kept), np.where(kept, trial_short, short)

    def _random_walk(self, now: _Incumbent, is_short: Bools) -> _Incumbent:
        """Moves that cost no more; or any move at all, in an area that is short of pressure."""
        rng = self._search.rng
        movers = max(round(self._moving_share * len(self._open_to_change)), 1)
        moves_left = np.zeros(self._count)
        active = rng.choice(self._open_to_change, movers, replace=False)
        moves_left[active] = np.where(is_short[active], 1, self._moves_a_round[active])
        for _ in range(self._tries):
            if not moves_left.any():
                break
            where = np.flatnonzero(moves_left)[None]
            moved = self._incumbent(self._districting.moved(now.choice[None], where, rng)[0])
            taken = is_short | _no_worse(moved.misfit, moved.cost, now.misfit, now.cost)
            taken &= self._differs(now, moved) & (moves_left > 0)
            moves_left -= taken
            now = self._mixed(now, moved, taken)
        return now

    def _incumbent(self, choice: Choices) -> _Incumbent:
        districting = self._districting
        areas, sizes, layout = districting.areas, districting.sizes, districting.layout(choice)
        fitted = np.flatnonzero(layout.device)
        cost = districting.prices.cost[fitted, layout.device[fitted]]
        misfit = sizes.over(layout.size) + sizes.under(layout.size)
        fed = fitted[(layout.device[fitted] != VALVE) & areas.is_branch[fitted]]
        entered = np.maximum(layout.district[areas.start[fed]], layout.district[areas.end[fed]])
        misfit += (np.bincount(entered, minlength=len(misfit)) - self._max_inlets).clip(min=0)
        return _Incumbent(
            districting.variables.choices(PINNING.take(layout.device)),
            self._by_area(areas.link_area[fitted], cost),
            self._by_area(areas.link_area[layout.inlet], misfit / SHARE_AS_BAD_AS_A_METRE),
        )

    def _shortfall(self, design: _Incumbent) -> Floats:
        """By area: the metres of head that its nodes lack, and its surplus inlets."""
        batch = self._search.simulate(design.choice[None])
        if batch.hydraulics.failed[0]:
            return np.full(self._count, np.inf)
        area = self._districting.areas.node_area
        lacking = self._lacking(batch)
        short = self._by_area(area[area != NOWHERE], lacking[area != NOWHERE])
        if self._districting.may_add_inlets:
            surplus = (count_inlets(batch)[0] - self._max_inlets).clip(
                min=0
            ) / INLETS_AS_BAD_AS_A_METRE
            inlet = self._districting.layout(design.choice).inlet
            short += self._by_area(self._districting.areas.link_area[inlet], surplus)
        return short

    def _by_area(self, area: Ints, values: Floats) -> Floats:
        return np.bincount(area, values, self._count).astype(np.float64)

    def _rank(self, design: _Incumbent) -> _Rank:
        search = self._search
        score = (
            search.screen if len(search.governing.cases) < search.case_count else search.evaluate
        )
        violation = score(design.choice[None]).violation[0]
        on_trunk = 0.0
        if violation > 0:
            on_trunk = self._lacking(self._search.simulate(design.choice[None]))[
                self._districting.areas.on_trunk
            ].sum()
        return _Rank(on_trunk, violation, design.cost.sum())

    def _lacking(self, batch: Batch) -> Floats:
        """By node: the metres of head."""
        if batch.hydraulics.failed[0]:
            return np.full(self._least_head.shape[-1], np.inf)
        lacking = np.maximum(self._least_head - batch.hydraulics.head[0], 0).max(axis=0)
        fires: dict[int, int] = {}
        for number in self._search.governing.cases.tolist():
            scenario = self._scenario(number)
            if scenario.hydrant is not None:
                fires[number] = scenario.hydrant
            elif scenario.name == "all_day":
                run = self._search.simulate(batch.choices, scenario=number)
                if run.hydraulics.failed[0]:
                    return np.asarray(lacking + np.inf)
                for limit in scenario.limits:
                    if limit.on_nodes and limit.side == "min":
                        lacking = np.maximum(lacking, limit.shortfall(run)[0].max(axis=0))
        if fires:
            excess = self._search.excess(batch.choices, np.array(list(fires)))[0]
            np.maximum.at(lacking, list(fires.values()), excess)
        return np.asarray(lacking)

    def _differs(self, one: _Incumbent, other: _Incumbent) -> Bools:
        changed = self._area_of_variable[one.choice != other.choice]
        return np.bincount(changed, minlength=self._count) > 0

    def _mixed(self, old: _Incumbent, new: _Incumbent, taken: Bools) -> _Incumbent:
        return _Incumbent(
            np.where(taken[self._area_of_variable], new.choice, old.choice),
            np.where(taken, new.cost, old.cost),
            np.where(taken, new.misfit, old.misfit),
        )


def _no_worse(breach: Floats, cost: Floats, old_breach: Floats, old_cost: Floats) -> Bools:
    return np.asarray((breach < old_breach) | ((breach == old_breach) & (cost <= old_cost)))
