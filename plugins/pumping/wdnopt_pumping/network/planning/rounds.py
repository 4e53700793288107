"""Planning station after station, then one or two at a time, for a share of the budget."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from wdnopt_core import Choices, Floats, Scores, Search
from wdnopt_pumping.moves import Moves
from wdnopt_pumping.network.planning.beam import Beam, Pass
from wdnopt_pumping.network.planning.prices import reference_levels, relaxed, trajectory
from wdnopt_pumping.network.planning.steps import Operation
from wdnopt_pumping.network.planning.system import Station, System

_SHARE = 0.7
_FIRST_WIDTH, _MOST_WIDTH, _GROWTH = 300, 40_000, 1.6
_MOST_OPTIONS = 64
_TRIED = 48
_PENALTY = 0.02
"""The price of a unit of violation, as a share of a schedule's cost."""
_PRICE_SPREAD = 0.1
# A formula for the time that planning takes, by which it is charged to a budget of evaluations.
_SECONDS_A_CALL, _SECONDS_A_PATH, _SECONDS_TO_OPEN, _SECONDS_A_LINK = 1e-3, 1e-6, 1e-2, 1e-4
_FASTEST_RATE = 20_000
_QUICK_OPENING, _FEW_EVALUATIONS = 1.0, 1400


class Rounds:
    def __init__(self, search: Search, operation: Operation, moves: Moves) -> None:
        self._search, self._timetable = search, operation.timetable
        self._system = system = System(search.context, operation, moves)
        self._rate = min(search.context.rate, _FASTEST_RATE)
        times = operation.network.times
        solutions = [
            1 + self._timetable.end / self._timetable.steps / each.hydraulic_step
            for each in system.steps
        ]
        usual = self._timetable.end / min(times.hydraulic_step, times.pattern_step)
        self._seconds_a_run = 1.5 * sum(solutions) / usual / search.context.rate
        self._calls = self._timetable.steps * len(system.steps)
        self._opening = self._calls * (
            _SECONDS_TO_OPEN + _SECONDS_A_LINK * len(operation.network.links)
        )
        # A small network is planned once at least, unless the budget is next to nothing.
        if self._opening < _QUICK_OPENING and (left := search.budget.evaluations):
            self._rate = min(self._rate, max(left, _FEW_EVALUATIONS) / (4 * self._opening))
        self._found: list[tuple[Choices, Scores]] = []
        self._until = self._left() * (1 - _SHARE)

    def schedules(self, start: Choices) -> tuple[Choices, Scores] | None:
        """The best of each round. None if the budget is too short to plan."""
        if self._left() - self._until < 2 * self._opening:
            return None
        self._spend(self._opening)
        system, rng = self._system, self._search.rng
        rounded, worth = relaxed(system, self._timetable.tables(start))
        worth = worth @ system.holds.T * system.area
        self._start = start
        self._penalty = _PENALTY * max(self._cost(rounded), 1e-9)
        width = float(_FIRST_WIDTH)
        while not self._stopping():
            spread = _PRICE_SPREAD * bool(self._found)
            prices = worth * np.exp(spread * rng.standard_normal(worth.shape[1]))
            table = self._swept(rounded, prices, int(width))
            self._found.append(self._improved(table, worth, int(width)))
            if width == _MOST_WIDTH:
                break
            width = min(width * _GROWTH, _MOST_WIDTH)
        if not self._found:
            return None
        choices, scores = zip(*self._found, strict=True)
        return np.concatenate(choices), Scores.join(list(scores))

    def _swept(self, table: Choices, worth: Floats, width: int) -> Choices:
        """From the far zones to the sources. Each buys its water at its worth, with no limit."""
        system = self._system
        stations = system.stations
        for station in (
            (*stations, *stations[-2::-1], *stations[1:])[: 3 * (len(stations) - 1) + 1]
            if stations[1:]
            else ()
        ):
            held = trajectory(system, table)
            self._spend(self._timetable.steps * _SECONDS_A_CALL)
            held[:, system.tanks_of(station)] = np.nan
            table = next(iter(self._planned(table, [station], worth, width, held)), table)
        return table

    def _improved(self, table: Choices, worth: Floats, width: int) -> tuple[Choices, Scores]:
        """Each station is planned again, and each pair of neighbours, until none gains."""
        best, idle = self._scored(table[None]), 0
        blocks = list(self._blocks())
        followed = np.full(worth.shape, np.nan)
        for turn in range(10 * len(blocks)):
            if idle >= len(blocks) - (turn > idle) or self._stopping():
                break
            table = self._timetable.tables(best[0][0])
            tables = self._planned(table, blocks[turn % len(blocks)], worth, width, followed)
            idle += 1
            if len(tables) and self._is_better(new := self._scored(tables), best):
                best, idle = new, 0
        return best

    def _blocks(self) -> Iterator[Sequence[Station]]:
        stations = self._system.stations[::-1]
        yield from ([station] for station in stations)
        for one, other in combinations(stations, 2):
            are_neighbours = one.zone in other.sources or one.zone == other.zone
            rows = np.concatenate([one.rows, other.rows])
            if are_neighbours and len(self._system.options(rows)) <= _MOST_OPTIONS:
                yield one, other

    def _planned(
        self, table: Choices, block: Sequence[Station], worth: Floats, width: int, held: Floats
    ) -> Choices:
        rows = np.concatenate([station.rows for station in block])
        # As much time for simulating as for weighing the paths.
        samples = int(np.clip(2.0 * width * _SECONDS_A_PATH / self._seconds_a_run, 16, width))
        job = Pass(table, rows, width, samples, worth, self._penalty, held)
        beam = Beam(self._system, job, self._search.rng)
        tables = beam.schedules(self._stopping)
        seconds = beam.simulated * self._seconds_a_run + beam.weighed * _SECONDS_A_PATH
        self._spend(seconds + self._calls * _SECONDS_A_CALL)
        return tables

    def _scored(self, tables: Choices) -> tuple[Choices, Scores]:
        """The best of the first few, as the study itself scores them."""
        tables = self._system.moves.duty_first(tables)
        stacked = self._system.stacked(tables).reshape(len(tables), -1)
        distinct = {row.tobytes(): number for number, row in reversed(list(enumerate(stacked)))}
        tables = tables[sorted(distinct.values())[:_TRIED]]
        choices = np.tile(self._start, (len(tables), 1))
        choices[:, : tables[0].size] = tables.reshape(len(tables), -1)
        scores = self._search.evaluate(choices)
        best = scores.order()[:1]
        return choices[best], scores[best]

    def _is_better(self, one: tuple[Choices, Scores], other: tuple[Choices, Scores]) -> bool:
        new, old = ((s.violation[0], s.objectives[0, 0]) for _, s in (one, other))
        return bool(new < (old[0] * 0.99, old[1] - 1e-6 * abs(old[1])))

    def _cost(self, table: Choices) -> float:
        system, levels = self._system, reference_levels(self._system)[None]
        steps = enumerate(table.T[:, None])
        return sum(
            system.steps[0].run(n, levels, system.is_open[None], c).cost[0] for n, c in steps
        )

    def _left(self) -> float:
        """In seconds. They are the clock's only under a budget of seconds alone."""
        budget = self._search.budget
        if budget.evaluations is None and budget.seconds is not None:
            return self._search.seconds_left
        return self._search.evaluations_left / self._rate

    def _spend(self, seconds: float) -> None:
        self._search.spend(round(seconds * self._rate))

    def _stopping(self) -> bool:
        return self._search.stopping or self._left() <= self._until
