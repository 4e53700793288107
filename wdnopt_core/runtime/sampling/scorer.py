"""Scoring with the samples: the reliability that is asked, and reliability as an objective."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wdnopt_core.arrays import Choices, Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.scenario import LazyScenarios, Scenario
from wdnopt_core.interfaces.solver import FAILED, Scores
from wdnopt_core.runtime.judging.judge import with_excess
from wdnopt_core.runtime.sampling.chance import Tally
from wdnopt_core.runtime.sampling.study import Counters, Sampling
from wdnopt_core.runtime.scenarios.by_file import ByFile
from wdnopt_core.runtime.scenarios.scenario_list import ScenarioList


class SampleScorer:
    """It adds to the list of scenarios.

    Where a reliability is asked, the one after the list's last is *the samples*: it holds if few
    enough of them fail. The numbers beyond it are for steering a search. The next is a quick look
    at the first samples. Each of the rest is one sample of one scenario.
    """

    def __init__(self, sampling: Sampling, scenarios: ScenarioList, by_file: ByFile | None) -> None:
        self.sampling, self._scenarios, self._by_file = sampling, scenarios, by_file
        self.listed = len(scenarios)
        self.count = self.listed + (sampling.reliability is not None)
        self.first_samples, self._first_pair = self.listed + 1, self.listed + 2

    def described(self) -> Sequence[Scenario]:
        return _WithSamples(self.count, self._describe)

    def added(self, choices: Choices, scores: Scores, numbers: Ints | None) -> Scores:
        """`scores` are those in the list's own scenarios, among these or in all."""
        numbers = np.arange(self.listed, self.count) if numbers is None else numbers
        numbers, sampling = numbers[numbers >= self.listed], self.sampling
        if len(numbers):
            # A design that just fails must not look better than one that holds half the time.
            is_dear = not sampling.is_quick and numbers[0] == self.listed
            rows = np.flatnonzero(scores.feasible if is_dear else scores.violation < FAILED)
            excess = np.zeros((len(choices), len(numbers)))
            excess[rows] = self.excess(choices[rows], numbers)
            scores = with_excess(scores, excess)
        if sampling.columns:
            shares, rows = np.zeros(len(choices)), np.flatnonzero(scores.feasible)
            for own, counters in self._counters(choices[rows]):
                shares[rows[own]] = [tally.share for tally in counters.shares(choices[rows[own]])]
            objectives = scores.objectives.copy()
            objectives[:, sampling.columns] = -shares[:, None]
            scores = Scores(objectives, scores.violation)
        return scores

    def excess(self, choices: Choices, numbers: Ints) -> Floats:
        """As `ScenarioList.excess`, for numbers beyond the list."""
        excess, is_pair = np.empty((len(choices), len(numbers))), numbers >= self._first_pair
        for column in np.flatnonzero(~is_pair):
            tallies = self._verdicts(choices, is_quick=numbers[column] == self.first_samples)
            excess[:, column] = [tally.excess for tally in tallies]
        if is_pair.any():
            pairs = np.divmod(numbers[is_pair] - self._first_pair, self.listed)
            for rows, counters in self._counters(choices):
                excess[np.ix_(rows, is_pair)] = counters.sampler.in_pairs(choices[rows], *pairs)
        return excess

    def in_all(self, choices: Choices) -> Floats:
        """The excess of each design in the samples."""
        return self.excess(choices, np.array([self.listed]))[:, 0]

    def simulate(self, choices: Choices, number: int) -> Batch | None:
        """In one sample of one scenario. None where the candidates' networks may differ."""
        if number < self._first_pair or self._by_file:
            return None
        sampler = self.sampling.on(self._scenarios).sampler
        return sampler.simulate(choices, *divmod(number - self._first_pair, self.listed))

    def scenario_of(self, number: int) -> int:
        """The one in the list that is most like it."""
        return max(number - self._first_pair, 0) % self.listed

    def governing(self, choices: Choices) -> Ints:
        """The numbers of samples that these designs fail, and that reliable ones would meet."""
        pairs = (pair for tally in self._verdicts(choices) for pair in tally.governing)
        numbers = [self._first_pair + sample * self.listed + scenario for sample, scenario in pairs]
        return np.unique(np.array(numbers, np.intp))

    def _verdicts(self, choices: Choices, *, is_quick: bool = False) -> list[Tally]:
        found: dict[int, Tally] = {}
        for rows, counters in self._counters(choices):
            tallies = counters.quick_verdicts if is_quick else counters.verdicts
            found |= zip(rows.tolist(), tallies(choices[rows]), strict=True)
        return [found[row] for row in range(len(choices))]

    def _counters(self, choices: Choices) -> Iterator[tuple[Ints, Counters]]:
        """With the rows that share each network."""
        if self._by_file is not None:
            for rows, scenarios in self._by_file.shared(choices):
                yield rows, self.sampling.on(scenarios)
        elif len(choices):
            yield np.arange(len(choices)), self.sampling.on(self._scenarios)

    def _describe(self, number: int) -> Scenario:
        listed = self._scenarios.described()
        if number < self.listed:
            return listed[number]  # type: ignore[no-any-return]
        if number < self._first_pair:
            return Scenario(
                "the samples",
                "in the samples",
                listed[0].edits,
                has_other_checks=True,
                reliability=self.sampling.reliability,
                demand_margin=self.sampling.demand_margin,
            )
        sample, own = divmod(number - self._first_pair, self.listed)
        scenario: Scenario = listed[own]
        return replace(scenario, name=f"{scenario.name}, sample {sample + 1}")


class _WithSamples(LazyScenarios):
    """It also describes the numbers beyond its length."""

    def __getitem__(self, index: Any) -> Any:
        is_beyond = not isinstance(index, slice) and index >= len(self)
        return self._describe(int(index)) if is_beyond else super().__getitem__(index)

    def __iter__(self) -> Iterator[Scenario]:
        return map(self._describe, range(len(self)))
