"""A problem's Pyomo model as a matrix, for HiGHS to solve with callbacks."""

import math
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from wdnopt_core import Choices, Floats, LinearModel
from wdnopt_exact.backends.highs import set_start
from wdnopt_numerics.highs import quiet_highs

_WHOLE = 1e-4
# What breaking a relaxed row by one unit costs, in units of the dearest variable.
_BREACH_PRICE = 100


class Matrix:
    def __init__(self, linear: LinearModel) -> None:
        self._linear = linear
        self._variables = variables = list(linear.model.component_data_objects(pyo.Var))
        self._column = {id(variable): column for column, variable in enumerate(variables)}
        self._integers = np.flatnonzero([each.is_integer() for each in variables]).astype(np.int32)
        rows = list(linear.model.component_data_objects(pyo.Constraint, active=True))
        self._row = {id(row): number for number, row in enumerate(rows)}

        (objective,) = linear.model.component_data_objects(pyo.Objective, active=True)
        columns, costs, offset = self._terms(objective.expr)
        self._costs = np.zeros(len(variables))
        self._costs[columns] = costs
        self._lp = lp = highspy.HighsLp()
        lp.num_col_, lp.num_row_ = len(variables), len(rows)
        lp.col_cost_, lp.offset_ = self._costs, offset
        lp.col_lower_, lp.col_upper_ = _limits(variables)
        lp.integrality_ = [highspy.HighsVarType(int(each.is_integer())) for each in variables]
        terms = [self._terms(row.body) for row in rows]
        lp.row_lower_, lp.row_upper_ = _limits(rows) - [constant for *_, constant in terms]
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        lp.a_matrix_.start_ = np.cumsum([0, *(len(columns) for columns, *_ in terms)])
        lp.a_matrix_.index_ = [column for columns, *_ in terms for column in columns]
        lp.a_matrix_.value_ = [value for _, values, _ in terms for value in values]

    def load(self, highs: Any) -> None:
        highs.passModel(self._lp)

    def relax(self, highs: Any, requirement: str) -> None:
        """Let a requirement's rows be broken, at a price that keeps the breach small."""
        block = self._linear.requirements[requirement]
        is_rows = block.ctype is pyo.Constraint
        rows = block.values() if is_rows else block.component_data_objects(pyo.Constraint)
        price = _BREACH_PRICE * (np.abs(self._costs).max() or 1.0)
        for row in rows:
            for sign, limit in ((1.0, row.lb), (-1.0, row.ub)):
                if limit is not None:
                    number = np.array([self._row[id(row)]], np.int32)
                    highs.addCol(price, 0, np.inf, 1, number, np.array([sign]))

    def round_counts(self, highs: Any, seconds: float) -> None:
        """Narrow each integer that is not binary to the whole numbers that the relaxation allows.

        HiGHS's presolve drops a variable that only adds up others, and with it this rounding.
        """
        relaxed = quiet_highs(solve_relaxation=True, time_limit=seconds)
        lp = highs.getLp()
        lp.col_cost_, lp.offset_ = np.zeros(lp.num_col_), 0
        relaxed.passModel(lp)
        for column in (each for each in self._integers if not self._variables[each].is_binary()):
            limits = [lp.col_lower_[column], lp.col_upper_[column]]
            for side, sign in enumerate((1, -1)):
                relaxed.changeColCost(column, sign)
                relaxed.run()
                if relaxed.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                    limits[side] = sign * math.ceil(relaxed.getObjectiveValue() - _WHOLE)
            relaxed.changeColCost(column, 0)
            highs.changeColBounds(column, *limits)

    def start_from(self, highs: Any, choice: Choices, seconds: float) -> None:
        """If the model can take a start. HiGHS fills in the other variables."""
        if self._linear.hold is None:
            return
        for variable in self._variables:
            variable.value = None
        self._linear.hold(choice)
        held = [column for column in self._integers if self._variables[column].value is not None]
        values = [self._variables[column].value for column in held]
        set_start(highs, np.array(held, np.intp), np.array(values, np.float64), seconds)

    def choice(self, values: Floats) -> Choices:
        for variable, value in zip(self._variables, values, strict=False):
            variable.set_value(float(value), skip_validation=True)
        return self._linear.read()

    def _terms(self, expression: Any) -> tuple[list[int], list[float], float]:
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise ValueError(f"the problem's model is not linear: {expression}")
        columns = [self._column[id(variable)] for variable in terms.linear_vars]
        return columns, list(terms.linear_coefs), float(terms.constant)


def _limits(components: list[Any]) -> Floats:
    """Shape (lower and upper, components)."""
    lower = [-np.inf if each.lb is None else each.lb for each in components]
    upper = [np.inf if each.ub is None else each.ub for each in components]
    return np.array([lower, upper], np.float64)
