"""One run of `milp`: the tree search and, if nothing is feasible, the search for a fix."""

import math
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from typing import Any

import highspy

from wdnopt_core import LinearModel, Search, listing
from wdnopt_exact.backends.highs import MOST_NODES, Ending, run_reporting
from wdnopt_exact.backends.stepping import News, in_steps
from wdnopt_exact.milp.matrix import Matrix
from wdnopt_numerics.highs import quiet_highs

_FIRST_REVIEW = 500
_SMALL_GAIN = 0.2
_NODES_FOR_A_MEND = 2000
_INFEASIBLE = highspy.HighsModelStatus.kInfeasible


class MilpRun:
    def __init__(self, linear: LinearModel, search: Search, gap: float) -> None:
        self._requirements = list(linear.requirements)
        self._matrix = Matrix(linear)
        self._search = search
        self._gap = gap

    def steps(self) -> Iterator[None]:
        search, budget = self._search, self._search.budget
        highs = self._highs(search.seconds_left, budget.evaluations or MOST_NODES)
        for news in self._solving(highs, _Stall() if budget.is_unlimited else lambda _: False):
            if math.isfinite(news.bound):
                search.prove(news.bound)
            yield None
        if highs.getModelStatus() == _INFEASIBLE and not search.archive.feasible:
            search.prove(math.inf)
            yield from self._find_mends()

    def _find_mends(self) -> Iterator[None]:
        """Relax each requirement in turn. The designs found are the closest designs."""
        fixes, undecided = [], list(self._requirements)
        try:
            for number, name in enumerate(self._requirements):
                share = self._search.seconds_left / min(len(self._requirements) - number, 2)
                highs = self._highs(share, _NODES_FOR_A_MEND, relaxed=name)
                for news in self._solving(highs, _has_design):
                    if news.design is not None and name in undecided:
                        fixes.append(name)
                        undecided.remove(name)
                    yield None
                if highs.getModelStatus() == _INFEASIBLE:
                    undecided.remove(name)
        finally:
            self._search.context.note(_mend(fixes, undecided))

    def _highs(self, seconds: float, nodes: int, relaxed: str | None = None) -> Any:
        highs = quiet_highs(
            mip_rel_gap=self._gap,
            # Strong branching is slow on these models, and the time is better spent on nodes.
            mip_pscost_minreliable=2,
            mip_max_nodes=min(nodes, MOST_NODES),
            random_seed=int(self._search.rng.integers(2**31 - 1)),
        )
        self._matrix.load(highs)
        if relaxed is not None:
            self._matrix.relax(highs, relaxed)
        self._matrix.round_counts(highs, seconds / 10)
        if len(self._search.archive):
            self._matrix.start_from(highs, self._search.archive.choices[0], seconds / 2)
        highs.setOptionValue("time_limit", min(seconds, self._search.seconds_left))
        return highs

    def _solving(self, highs: Any, ending: Ending) -> Iterator[News]:
        """Yields news now and then, and scores each design that turns up."""
        run = partial(run_reporting, highs, self._matrix.choice, ending=ending)
        with closing(in_steps(run)) as reports:
            for news in reports:
                if news.design is not None:
                    self._search.evaluate(news.design[None])
                yield news


class _Stall:
    """Counted in nodes, never in seconds, so that a run with no budget repeats."""

    def __init__(self) -> None:
        self._due, self._gap, self._stalled = _FIRST_REVIEW, math.inf, False

    def __call__(self, progress: Any) -> bool:
        if progress.mip_node_count >= self._due:
            gap, self._due = progress.mip_gap, 2 * progress.mip_node_count
            if math.isfinite(gap):
                self._stalled |= gap > (1 - _SMALL_GAIN) * self._gap
            else:
                self._stalled |= self._due > 200 * _FIRST_REVIEW
            self._gap = gap
        return self._stalled


def _has_design(progress: Any) -> bool:
    return math.isfinite(progress.mip_primal_bound)


def _mend(fixes: list[str], undecided: list[str]) -> str:
    unknown = f" The budget left it open for {listing(undecided)}." if undecided else ""
    if fixes:
        return f"Relaxing {' or '.join(fixes)} would make it feasible.{unknown}"
    if undecided:
        return f"No single requirement was found whose relaxation would make it feasible.{unknown}"
    return "Relaxing any one requirement leaves it infeasible: several must give way."
