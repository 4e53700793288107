"""Solving programs with HiGHS, from a like program's basis and with only the columns that matter."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from wdnopt_core import Floats, Ints
from wdnopt_exact.program import Prices, Program

_STATUSES = np.array([highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic], object)
_PRIMAL = 4
_COLUMNS_A_ROW = 3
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
    start: Start
    optimal: bool


def quiet_highs(**options: Any) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def load(
    highs: Any, program: Program, objective: Floats, columns: Ints, integer: Ints | None = None
) -> None:
    """Give HiGHS these columns of a program."""
    matrix = program.matrix[:, columns]
    integrality = np.zeros(len(objective), np.int32)
    if integer is not None:
        integrality[integer] = 1
    highs.passModel(
        len(columns), matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kColwise), 1, 0.0,
        objective[columns], program.lower[columns], program.upper[columns],
        program.frame.lower, program.row_upper,
        matrix.indptr, matrix.indices, matrix.data, integrality[columns],
    )  # fmt: skip


class Simplex:
    def __init__(self) -> None:
        self._highs = quiet_highs(
            presolve="off", simplex_strategy=_PRIMAL, simplex_scale_strategy=0
        )

    def solve(
        self, program: Program, objective: Floats, start: Start | None, enough: float = np.inf
    ) -> Solution:
        """Minimise, or stop once the bound reaches `enough`."""
        highs = self._highs
        columns = self._begin(program, objective, start)
        while True:
            highs.run()
            answer = highs.getSolution()
            duals = np.nan_to_num(np.array(answer.row_dual))
            prices = program.priced(duals, objective)
            reduced = objective - duals @ program.matrix
            reduced[columns] = 0
            wanted = np.flatnonzero((reduced < -_NEGLIGIBLE) & (program.upper > 0))
            if prices.least >= enough or not len(wanted):
                break
            if len(wanted) > len(duals):
                wanted = wanted[
                    prices.excess[wanted]
                    <= np.partition(prices.excess[wanted], len(duals))[len(duals)]
                ]
            added = program.matrix[:, wanted]
            highs.addCols(
                len(wanted), objective[wanted], program.lower[wanted], program.upper[wanted],
                added.nnz, added.indptr[:-1], added.indices, added.data,
            )  # fmt: skip
            columns = np.concatenate([columns, wanted])
        values = np.zeros(len(objective))
        values[columns] = answer.col_value
        basic = highs.getBasicVariables()[1]
        start = Start(program.keys[columns[basic[basic >= 0]]], -1 - basic[basic < 0], duals)
        return Solution(
            prices, values, start, highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        )

    def _begin(self, program: Program, objective: Floats, start: Start | None) -> Ints:
        highs, wanted = self._highs, np.ones(len(objective), np.bool_)
        if start is None:
            load(highs, program, objective, columns := np.flatnonzero(wanted))
            return columns
        basic = np.zeros(len(objective), np.bool_)
        basic[np.searchsorted(program.keys, start.keys)] = True
        if program.weights > (count := int(_COLUMNS_A_ROW * len(start.duals))):
            excess = program.priced(start.duals, objective).excess
            wanted[: program.weights] = excess <= np.partition(excess, count)[count]
        columns = np.flatnonzero(wanted | basic)
        load(highs, program, objective, columns)
        basis, slack = highspy.HighsBasis(), np.zeros(len(start.duals), np.intp)
        slack[start.rows] = 1
        basis.col_status = _STATUSES[basic[columns].astype(np.intp)].tolist()
        basis.row_status = _STATUSES[slack].tolist()
        basis.alien = True
        highs.setBasis(basis)
        return columns
