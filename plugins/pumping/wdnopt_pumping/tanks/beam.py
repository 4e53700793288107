"""A good schedule at once, by beam search: HiGHS is slow to find one, and quicker given one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wdnopt_core import Choices, Floats, Ints, Search
from wdnopt_numerics.beam import beam_search
from wdnopt_pumping.switching import LeastTime, MaxStarts, SwitchingLimit
from wdnopt_pumping.tanks.cost_to_go import CostToGo, penalty
from wdnopt_pumping.tanks.requirements import Range, volume_ranges
from wdnopt_pumping.tanks.system import ROUNDING, System

_ALIKE = 0.1
"""Volumes are alike within this share of what the largest pump moves in a period."""
_PASSES = ((0.05, 0.25), (0.5, 0.0), (0.5, 0.5), (2.0, 0.5))
"""For each search, its effort and its pooling."""
_EFFORT = 800_000
"""Partial schedules kept over a whole search: about a second's work."""


def good_tables(
    system: System, limits: Sequence[SwitchingLimit], search: Search
) -> Iterator[Choices]:
    """Ever wider searches, as far as a third of the time allows."""
    beam, decisions = Beam(system, limits), system.pumps.volume.size
    # Each search takes about as long as all those before it.
    first_half = search.share(1 / 6)
    for effort, pooling in _PASSES:
        yield beam.search(max(int(effort * _EFFORT / decisions), 8), pooling)
        if search.stopping or first_half.seconds_left <= 0:
            return


@dataclass
class _Partial:
    """Schedules so far, each along the last axis."""

    cost: Floats
    volume: Floats
    on: NDArray[np.int16]
    wait: NDArray[np.int16]
    """By pump, the periods before it may be switched."""
    starts: NDArray[np.int16]

    def __getitem__(self, kept: Ints) -> "_Partial":
        return _Partial(*(values.take(kept, axis=-1) for values in vars(self).values()))


class Beam:
    """It decides one pump and period at a time, and keeps the schedules that look cheapest."""

    def __init__(self, system: System, limits: Sequence[SwitchingLimit]) -> None:
        self._system = system
        timetable, tanks = system.timetable, len(system.tanks.ids)
        self._least = np.array([np.zeros(len(timetable.pumps)), system.pumps.min_run])
        self._most_starts = np.full(len(timetable.pumps), timetable.steps)
        for limit in limits:
            covered = limit.covers(timetable.pumps)
            if isinstance(limit, LeastTime):
                least = self._least[int(limit.running)]
                np.maximum(least, limit.seconds(timetable.pumps), out=least)
            elif isinstance(limit, MaxStarts):
                np.minimum(self._most_starts, limit.value, out=self._most_starts, where=covered)
        self._spans = self._periods(self._least).clip(min=1)
        """Shape (off and on, pumps)."""

        ranges = volume_ranges(system).values()
        self._allowed = Range(
            np.max([each.lower for each in ranges], axis=0),
            np.min([each.upper for each in ranges], axis=0),
        )
        groups = [*np.eye(tanks, dtype=np.bool_), np.ones(tanks, np.bool_)]
        self._costs_to_go = [
            CostToGo(system, each, self._allowed, self._spans[1]) for each in groups
        ]

    def search(self, width: int, pooling: float) -> Choices:
        """`pooling` weighs the cost-to-go of all the tanks as one against that of each alone."""
        system, pumps = self._system, len(self._system.timetable.pumps)
        weights = [*[1 - pooling] * len(system.tanks.ids), pooling]
        tables: list[Any] = []

        def advance(partial: _Partial, step: int) -> tuple[_Partial, Ints, Choices]:
            period, pump = divmod(step, pumps)
            if pump == 0:
                partial.volume = partial.volume * system.tanks.kept[:, period, None]
                partial.volume -= system.demand[:, period, None]
                tables[:] = [cost_to_go.after_each_pump(period) for cost_to_go in self._costs_to_go]
            parents, partial = self._branched(partial, pump, period)
            if pump == pumps - 1:
                partial.cost += self._breaches(partial.volume, period)
            promise = partial.cost.copy()
            for weight, cost_to_go, stages in zip(weights, self._costs_to_go, tables, strict=True):
                lead = cost_to_go.lead
                state = 0 if lead is None else partial.on[lead] * (1 + partial.wait[lead])
                volume = cost_to_go.group @ partial.volume
                promise += weight * cost_to_go.cost(stages[pump], state, volume)
            kept = self._best_unalike(partial, promise, width)
            return partial[kept], parents[kept], partial.on[pump, kept]

        found = beam_search(self._at_start(), system.timetable.steps * pumps, advance)
        assert found is not None
        last, decisions = found
        return np.asarray(decisions[last.cost.argmin()].reshape(-1, pumps).T)

    def _periods(self, seconds: Floats) -> Ints:
        periods = np.ceil(seconds / self._system.step).clip(0, self._system.timetable.steps)
        return np.asarray(periods, np.intp)

    def _at_start(self) -> _Partial:
        ran = self._system.timetable.ran_before
        on = (ran > 0).astype(np.int16)[:, None]
        wait = self._periods(self._least[1] - ran).astype(np.int16)[:, None] * on
        wait = np.minimum(wait, self._spans[1, :, None].astype(np.int16) - 1)
        return _Partial(np.zeros(1), self._system.tanks.initial[:, None], on, wait, 0 * on)

    def _branched(self, partial: _Partial, pump: int, period: int) -> tuple[Ints, _Partial]:
        """Each schedule with the pump left as it is and, where it may be, switched."""
        pumps, count = self._system.pumps, len(partial.cost)
        may_start = partial.starts[pump] < self._most_starts[pump]
        free = (partial.wait[pump] == 0) & (may_start | (partial.on[pump] > 0))
        parents = np.append(np.arange(count), np.flatnonzero(free))
        grown, switched = partial[parents], slice(count, None)
        on = grown.on[pump]
        on[switched] ^= 1
        grown.wait[pump, switched] = self._spans[on[switched], pump]
        grown.wait[pump] -= grown.wait[pump] > 0
        grown.starts[pump, switched] += on[switched]
        grown.cost[switched] += on[switched] * pumps.start_cost[pump, period]
        grown.cost += on * pumps.running_cost[pump, period]
        grown.volume += self._system.incidence[:, pump, None] * (on * pumps.volume[pump, period])
        return parents, grown

    def _breaches(self, volume: Floats, period: int) -> Floats:
        lower, upper = self._allowed.lower[:, period, None], self._allowed.upper[:, period, None]
        beyond = np.maximum(lower - volume, volume - upper).clip(min=0).sum(axis=0)
        step = self._system.pumps.volume.max()
        return np.asarray(penalty(self._system) * (beyond + step) * (beyond > ROUNDING))

    def _best_unalike(self, partial: _Partial, promise: Floats, width: int) -> Ints:
        pumps = self._system.pumps
        is_limited = self._most_starts < self._system.timetable.steps
        remembers = pumps.start_cost.any(axis=1) | (self._spans > 1).any(axis=0) | is_limited
        traits = [
            *np.floor(partial.volume / (_ALIKE * pumps.volume.max() or 1)).astype(np.int64),
            *(partial.on + 2 * (partial.wait > 0))[remembers],
            *partial.starts[is_limited],
        ]
        key = np.zeros(len(promise), np.int64)
        for trait in traits:
            key = key * 1_000_003 + trait
        order = np.argsort(promise, kind="stable")
        _, first = np.unique(key[order], return_index=True)
        return order[np.sort(first)[:width]]
