"""A box whose flows are known, as one mixed-integer linear program."""

from collections.abc import Generator
from typing import Any

import highspy
import numpy as np

from wdnopt_core import Choices, Search
from wdnopt_exact.box import Box
from wdnopt_exact.frame import Frame
from wdnopt_exact.highs import MOST_NODES, quiet_highs, run_reporting
from wdnopt_exact.program import Program
from wdnopt_exact.simplex import load
from wdnopt_exact.stepping import News, Report, in_steps


class MixedInteger:
    def __init__(self, box: Box, search: Search, gap: float) -> None:
        works = box.works
        self._search = search
        self._program = program = Program(Frame(works, linked=works.arc_count > 0), box)
        self._options = np.arange(len(program.arc), program.weights)
        self._highs = quiet_highs(
            mip_rel_gap=gap,
            time_limit=search.seconds_left,
            mip_max_nodes=min(search.budget.evaluations or MOST_NODES, MOST_NODES),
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
        unit = self._program.frame.cost_unit
        run_reporting(
            self._highs, self._design, lambda news: report(News(news.bound * unit, news.design))
        )

    def _design(self, values: Any) -> Choices:
        shares = self._program.shares(np.asarray(values))
        return np.asarray(shares.argmax(axis=1)[:-1], np.int16)
