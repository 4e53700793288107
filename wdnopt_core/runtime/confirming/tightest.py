"""Which cases a result is drawn from, where all of them would not fit in memory."""

from contextlib import closing

import numpy as np

from wdnopt_core.arrays import Ints
from wdnopt_core.inputs.budget import Budget
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.evaluator import Evaluator
from wdnopt_core.model.description import Caution
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.scenarios.group import ScenarioGroup

_MOST_VALUES, _VALUES_REPORTED = 4_000_000, 800_000
"""Cases × elements: above the first, the second is kept."""
_PASSES = 4


def has_too_many(group: ScenarioGroup) -> bool:
    return group.is_by_case and group.loading_count * group.elements > _MOST_VALUES


def search_budget(assembly: Assembly, budget: Budget) -> Budget:
    """Less the time that the result will need to go through so many cases."""
    needed = 0.0
    for group in filter(has_too_many, assembly.scenarios.groups):
        block = next(group.blocks(np.arange(group.loading_count)))
        rate = len(block) * group.simulator(group.loading_cases(block)).rate
        needed += _PASSES * group.loading_count / rate
    if budget.seconds is None or not needed:
        return budget
    return budget.model_copy(update={"seconds": max(budget.seconds - needed, budget.seconds / 2)})


def tightest_cases(
    group: ScenarioGroup, designs: Batch, reference: Evaluator, overtime: Overtime
) -> tuple[Ints, list[Caution]]:
    """For the first design, and a few for any other. The reference solves as many as it can."""
    cases = np.arange(group.loading_count)
    count = max(_VALUES_REPORTED // group.elements, 4)
    first, *others = (group.excess(designs.rows([row]), cases)[0] for row in range(len(designs)))
    cautions = []
    if first.max() <= 0 and reference != group.evaluator:
        order, solved = np.argsort(-first, kind="stable"), count
        with closing(ScenarioGroup(group.prepared, reference)) as confirming:
            for block in confirming.blocks(order[count:]):
                if overtime.is_over:
                    cautions.append(_partly_confirmed(group, reference, solved))
                    break
                first[block] = confirming.excess(designs.rows([0]), block)[0]
                solved += len(block)
    kept = [np.argsort(-first, kind="stable")[:count]]
    kept += [np.argsort(-excess, kind="stable")[: count // 4] for excess in others]
    return np.unique(np.concatenate(kept)), cautions


def _partly_confirmed(group: ScenarioGroup, reference: Evaluator, solved: int) -> Caution:
    return Caution(
        kind="partly_confirmed",
        text=f"{group.evaluator.name} finds that all {group.loading_count:,} cases hold. "
        f"{reference.name} had time for the {solved:,} tightest. To confirm them all, run "
        "`wdnopt evaluate` with this result as the spec's `design`.",
    )
