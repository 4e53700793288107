"""The cheapest ways to run a few pumps while the others keep their schedule."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wdnopt_core import Bools, Choices, Floats, Ints
from wdnopt_numerics.beam import beam_search, ranks_within
from wdnopt_pumping.network.planning.counters import Counters, Counts
from wdnopt_pumping.network.planning.steps import Outcome
from wdnopt_pumping.network.planning.system import System

_LEVEL_A_UNIT, _DRIFT_A_UNIT = 0.1, 0.01
_FINEST_CELL, _WIDENING = 2e-4, 1.4
"""As a share of each tank's range."""
_MARGIN = 0.01
_A_GROUP = 4
_MOST_FINALISTS = 2000
_A_HISTORY, _VOLUME_BINS = 2, 100


@dataclass(frozen=True, eq=False)
class Pass:
    """One planning of some rows of a table."""

    table: Choices
    rows: Ints
    width: int
    """How many schedules go on from each step."""
    samples: int
    """From how many of their levels a step is simulated. The others go by the nearest."""
    worth: Floats
    """Of a metre of each tank's level, by step."""
    penalty: float
    """The price of a unit of violation."""
    held: Floats
    """By step, the level of each tank whose water is only priced; NaN for one that is followed."""
    radius: float = np.inf
    """How far levels may stray from those of the table, as a share of each tank's range."""
    is_exact: bool = False
    """Whether no schedules are merged. The best can differ from a failing one by millimetres."""


def penalised(violation: Floats) -> Floats:
    """Any violation costs something, so that schedules which just fail crowd out no others."""
    return np.asarray(violation + (violation > 0) / 4)


class _Paths(NamedTuple):
    """Schedules so far. Levels, costs and links have an axis for each set of conditions."""

    levels: Floats
    is_open: Bools
    cost: Floats
    peak: Floats
    violation: Floats
    is_given: Bools
    """Whether it is the table's own schedule, which is never dropped."""

    def take(self, rows: Ints) -> "_Paths":
        return _Paths._make(each[rows] for each in self)


_State = tuple[_Paths, Counts]


