"""How often designs hold in the search's samples, and whether that is often enough."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Floats, Ints
from wdnopt_core.runtime.sampling.binomial import is_plain
from wdnopt_core.runtime.sampling.group import UNSOLVED, over_scenarios
from wdnopt_core.runtime.sampling.sampler import Sampler

_FIRST_SAMPLES = 32
_MOST_EXCESS = 1e6
_MOST_REMEMBERED, _DESIGNS_AT_ONCE = 200_000, 256


@dataclass(frozen=True)
class SampleSizes:
    most: int
    """In which a design is tried."""
    allowed: int
    """Once more than so many fail, it is tried in no others."""


class Tally(NamedTuple):
    """One design in the samples that were needed."""

    samples: int
    failures: int
    excess: float
    """Of the worst sample that is not among those allowed to fail: a quantile."""
    governing: tuple[tuple[int, int], ...]
    """If it fails too often: pairs of a sample and a scenario, which it must be made to meet."""

    @property
    def share(self) -> float:
        return (self.samples - self.failures) / self.samples


class Tallies:
    """Designs meet the same samples in the same order, until enough is known. It is remembered.

    Args:
        sampler: Of the samples that are counted.
        pilot: It picks the scenarios to sample.
        sizes: How many samples there are.
        risk: If above 0, counting stops once it is this unlikely that the verdict would change.
    """

    def __init__(
        self, sampler: Sampler, pilot: Sampler, sizes: SampleSizes, risk: float = 0.0
    ) -> None:
        self._sampler, self._pilot, self._sizes = sampler, pilot, sizes
        self._risk = risk
        self._known: dict[bytes, Tally] = {}

    def __call__(self, choices: Choices) -> list[Tally]:
        keys = [choice.tobytes() for choice in choices]
        found = {key: tally for key in keys if (tally := self._known.get(key))}
        rows = list({key: row for row, key in enumerate(keys) if key not in found}.values())
        # Of many cases, each design has its own at risk, and its tally must depend on no other.
        size = 1 if self._pilot.has_many_cases else _DESIGNS_AT_ONCE
        for first in range(0, len(rows), size):
            some = np.array(rows[first : first + size])
            found |= {keys[some[row]]: tally for row, tally in self._counted(choices[some])}
        if len(self._known) > _MOST_REMEMBERED:
            self._known = {}
        self._known |= found
        return [found[key] for key in keys]

    def _counted(self, choices: Choices) -> Iterator[tuple[int, Tally]]:
        scenarios, rows = self._pilot.at_risk(choices), np.arange(len(choices))
        excess, count = np.empty((len(rows), 0, len(scenarios))), 0
        while len(rows):
            samples = np.arange(count, count := self._next_count(count))
            more = self._sampler.excess(choices[rows], samples, scenarios)
            excess = np.concatenate([excess, more.clip(-UNSOLVED, _MOST_EXCESS)], axis=1)
            failures = (excess > 0).any(axis=2).sum(axis=1)
            is_done = self._is_done(failures, count)
            for row, own in zip(rows[is_done].tolist(), excess[is_done], strict=True):
                yield row, self._tally(own, scenarios)
            rows, excess = rows[~is_done], excess[~is_done]

    def _next_count(self, count: int) -> int:
        growth = count if self._sampler.shares_tasks else count // 4
        return min(count + max(growth, _FIRST_SAMPLES), self._sizes.most)

    def _is_done(self, failures: Ints, count: int) -> Bools:
        most, allowed = self._sizes.most, self._sizes.allowed
        is_done: Bools = (failures > allowed) | (count == most)
        if self._risk:
            is_done |= is_plain(failures, count, allowed / most, self._risk)
        return is_done

    def _tally(self, excess: Floats, scenarios: Ints) -> Tally:
        """`excess` has the shape (samples, scenarios)."""
        count, by_sample = len(excess), over_scenarios(excess)
        rank = max(count - 1 - self._sizes.allowed * count // self._sizes.most, 0)
        sample = int(np.argpartition(by_sample, rank)[rank])
        governing: tuple[tuple[int, int], ...] = ()
        if by_sample[sample] > 0:
            # A scenario that fails too often by itself must be mended, whichever others are.
            samples = np.argpartition(excess, rank, axis=0)[rank]
            alone = np.flatnonzero(excess[samples, np.arange(len(scenarios))] > 0)
            governing = tuple(zip(samples[alone].tolist(), scenarios[alone].tolist(), strict=True))
            governing = governing or ((sample, int(scenarios[excess[sample].argmax()])),)
        failures = int(np.count_nonzero(by_sample > 0))
        return Tally(count, failures, float(by_sample[sample]), governing)
