"""Designs in samples of all of a study's scenarios."""

import numpy as np

from wdnopt_core.arrays import Choices, Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.evaluator import Evaluator
from wdnopt_core.runtime.sampling.draws import Factors
from wdnopt_core.runtime.sampling.group import Observer, SampledGroup
from wdnopt_core.runtime.scenarios.scenario_list import ScenarioList
from wdnopt_core.runtime.scenarios.variation import Variation

_PILOT_SAMPLES = 16


def sampled_scenarios(scenarios: ScenarioList) -> Ints:
    """The spec's cases and runs. A power cut, or a run at a finer step, is not sampled again."""
    return np.concatenate(
        [
            first + np.arange(group.loading_count)
            for first, group in zip(scenarios.firsts, scenarios.groups, strict=False)
            if not isinstance(group, Variation)
        ]
    )


def waived_in_samples(scenarios: ScenarioList) -> tuple[type, ...]:
    parts = scenarios.main.prepared.given.parts()
    return tuple(kind for plan, _ in parts for kind in plan.waived_in_samples)


class Sampler:
    """Scenarios have their numbers in the list. A sample holds in all of them alike."""

    def __init__(
        self, scenarios: ScenarioList, factors: Factors, evaluator: Evaluator | None = None
    ) -> None:
        self._firsts, self._is_in_block = scenarios.firsts, scenarios.is_in_block
        self.has_many_cases = bool(self._is_in_block.any())
        self._scenarios = sampled_scenarios(scenarios)
        waived = waived_in_samples(scenarios)
        self._groups = {
            place: SampledGroup(scenarios.groups[place], factors, evaluator, waived)
            for place in np.unique(self._places(self._scenarios)).tolist()
        }

    @property
    def shares_tasks(self) -> bool:
        return all(group.shares_tasks for group in self._groups.values())

    def in_pairs(
        self,
        choices: Choices,
        samples: Ints,
        scenarios: Ints,
        observe: Observer | None = None,
    ) -> Floats:
        """Shape (candidates, pairs): the excess of each sample, in the scenario beside it."""
        excess, places = np.empty((len(choices), len(samples))), self._places(scenarios)
        for place, sampled in self._groups.items():
            if (pairs := places == place).any():
                designs, own = sampled.group.decode(choices), scenarios[pairs] - self._firsts[place]
                excess[:, pairs] = sampled.excess(designs, samples[pairs], own, observe)
        return excess

    def excess(
        self,
        choices: Choices,
        samples: Ints,
        scenarios: Ints,
        observe: Observer | None = None,
    ) -> Floats:
        """Shape (candidates, samples, scenarios)."""
        pairs = samples.repeat(len(scenarios)), np.tile(scenarios, len(samples))
        excess = self.in_pairs(choices, *pairs, observe)
        return excess.reshape(len(choices), len(samples), len(scenarios))

    def simulate(self, choices: Choices, sample: int, scenario: int) -> Batch:
        sampled = self._groups[place := int(self._places(np.array(scenario)))]
        own = np.array([scenario - self._firsts[place]])
        return sampled.solve(sampled.group.decode(choices), np.array([sample]), own)

    def at_risk(self, choices: Choices) -> Ints:
        """For the pilot's sampler: the scenarios worth sampling for these designs.

        Of many steady cases, such as fires, those are the few that fail in one of its samples.
        """
        is_kept = ~self._is_in_block[self._scenarios]
        many = self._scenarios[~is_kept]
        excess = self.excess(choices, np.arange(_PILOT_SAMPLES), many)
        return np.union1d(self._scenarios[is_kept], many[(excess > 0).any(axis=(0, 1))])

    def close(self) -> None:
        for group in self._groups.values():
            group.close()

    def _places(self, scenarios: Ints) -> Ints:
        return np.asarray(np.searchsorted(self._firsts, scenarios, side="right") - 1)
