"""Schedules found by dynamic programming on what simulations have shown, step by step.

The cheapest schedules graze their limits, and a search by small moves seldom falls on them. This
builds them from the first step on, and each round's simulations mend the next round's forecasts.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from wdnopt_core import Choices, Floats, Ints, Search
from wdnopt_pumping.moves import Moves
from wdnopt_pumping.network.surrogate import Surrogate
from wdnopt_pumping.network.tank_limits import NoTankShutoff, TanksRecover
from wdnopt_pumping.timetable import Timetable

_MOST_DUTIES = 64
_MOST_ROUNDS = 20
_SECONDS_A_ROUND = 6
"""Of the whole budget. A round takes about a quarter of that."""
_EFFORT = 4e7
_FIRST_SAMPLES, _TRIED = 200, 80
_BANDS, _CELLS = 70, 100
"""Into how many parts the tanks' range is cut: for keeping variety, and for merging the alike."""
_OPTIMISM = 0.2
"""A limit may seem broken by this share of the doubt, so that schedules near it are tried."""


@dataclass(frozen=True, eq=False)
class _Partial:
    """Schedules so far. In the steps to come, each table holds its latest decision."""

    tables: Choices
    levels: Floats
    cost: Floats
    doubt: Floats

    def __getitem__(self, rows: Ints) -> "_Partial":
        return _Partial(*(values[rows] for values in vars(self).values()))


