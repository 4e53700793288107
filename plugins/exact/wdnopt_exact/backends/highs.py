"""Making a HiGHS solver, and running a mixed-integer program in it with reports on the way."""

import math
import time
from collections.abc import Callable
from typing import Any

import highspy

from wdnopt_core import Choices
from wdnopt_exact.backends.stepping import News, Report

MOST_NODES = 2**31 - 1
_REPORT_SECONDS = 0.1

Ending = Callable[[Any], bool]
"""From HiGHS's progress, whether to end."""


def quiet_highs(**options: Any) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def run_reporting(
    highs: Any, read: Callable[[Any], Choices], report: Report, *, ending: Ending = lambda _: False
) -> None:
    """Report each better bound and design. `read` turns the columns' values into a design."""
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
