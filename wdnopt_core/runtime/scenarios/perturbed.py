"""A run over time with a trace more or less demand, which shows whether a design holds by chance.

Where rules switch pumps, a fraction of a millimetre in a tank can move a switch by a whole step,
and days later the run is another one. Two engines differ by that much, as do an engine and a file.
The first levels are left alone, since files often put them exactly on a trigger.
"""

import numpy as np

from wdnopt_core.arrays import LANES, Choices, Floats
from wdnopt_core.runtime.scenarios.group import ScenarioGroup
from wdnopt_core.runtime.scenarios.scaled import ScaledRuns

PERTURBATION = 2e-5
"""As a share of the demand. In a day, it moves a tank's level by about 0.1 mm."""


def perturbed_violation(
    group: ScenarioGroup, runs: ScaledRuns, choices: Choices, factors: Floats
) -> Floats:
    """Shape (candidates, factors). Each factor is on all the demand of the group's own run."""

    def in_block(block: Choices) -> Floats:
        designs = group.decode(block.repeat(len(factors), axis=0))
        by_node = np.tile(factors[:, None], (len(block), len(group.task.network.nodes)))
        return group.judge.score(runs.solve(designs, by_node), with_own_cases=False).violation

    size = max(LANES // len(factors), 1)
    blocks = [choices[start : start + size] for start in range(0, len(choices), size)]
    found = group.site.in_blocks(in_block, blocks, "designs", threads=group.evaluator.thread_safe)
    return np.concatenate([np.empty(0), *found]).reshape(-1, len(factors))
