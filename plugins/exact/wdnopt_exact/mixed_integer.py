"""A box whose flows are known, as one mixed-integer linear program."""

import math
import time
from collections.abc import Generator
from typing import Any

import highspy
import numpy as np

from wdnopt_core import Choices, Search
from wdnopt_exact.box import Box
from wdnopt_exact.frame import Frame
from wdnopt_exact.program import Program
from wdnopt_exact.simplex import load, quiet_highs
from wdnopt_exact.stepping import News, Report, in_steps

_REPORT_SECONDS = 0.1


class MixedInteger:
    def __init__(self, box: Box, search: Search, gap: float) -> None:
        works = box.works
        self._search = search
        self._program = program = Program(Frame(works, linked=works.arc_count > 0), box)
        self._options = np.arange(len(program.arc), program.weights)
        self._highs = quiet_highs(
            mip_rel_gap=gap,
            time_limit=search.seconds_left,
            mip_max_nodes=min(search.budget.evaluations or 2**31 - 1, 2**31 - 1),
        )
        load(self._highs, program, program.cost, np.arange(program.heads.stop), self._options)
        self._highs.changeObjectiveOffset(works.idle_cost / program.frame.cost_unit)
        if search.archive.feasible:
            frame, best = program.frame, search.archive.choices[0]
            chosen = best[frame.option_variable] == frame.option_number
            self._highs.setSolution(len(chosen), self._options.astype(np.int32), chosen * 1.0)

    @property
    def finished(self) -> bool:
        """Whether it ran to its end, and not to a limit."""
        ends = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible
        return self._highs.getModelStatus() in ends

    def solve(self) -> Generator[News, None, None]:
        return in_steps(self._run)

    def _run(self, report: Report) -> None:
        highs, unit = self._highs, self._program.frame.cost_unit
        told, due, carry_on = -math.inf, 0.0, True

        def on_pause(event: Any) -> None:
            nonlocal told, due, carry_on
            if event.data_out.mip_dual_bound > told or time.monotonic() > due:
                told, due = event.data_out.mip_dual_bound, time.monotonic() + _REPORT_SECONDS
                carry_on = report(News(told * unit))
            event.interrupt(not carry_on)

        def on_design(event: Any) -> None:
            nonlocal carry_on
            carry_on = report(News(told * unit, self._design(event.data_out.mip_solution)))

        highs.cbMipInterrupt.subscribe(on_pause)
        highs.cbMipImprovingSolution.subscribe(on_design)
        highs.run()
        info = highs.getInfo()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            report(News(math.inf))
        elif info.primal_solution_status == highspy.kSolutionStatusFeasible:
            report(News(info.mip_dual_bound * unit, self._design(highs.getSolution().col_value)))

    def _design(self, values: Any) -> Choices:
        shares = self._program.shares(np.asarray(values))
        return np.asarray(shares.argmax(axis=1)[:-1], np.int16)