class Beam:
    """Of schedules with much the same levels and the same choices left, the cheapest goes on."""

    def __init__(self, system: System, job: Pass, rng: np.random.Generator) -> None:
        self._system, self._job, self._rng = system, job, rng
        self._counters = Counters(system.timetable, job.rows, system.constraints)
        self._options = system.options(job.rows)
        self._followed = np.isnan(job.held[0])
        # Where other tanks are only guessed at, the levels will turn out a little different.
        self._margin = _MARGIN * system.range * (not self._followed.all())
        self._salts = rng.integers(2**62, size=len(system.kinds))[system.kinds[job.rows]]
        self._cells = dict.fromkeys(("merge", "group", "sample"), 0.02)
        # Starts are scarce in some studies and plentiful in others, so passes differ.
        self._spares_starts = rng.random() < 0.4
        self.simulated = self.weighed = 0

    def schedules(self, stopping: Callable[[], bool]) -> Choices:
        """Whole tables, the best first."""
        system, job, sets = self._system, self._job, len(self._system.steps)
        paths = _Paths(
            np.tile(system.initial, (1, sets, 1)),
            np.tile(system.is_open, (1, sets, 1)),
            np.zeros((1, sets)),
            np.zeros(1),
            np.zeros(1),
            np.ones(1, np.bool_),
        )

        def advance(state: _State, step: int) -> tuple[_State, Ints, Choices] | None:
            return None if stopping() else self._advanced(*state, step)

        found = beam_search((paths, self._counters.before()), system.timetable.steps, advance)
        if found is None:
            return job.table[None][:0]
        tables = np.tile(job.table, (len(found[1]), 1, 1))
        tables[:, job.rows] = self._options[found[1]].swapaxes(1, 2)
        breach = system.moves.breach(tables)
        return np.asarray(tables[breach == breach.min()])

    def _advanced(
        self, paths: _Paths, counts: Counts, step: int
    ) -> tuple[_State, Ints, Choices] | None:
        system, job = self._system, self._job
        columns = np.tile(job.table[:, step], (len(self._options), 1))
        columns[:, job.rows] = self._options
        allowed = system.allowed(columns)
        if (is_out := system.timetable.is_out) is not None:
            allowed = allowed[~(self._options[allowed] * is_out[job.rows, step]).any(axis=1)]
        parent, option = np.divmod(np.arange(len(paths.peak) * len(allowed)), len(allowed))
        counts = Counts(*(each[parent] for each in counts))
        counts, holds = self._counters.after(counts, self._options[allowed[option]] > 0, step)
        if not holds.any():
            return None
        parent, option = parent[holds], allowed[option[holds]]
        counts = Counts(*(each[holds] for each in counts))
        paths = self._extended(paths, step, parent, option, columns)
        is_last = step == system.timetable.steps - 1
        kept = self._finalists(paths) if is_last else self._survivors(paths, counts, step)
        self.weighed += len(parent)
        state = paths.take(kept), Counts(*(each[kept] for each in counts))
        return state, parent[kept], option[kept].astype(np.int16)

    def _extended(
        self, paths: _Paths, step: int, parent: Ints, option: Ints, columns: Choices
    ) -> _Paths:
        system, job = self._system, self._job
        duties, duty = np.unique(system.stacked(columns), axis=0, return_inverse=True)
        samples = len(paths.peak) if job.is_exact else job.samples
        cell = self._fitted("sample", paths, np.zeros(len(paths.peak), np.intp), samples)
        # Paths are in order of merit, so each cell is simulated from its best.
        _, first, sample = np.unique(cell, return_index=True, return_inverse=True)
        runs, run = np.unique(sample[parent] * len(duties) + duty[option], return_inverse=True)
        origin, pumps = first[runs // len(duties)], duties[runs % len(duties)]
        before = np.where(self._followed, paths.levels[origin], job.held[step])
        outcomes = [
            steps.run(step, before[:, at], paths.is_open[origin, at], pumps, self._followed)
            for at, steps in enumerate(system.steps)
        ]
        outcome = Outcome(*(np.stack(each, axis=1) for each in zip(*outcomes, strict=True)))
        self.simulated += len(runs)

        limits, rise = system.steps[0], outcome.levels - before
        cost = outcome.cost - (rise * ~self._followed) @ job.worth[step]
        levels = paths.levels[parent] + (rise * self._followed)[run]
        beyond = np.maximum(limits.lowest - levels, levels - limits.highest)
        beyond = (beyond + self._margin * (step > 0)).clip(min=0)
        return _Paths(
            levels.clip(limits.floor, limits.top),
            outcome.is_open[run],
            paths.cost[parent] + cost[run],
            np.maximum(paths.peak[parent], outcome.peak[run, 0]),
            paths.violation[parent]
            + outcome.violation.max(axis=1)[run]
            + (beyond @ self._followed).max(axis=1) / _LEVEL_A_UNIT,
            paths.is_given[parent] & (columns == job.table[:, step]).all(axis=1)[option],
        )

    def _merit(self, paths: _Paths, violation: Floats) -> Floats:
        system = self._system
        # A schedule gains nothing by a cost that only one time step shows.
        cost = paths.cost[:, np.isfinite(system.cost_within)].max(axis=1)
        cost += system.steps[0].demand_charge * paths.peak
        return np.asarray(cost + self._job.penalty * penalised(violation))

    def _survivors(self, paths: _Paths, counts: Counts, step: int) -> Ints:
        """The best few for each rough set of levels, each duty and each number of starts used."""
        job = self._job
        stored = paths.levels[:, self._system.must_recover].min(axis=1) @ job.worth[step]
        merit = self._merit(paths, paths.violation) - stored
        starts = counts.starts.sum(axis=1)
        # Twins that share their starts evenly, and rest the one with more left, stay the freest.
        used = counts.starts + counts.began_on
        uneven = (used * (2 * used - counts.is_on)).sum(axis=1)
        rows = np.lexsort((starts * 2**20 + uneven, np.where(paths.is_given, -np.inf, merit)))
        if len(rows) <= job.width:
            return rows
        if paths.is_given[rows[0]]:
            strayed = abs(paths.levels[rows, 0] - paths.levels[rows[0], 0]) / self._system.range
            rows = rows[strayed.max(axis=1) <= job.radius]
        paths, counts = paths.take(rows), Counts(*(each[rows] for each in counts))
        starts = starts[rows]
        if job.is_exact:
            return rows[self._best_histories(paths, counts)]
        cell = self._fitted("merge", paths, self._mixed(self._counters.key(counts)), job.width)
        kept = np.flatnonzero(_undominated(cell, starts))
        state = (self._mixed(counts.is_on) + starts // 2)[kept]
        rows, paths = rows[kept], paths.take(kept)
        group = self._fitted("group", paths, state, job.width // _A_GROUP)
        return rows[np.sort(np.argsort(ranks_within(group), kind="stable")[: job.width])]

    def _best_histories(self, paths: _Paths, counts: Counts) -> Ints:
        """The best few for each volume of the zones. The paths are in order of merit.

        Twins give the same levels in many ways, which would crowd out other schedules.
        """
        system, job, starts = self._system, self._job, counts.starts.sum(axis=1)
        history = self._fitted("merge", paths, np.zeros(len(starts), np.intp), len(starts))
        key = self._mixed(self._counters.key(counts) * 64 + counts.starts)
        kept = np.flatnonzero(ranks_within(history + key) == 0)
        kept = kept[ranks_within(history[kept]) < _A_HISTORY]
        _, first, own = np.unique(history[kept], return_index=True, return_inverse=True)
        leaders = kept[np.sort(first)]
        volume = (system.area * self._followed)[:, None] * system.holds
        fullness = paths.levels[leaders, 0] @ volume / np.maximum(system.range @ volume, 1e-9)
        # With several zones, the bins are as many in all.
        bins = _VOLUME_BINS ** (1 / max(int(volume.any(axis=0).sum()), 1))
        mixers = self._rng.integers(2**62, size=volume.shape[1])
        group = (fullness * bins + self._rng.random(len(mixers))).astype(np.intp) @ mixers
        group += starts[leaders] * self._spares_starts
        is_chosen = np.zeros(len(starts), np.bool_)
        fails = paths.violation[leaders] > 0
        is_chosen[
            leaders[np.lexsort((ranks_within(group + fails * 2**32), fails))[: job.width]]
        ] = True
        return kept[is_chosen[kept[first]][own]]

    def _finalists(self, paths: _Paths) -> Ints:
        system = self._system
        short = (system.least_at_end - paths.levels[:, system.must_recover]).clip(min=0)
        violation = paths.violation + (short @ self._followed).max(axis=1) / _LEVEL_A_UNIT
        if self._followed.all():
            drift = abs(paths.cost - paths.cost[:, :1]) / np.maximum(paths.cost[:, :1], 1e-12)
            violation += (drift - system.cost_within).max(axis=1) / _DRIFT_A_UNIT
        return np.argsort(self._merit(paths, violation), kind="stable")[:_MOST_FINALISTS]

    def _fitted(self, use: str, paths: _Paths, state: Ints, most: int) -> Ints:
        """A code for each state and cell of levels, with cells so small that `most` just remain."""
        system = self._system
        fullness = (paths.levels[:, 0] / system.range)[:, self._followed]
        mixers = self._rng.integers(2**62, size=fullness.shape[1])
        state = state + paths.is_open[:, 0] @ self._rng.integers(2**62, size=len(system.is_open))
        # The cuts fall elsewhere each time, so that no schedule is always merged away.
        offset = self._rng.random(fullness.shape[1])
        size = self._cells[use] / _WIDENING
        if len(state) <= most:
            size = _FINEST_CELL / 100
        while True:
            codes = np.floor(fullness / size + offset).astype(np.intp) @ mixers + state
            if size > 0.5 or len(state) <= most or np.count_nonzero(np.diff(np.sort(codes))) < most:
                break
            size *= _WIDENING
        if len(state) > most:
            self._cells[use] = max(size, _FINEST_CELL)
        return np.asarray(codes)

    def _mixed(self, by_pump: Ints) -> Ints:
        """One code a row, the same whichever of two twins has which value."""
        mixed = (by_pump + self._salts) * 0x1E3779B97F4A7C15
        return np.asarray(((mixed ^ (mixed >> 29)) * 0x3F58476D1CE4E5B9).sum(axis=1))


def _undominated(cell: Ints, starts: Ints) -> Bools:
    """Those that have used fewer starts than every earlier one in their cell."""
    order = np.argsort(cell, kind="stable")
    number = np.cumsum(np.diff(cell[order], prepend=cell[order[0]]) != 0)
    fewest = np.minimum.accumulate(starts[order] - number * (starts.max() + 1))
    kept = np.empty(len(cell), np.bool_)
    kept[order] = np.diff(fewest, prepend=fewest[0] + 1) < 0
    return kept
