"""A box whose flows are known, as one mixed-integer linear program."""

from collections.abc import Generator
from typing import Any

import highspy
import numpy as np

from wdnopt_core import Choices, Search
from wdnopt_exact.backends.highs import MOST_NODES, run_reporting, set_start
from wdnopt_exact.backends.stepping import News, Report, in_steps
from wdnopt_exact.linear.column_generation import load
from wdnopt_exact.linear.program import Program
from wdnopt_exact.linear.template import Template
from wdnopt_exact.model.box import Box
from wdnopt_numerics.highs import quiet_highs


class MixedInteger:
    def __init__(self, box: Box, search: Search, gap: float) -> None:
        works = box.works
        self._search = search
        self._program = program = Program(Template(works, linked=works.arc_count > 0), box)
        self._options = np.arange(len(program.arc), program.weights)
        self._highs = quiet_highs(
            mip_rel_gap=gap,
            time_limit=search.seconds_left,
            mip_max_nodes=min(search.budget.evaluations or MOST_NODES, MOST_NODES),
        )
        load(self._highs, program, program.cost, np.arange(program.heads.stop), self._options)
        self._highs.changeObjectiveOffset(works.idle_cost / program.template.cost_unit)
        if search.archive.feasible:
            template, best = program.template, search.archive.choices[0]
            chosen = best[template.option_variable] == template.option_number
            set_start(self._highs, self._options, chosen * 1.0, search.seconds_left / 2)

    @property
    def finished(self) -> bool:
        """Whether it ran to its end, and not to a limit."""
        ends = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible
        return self._highs.getModelStatus() in ends

    def solve(self) -> Generator[News, None, None]:
        return in_steps(self._run)

    def _run(self, report: Report) -> None:
        unit = self._program.template.cost_unit
        run_reporting(
            self._highs, self._design, lambda news: report(News(news.bound * unit, news.design))
        )

    def _design(self, values: Any) -> Choices:
        shares = self._program.shares(np.asarray(values))
        return np.asarray(shares.argmax(axis=1)[:-1], np.int16)
