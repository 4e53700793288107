"""A run over time with a trace more or less demand, which shows whether a design holds by chance.

Where rules switch pumps, a fraction of a millimetre in a tank can move a switch by a whole step,
and days later the run is another one. Two engines differ by that much, as do an engine and a file.
The first levels are left alone, since files often put them exactly on a trigger.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from wdnopt_core.arrays import LANES, Choices, Floats
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming, calling
from wdnopt_core.interfaces.evaluator import Task
from wdnopt_core.runtime.preparing.choosing import evaluator_refusal
from wdnopt_core.runtime.scenarios.group import ScenarioGroup

PERTURBATION = 2e-5
"""As a share of the demand. In a day, it moves a tank's level by about 0.1 mm."""


class PerturbedRuns:
    """The loading of one group of scenarios, with a factor on the demand for each run."""

    def __init__(self, group: ScenarioGroup) -> None:
        self._group, self._task = group, _with_factors(group.task)
        with blaming(group.evaluator):
            self._simulator = group.evaluator.prepare(self._task)

    @staticmethod
    def suits(group: ScenarioGroup) -> bool:
        has_levels = group.task.loading.extended and bool(group.task.network.tanks)
        return has_levels and not evaluator_refusal(group.evaluator, _with_factors(group.task))

    def violation(self, choices: Choices, factors: Floats) -> Floats:
        """Shape (candidates, factors)."""
        group, size = self._group, max(LANES // len(factors), 1)
        blocks = [choices[start : start + size] for start in range(0, len(choices), size)]
        work, threads = partial(self._in_block, factors=factors), group.evaluator.thread_safe
        found = group.site.in_blocks(work, blocks, "designs", threads=threads)
        return np.concatenate([np.empty(0), *found]).reshape(-1, len(factors))

    def close(self) -> None:
        self._simulator.close()

    def _in_block(self, choices: Choices, factors: Floats) -> Floats:
        group, nodes = self._group, len(self._task.network.nodes)
        batch = group.decode(choices.repeat(len(factors), axis=0))
        by_node = np.tile(factors[:, None], (len(choices), nodes))
        settings = replace(batch.designs.settings, demand_factor=by_node)
        solved = calling(group.evaluator, self._simulator.run_lean, settings)
        run = Batch(group.task, batch.choices, batch.designs, solved, group.evaluator)
        return group.judge.score(run, with_own_cases=False).violation


def _with_factors(task: Task) -> Task:
    return replace(task, needs=task.needs | {"demand_factor"})
