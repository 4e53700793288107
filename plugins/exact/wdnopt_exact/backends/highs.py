"""Making a HiGHS solver, and running a mixed-integer program in it with reports on the way."""

import math
import time
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from wdnopt_core import Choices, Floats, Ints
from wdnopt_exact.backends.stepping import News, Report
from wdnopt_numerics.highs import quiet_highs

MOST_NODES = 2**31 - 1
_REPORT_SECONDS = 0.1
_NODES_FOR_A_START = 500

Ending = Callable[[Any], bool]
"""From HiGHS's progress, whether to end."""


def set_start(highs: Any, columns: Ints, values: Floats, seconds: float) -> None:
    """Start from a solution in which these columns have these values, if one is found.

    HiGHS would complete a partial start itself, by solving the model with those columns fixed. But
    it gives that smaller problem's bounds to the callbacks, as if they held for the whole.
    """
    lp = highs.getLp()
    if (values < np.take(lp.col_lower_, columns)).any():
        return
    if (values > np.take(lp.col_upper_, columns)).any():
        return
    fixed = quiet_highs(time_limit=seconds, mip_max_nodes=_NODES_FOR_A_START)
    fixed.passModel(lp)
    fixed.changeColsBounds(len(columns), columns.astype(np.int32), values, values)
    fixed.run()
    if fixed.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
        whole = np.array(fixed.getSolution().col_value)
        highs.setSolution(len(whole), np.arange(len(whole), dtype=np.int32), whole)


def run_reporting(
    highs: Any, read: Callable[[Any], Choices], report: Report, *, ending: Ending = lambda _: False
) -> None:
    """Report each better bound and design. `read` turns the columns' values into a design.

    Any start must come from `set_start`, or the bounds may be wrong.
    """
    told, due, carry_on = -math.inf, 0.0, True

    def on_pause(event: Any) -> None:
        nonlocal told, due, carry_on
        if event.data_out.mip_dual_bound > told or time.monotonic() > due:
            told, due = event.data_out.mip_dual_bound, time.monotonic() + _REPORT_SECONDS
            carry_on = report(News(told))
        event.interrupt(not carry_on or ending(event.data_out))

    def on_design(event: Any) -> None:
        nonlocal carry_on
        carry_on = report(News(told, read(event.data_out.mip_solution)))

    highs.cbMipInterrupt.subscribe(on_pause)
    highs.cbMipImprovingSolution.subscribe(on_design)
    highs.run()
    info = highs.getInfo()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        report(News(math.inf))
    elif info.primal_solution_status == highspy.kSolutionStatusFeasible:
        report(News(info.mip_dual_bound, read(highs.getSolution().col_value)))
    else:
        report(News(info.mip_dual_bound))