class Lookahead:
    def __init__(self, search: Search, timetable: Timetable, moves: Moves) -> None:
        self._search, self._timetable, self._moves = search, timetable, moves
        self._surrogate = Surrogate(search.context, timetable)
        self._options = np.array(
            list(product(*(range(len(s)) for s in timetable.speeds))), np.int16
        )
        kinds = list(range(len(timetable.pumps)))
        for one, other in moves.twins:
            kinds[other] = kinds[one]
        # Sums of these random codes are equal where schedules differ only in which twin runs.
        states = 2 * timetable.sizes.max() * (timetable.steps + 1)
        self._codes = np.random.default_rng(0).integers(2**48, size=(len(kinds), states))[kinds]
        tanks = search.context.network.tanks
        self._initial = np.array([tank.initial_level for tank in tanks])
        self._area = np.array([tank.diameter**2 or 1.0 for tank in tanks])
        self._least_at_end = np.full(len(tanks), -np.inf)
        for limit in search.context.constraints:
            if isinstance(limit, TanksRecover):
                least = limit.least_levels(search.context.network)
                self._least_at_end = np.maximum(self._least_at_end, least)

    @staticmethod
    def rounds(search: Search, timetable: Timetable) -> int:
        """How many the budget affords; none where the method does not fit."""
        duties = math.prod(map(len, timetable.speeds))
        fits = len(timetable.sizes) == len(search.space) and duties <= _MOST_DUTIES
        if not fits or not search.context.network.tanks or search.budget.is_unlimited:
            return 0
        left, samples = search.evaluations_left, _FIRST_SAMPLES + 2 * _TRIED
        by_time = left / search.context.rate / _SECONDS_A_ROUND
        # It plans no shut tanks. Where those are allowed, the best schedules often have them.
        kept_open = any(isinstance(each, NoTankShutoff) for each in search.context.constraints)
        return int(min(by_time, left / samples / 3, _MOST_ROUNDS // (1 if kept_open else 5)))

    def schedules(self, rounds: int) -> Iterator[Choices]:
        """Each round's most promising, none of them tried before."""
        search = self._search
        tried: set[bytes] = set()
        self._learn(self._random_tables())
        for _ in range(rounds):
            fresh: dict[bytes, Choices] = {}
            for table in self._planned():
                if (key := self._duties(table).tobytes()) not in tried and len(fresh) < _TRIED:
                    tried.add(key)
                    fresh[key] = table
            if search.stopping or not fresh:
                return
            tables = np.array(list(fresh.values()))
            self._learn(tables)
            yield tables.reshape(len(tables), -1)

    def _random_tables(self) -> Choices:
        rng, timetable = self._search.rng, self._timetable
        speeds = rng.integers(1, timetable.sizes, (_FIRST_SAMPLES, len(timetable.sizes)), np.int16)
        running = rng.random(speeds.shape) < rng.uniform(0.15, 0.9, (_FIRST_SAMPLES, 1))
        return timetable.tables(speeds * running)

    def _learn(self, tables: Choices) -> None:
        size = self._search.batch_size
        for first in range(0, len(tables), size):
            if not self._search.stopping:
                part = tables[first : first + size]
                batch = self._search.simulate(part.reshape(len(part), -1))
                self._surrogate.learn(batch, self._duties(part))

    def _duties(self, tables: Choices) -> Ints:
        """A code for each step, from an array with the pumps on its last axis but one."""
        return np.asarray(self._codes[np.arange(len(self._codes))[:, None], tables].sum(axis=-2))

    def _planned(self) -> Choices:
        """Whole schedules that are forecast to hold, cheapest first."""
        pumps, steps = len(self._timetable.pumps), self._timetable.steps
        width = int(np.clip(_EFFORT / (steps**2 * pumps * len(self._options)), 50, 4000))
        empty = np.zeros((1, pumps, steps), np.int16)
        partial = _Partial(empty, self._initial[None], np.zeros(1), np.zeros(1))
        for step in range(steps):
            partial = self._extended(partial, step)
            if not len(partial.cost) or self._search.stopping:
                return empty[:0]
            if step < steps - 1:
                partial = partial[self._varied(partial, step, width)]
        short = (self._least_at_end - partial.levels).max(axis=1) - _OPTIMISM * partial.doubt
        return partial.tables[np.lexsort((partial.cost, short.clip(min=0)))[: 20 * _TRIED]]

    def _extended(self, partial: _Partial, step: int) -> _Partial:
        """Each schedule with each choice for one more step, where that is forecast to hold."""
        surrogate, duties = self._surrogate, self._duties(self._options.T)
        parts = [partial[np.arange(0)]]
        for duty in np.unique(duties).tolist():
            if (ahead := surrogate.forecast(step, duty, partial.levels)) is None:
                continue
            room = np.minimum(ahead.levels - surrogate.low, surrogate.high - ahead.levels)
            holds = np.minimum(room.min(axis=1), ahead.spare) >= -_OPTIMISM * ahead.doubt
            cost, doubt = partial.cost + ahead.cost, ahead.doubt + partial.doubt / 2
            for option in self._options[duties == duty]:
                part = _Partial(partial.tables, ahead.levels, cost, doubt)[np.flatnonzero(holds)]
                part.tables[:, :, step:] = option[:, None]
                parts.append(part[np.flatnonzero(self._moves.breach(part.tables) == 0)])
        return _Partial(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))

    def _varied(self, partial: _Partial, step: int, width: int) -> Ints:
        """The cheapest few for each amount of stored water and each number of starts used."""
        tables, surrogate = partial.tables, self._surrogate
        starts = self._timetable.runs(tables[..., : step + 1]).starts(around_the_clock=True)
        state = (2 * starts + (tables[..., 0] > 0)) * self._timetable.sizes.max() + tables[
            ..., step
        ]
        alike = self._duties(state.T)
        fullness = (partial.levels - surrogate.low) / (surrogate.high - surrogate.low)
        # The cuts fall elsewhere each time, so that no schedule is always merged away.
        offset = self._search.rng.random()
        for cells in np.floor(fullness * _CELLS + offset).astype(np.int64).T:
            alike = alike * 1009 + cells
        by_cost = np.argsort(partial.cost, kind="stable")
        rows = by_cost[np.sort(np.unique(alike[by_cost], return_index=True)[1])]

        band = np.floor(fullness[rows] @ self._area / self._area.sum() * _BANDS + offset).astype(
            np.int64
        )
        group = self._duties(tables[rows, :, step].T) + starts[rows].sum(axis=1) * 1009 + band
        grouped = np.argsort(group, kind="stable")
        rank = np.arange(len(rows)) - np.searchsorted(group[grouped], group[grouped])
        return rows[grouped[np.argsort(rank, kind="stable")[:width]]]
