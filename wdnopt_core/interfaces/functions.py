"""Plain functions as objectives and constraints."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PlainSerializer

from wdnopt_core.arrays import Floats
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.criteria import Check, Constraint, Criterion, Objective, Score
from wdnopt_core.model.description import Goal

Function = Callable[[Batch], ArrayLike]


def _name(function: Function) -> str:
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


class _FunctionCriterion(Criterion):
    name = "function"
    function: Annotated[Function, PlainSerializer(_name)]
    called: str

    @property
    def label(self) -> str:
        return self.called


class _FunctionObjective(_FunctionCriterion, Objective):
    aim: Goal

    @property
    def goal(self) -> Goal:
        return self.aim

    def prepare(self, context: Context) -> Score:
        return lambda batch: np.asarray(self.function(batch), dtype=np.float64)


class _FunctionCheck(Check):
    def __init__(self, function: Function) -> None:
        self._function = function

    def violation(self, batch: Batch) -> Floats:
        excess = np.asarray(self._function(batch))
        if excess.dtype == np.bool_:
            raise TypeError("return how far each candidate is from holding, not True or False")
        return np.maximum(excess.astype(np.float64), 0.0)


class _FunctionConstraint(_FunctionCriterion, Constraint):
    def prepare(self, context: Context) -> Check:
        return _FunctionCheck(self.function)


def objective(
    function: Function,
    *,
    name: str | None = None,
    sense: Literal["min", "max"] = "min",
    unit: str = "",
) -> Objective:
    """An objective from a function that gives one number for each candidate of a batch."""
    goal = Goal(name=name or _name(function), sense=sense, unit=unit)
    return _FunctionObjective(function=function, called=goal.name, aim=goal)


def constraint(function: Function, *, name: str | None = None) -> Constraint:
    """A constraint from a function that gives each candidate's excess: 0 or less holds."""
    return _FunctionConstraint(function=function, called=name or _name(function))
