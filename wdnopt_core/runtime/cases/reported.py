"""Which cases a result is drawn from, where all of them would not fit in memory."""

from contextlib import closing

import numpy as np

from wdnopt_core.arrays import Ints
from wdnopt_core.inputs.budget import Budget
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.evaluator import Evaluator
from wdnopt_core.model.description import Caution
from wdnopt_core.runtime.cases.overtime import Overtime
from wdnopt_core.runtime.cases.runner import CaseRunner

_MOST_VALUES, _VALUES_REPORTED = 4_000_000, 800_000
"""Cases × elements: above the first, the second is kept."""
_PASSES = 4


def has_too_many(runner: CaseRunner) -> bool:
    return runner.judge.is_by_case and runner.judge.loading_count * runner.elements > _MOST_VALUES


def search_budget(runner: CaseRunner | None, budget: Budget) -> Budget:
    """Less the time that the result will need to go through so many cases."""
    if runner is None or budget.seconds is None or not has_too_many(runner):
        return budget
    block = next(runner.blocks(np.arange(runner.judge.loading_count)))
    rate = len(block) * runner.simulator(runner.loading_cases(block)).rate
    needed = min(_PASSES * runner.judge.loading_count / rate, budget.seconds / 2)
    return budget.model_copy(update={"seconds": budget.seconds - needed})


def tightest_cases(
    runner: CaseRunner, designs: Batch, reference: Evaluator, overtime: Overtime
) -> tuple[Ints, list[Caution]]:
    """For the first design, and a few for any other. The reference solves as many as it can."""
    cases = np.arange(runner.judge.loading_count)
    count = max(_VALUES_REPORTED // runner.elements, 4)
    first, *others = (runner.excess(designs.rows([row]), cases)[0] for row in range(len(designs)))
    cautions = []
    if first.max() <= 0 and reference != runner.evaluator:
        order, solved = np.argsort(-first, kind="stable"), count
        with closing(CaseRunner(runner.judge, runner.task, reference)) as confirming:
            for block in confirming.blocks(order[count:]):
                if overtime.is_over:
                    cautions.append(_partly_confirmed(runner, reference, solved))
                    break
                first[block] = confirming.excess(designs.rows([0]), block)[0]
                solved += len(block)
    kept = [np.argsort(-first, kind="stable")[:count]]
    kept += [np.argsort(-excess, kind="stable")[: count // 4] for excess in others]
    return np.unique(np.concatenate(kept)), cautions


def _partly_confirmed(runner: CaseRunner, reference: Evaluator, solved: int) -> Caution:
    return Caution(
        kind="partly_confirmed",
        text=f"{runner.evaluator.name} finds that all {runner.judge.loading_count:,} cases hold. "
        f"{reference.name} had time for the {solved:,} tightest. To confirm them all, run "
        "`wdnopt evaluate` with this result as the spec's `design`.",
    )
