"""Planning station after station, then one or two at a time, for a share of the budget."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from wdnopt_core import FAILED, Choices, Floats, Scores, Search
from wdnopt_pumping.moves import Moves
from wdnopt_pumping.network.planning.beam import Beam, Pass, penalised
from wdnopt_pumping.network.planning.effort import Effort
from wdnopt_pumping.network.planning.prices import reference_levels, relaxed, trajectory
from wdnopt_pumping.network.planning.steps import Operation
from wdnopt_pumping.network.planning.system import Station, System

_FIRST_WIDTH, _MOST_WIDTH, _GROWTH = 300, 40_000, 1.6
_MOST_OPTIONS = 64
_TRIED = 48
_PENALTY = 0.02
"""The price of a unit of violation, as a share of a schedule's cost."""
_MOST_PENALTY, _WORTH_ANOTHER_TURN = 50, 1e-3
_RADIUS = (0.15, 0.45)
_EXACT_WIDTH_A_SAMPLE = 4
_PRICE_SPREAD = 0.1


class Rounds:
    def __init__(self, search: Search, operation: Operation, moves: Moves) -> None:
        self._system = system = System(search.context, operation, moves)
        self._effort = Effort(search, system, operation.network)
        self._search, self._timetable = self._effort.search, operation.timetable
        self._found: list[tuple[Choices, Scores]] = []

    def schedules(self, start: Choices, scale: float) -> list[tuple[Choices, Scores]]:
        """The best of each round. `scale` is about the size of the first objective, or 0."""
        if not (effort := self._effort).begin():
            return []
        system, rng = self._system, self._search.rng
        rounded, worth = relaxed(system, self._timetable.tables(start))
        worth = worth @ system.holds.T * system.area
        self._start = start
        cost = max(self._cost(rounded), 1e-9)
        self._penalty, self._exchange = _PENALTY * cost, (scale or cost) / cost
        width = float(_FIRST_WIDTH)
        for given in self._timetable.tables(self._search.starts[:1]):
            self._found.append(self._improved(given, worth, _FIRST_WIDTH))
        while not effort.is_spent():
            left = effort.left
            spread = _PRICE_SPREAD * bool(self._found)
            prices = worth * np.exp(spread * rng.standard_normal(worth.shape[1]))
            table = self._swept(rounded, prices, int(width))
            self._found.append(self._improved(table, worth, int(width)))
            for is_exact in False, True:
                self._found.append(self._refined(worth, int(width), is_exact=is_exact))
            if width == _MOST_WIDTH:
                break
            # A round that is cut short is of little use, so the last one is made to fit.
            fitting = 0.8 * effort.left / max(left - effort.left, 1e-9)
            if fitting < 1 / _GROWTH:
                break
            width = min(width * min(_GROWTH, fitting), _MOST_WIDTH)
        return self._found

    def _swept(self, table: Choices, worth: Floats, width: int) -> Choices:
        """From the far zones to the sources and back. Each buys its water at its worth."""
        system, stations = self._system, self._system.stations
        for station in (*stations, *stations[-2::-1]) if stations[1:] else ():
            held = trajectory(system, table)
            self._effort.charge()
            held[:, system.tanks_of(station)] = np.nan
            table = next(iter(self._planned(table, [station], worth, width, held)), table)
        return table

    def _improved(self, table: Choices, worth: Floats, width: int) -> tuple[Choices, Scores]:
        """Each station is planned again, and each pair of neighbours, until none gains."""
        best, followed = self._scored(table[None]), np.full(worth.shape, np.nan)
        singles, usual = [[each] for each in self._system.stations], self._penalty
        blocks = [*singles, *self._pairs()]
        waiting = list(blocks)
        while waiting and not self._effort.is_spent():
            block, table = waiting.pop(0), self._timetable.tables(best[0][0])
            if len(tables := self._planned(table, block, worth, width, followed)):
                new, old = self._scored(tables), self._merit(best[1])[0]
                if (gain := old - self._merit(new[1])[0]) > 0:
                    best = new
                if gain > _WORTH_ANOTHER_TURN * abs(old):
                    waiting += [each for each in blocks if each not in (block, *waiting)]
            if not waiting and best[1].violation[0] and self._penalty < _MOST_PENALTY * usual:
                waiting, self._penalty = list(singles), 8 * self._penalty
        self._penalty = usual
        return best

    def _refined(self, worth: Floats, width: int, *, is_exact: bool) -> tuple[Choices, Scores]:
        """The best so far, with a station planned more finely: exactly, or near its own levels."""
        best = min(self._found, key=lambda found: self._merit(found[1])[0])
        stations, rng = self._system.stations, self._search.rng
        block, table = [stations[rng.integers(len(stations))]], self._timetable.tables(best[0][0])
        followed = np.full(worth.shape, np.nan)
        radius = np.inf if is_exact else rng.uniform(*_RADIUS)
        tables = self._planned(table, block, worth, width, followed, radius, is_exact)
        found = self._scored(tables) if len(tables) else best
        return min(best, found, key=lambda each: self._merit(each[1])[0])

    def _pairs(self) -> Iterator[list[Station]]:
        for one, other in combinations(self._system.stations, 2):
            are_neighbours = other.zone in one.sources or one.zone == other.zone
            rows = np.concatenate([one.rows, other.rows])
            if are_neighbours and len(self._system.options(rows)) <= _MOST_OPTIONS:
                yield [one, other]

    def _planned(
        self,
        table: Choices,
        block: Sequence[Station],
        worth: Floats,
        width: int,
        held: Floats,
        radius: float = np.inf,
        is_exact: bool = False,
    ) -> Choices:
        rows = np.concatenate([station.rows for station in block])
        samples = self._effort.samples(width)
        width = min(width, _EXACT_WIDTH_A_SAMPLE * samples) if is_exact else width
        job = Pass(table, rows, width, samples, worth, self._penalty, held, radius, is_exact)
        beam = Beam(self._system, job, self._search.rng)
        tables = beam.schedules(self._effort.is_spent)
        self._effort.charge(beam.simulated, beam.weighed)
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
        best = self._merit(scores).argsort(kind="stable")[:1]
        return choices[best], scores[best]

    def _merit(self, scores: Scores) -> Floats:
        # The penalty is in the planning's own money, which need not be the objective's.
        value = np.where(scores.violation < FAILED, scores.objectives[:, 0], 0)
        return np.asarray(value + self._penalty * self._exchange * penalised(scores.violation))

    def _cost(self, table: Choices) -> float:
        system, levels = self._system, reference_levels(self._system)[None]
        steps = enumerate(table.T[:, None])
        return sum(
            system.steps[0].run(n, levels, system.is_open[None], c).cost[0] for n, c in steps
        )
