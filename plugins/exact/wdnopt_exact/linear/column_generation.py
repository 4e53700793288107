"""Solving programs with HiGHS, from a like one's basis and with only the columns that matter."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from wdnopt_core import Bools, Floats, Ints
from wdnopt_exact.linear.program import Prices, Program
from wdnopt_numerics.highs import LinearProgramme, quiet_highs

_STATUSES = np.array([highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic], object)
_PRIMAL = 4
_COLUMNS_A_ROW = 3
_ITERATIONS_A_ROUND = 2000
_MOST_ROUNDS = 1000
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, eq=False)
class Start:
    """What a solved program hands on to the next."""

    keys: Ints
    """Of the basic columns."""
    rows: Ints
    """Those whose slack is basic."""
    duals: Floats


@dataclass(frozen=True, eq=False)
class Solution:
    prices: Prices
    values: Floats
    start: Start | None
    optimal: bool


def load(
    highs: Any, program: Program, objective: Floats, columns: Ints, integer: Ints | None = None
) -> None:
    """Give HiGHS these columns of a program."""
    is_whole = np.isin(columns, () if integer is None else integer)
    LinearProgramme(
        objective[columns], program.matrix[:, columns], program.template.lower, program.row_upper,
        program.lower[columns], program.upper[columns], is_whole,
    ).load(highs)  # fmt: skip


class ColumnGeneration:
    """It asks `stopping` now and then, and if so told gives the best prices that it has had."""

    def __init__(self, stopping: Callable[[], bool] = lambda: False) -> None:
        self._stopping = stopping
        self._highs = quiet_highs(
            presolve="off",
            simplex_strategy=_PRIMAL,
            simplex_scale_strategy=0,
            simplex_iteration_limit=_ITERATIONS_A_ROUND,
        )

    def solve(
        self, program: Program, objective: Floats, start: Start | None, enough: float = np.inf
    ) -> Solution:
        """Minimise, or stop once the bound reaches `enough`."""
        highs, statuses = self._highs, highspy.HighsModelStatus
        best = program.priced(start.duals if start else np.zeros(len(program.row_upper)), objective)
        columns = self._begin(program, objective, start, best)
        for _ in range(_MOST_ROUNDS):
            highs.run()
            answer, status = highs.getSolution(), highs.getModelStatus()
            if not (answer.dual_valid and answer.value_valid):
                return Solution(best, np.zeros(len(objective)), start, optimal=False)
            duals = np.array(answer.row_dual)
            prices, reduced = program.priced(duals, objective), program.reduced(duals, objective)
            best = prices if prices.least >= best.least else best
            reduced[columns] = 0
            wanted = np.flatnonzero(
                (reduced[: program.weights] < -_NEGLIGIBLE) & np.isfinite(prices.excess)
            )
            done = not len(wanted) and status != statuses.kIterationLimit
            if done or best.least >= enough or self._stopping():
                break
            if len(wanted) and status != statuses.kIterationLimit:
                wanted = wanted[_among_least(prices.excess[wanted], len(duals))]
                self._add(program, objective, wanted)
                columns = np.concatenate([columns, wanted])
        values = np.zeros(len(objective))
        values[columns[: len(answer.col_value)]] = answer.col_value
        basic = highs.getBasicVariables()[1]
        start = Start(program.keys[columns[basic[basic >= 0]]], -1 - basic[basic < 0], duals)
        return Solution(best, values, start, done and status == statuses.kOptimal)

    def _begin(
        self, program: Program, objective: Floats, start: Start | None, prices: Prices
    ) -> Ints:
        """Load the weights that look cheap at these prices, and give the columns loaded."""
        wanted, basic = np.ones(len(objective), np.bool_), np.zeros(len(objective), np.bool_)
        wanted[: program.weights] = _among_least(prices.excess, _COLUMNS_A_ROW * len(prices.by_row))
        if start is not None:
            # A column that has gone gives its place in the basis to the next.
            basic[np.searchsorted(program.keys, start.keys)] = True
        columns = np.flatnonzero(wanted | basic)
        load(self._highs, program, objective, columns)
        if start is not None:
            basis, slack = highspy.HighsBasis(), np.zeros(len(start.duals), np.intp)
            slack[start.rows] = 1
            basis.col_status = _STATUSES[basic[columns].astype(np.intp)].tolist()
            basis.row_status = _STATUSES[slack].tolist()
            basis.alien = True
            self._highs.setBasis(basis)
        return columns

    def _add(self, program: Program, objective: Floats, columns: Ints) -> None:
        added = program.matrix[:, columns]
        self._highs.addCols(
            len(columns), objective[columns], program.lower[columns], program.upper[columns],
            added.nnz, added.indptr[:-1], added.indices, added.data,
        )  # fmt: skip


def _among_least(values: Floats, count: int) -> Bools:
    count = min(count, len(values) - 1)
    return np.asarray(values <= np.partition(values, count)[count])
