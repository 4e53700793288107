"""Objectives put to other uses: several weighted into one, and one bounded as a constraint."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, WithJsonSchema, model_validator

from wdnopt_core import (
    AnyObjective,
    Batch,
    Check,
    Constraint,
    Context,
    Floats,
    Goal,
    InputError,
    Margin,
    Objective,
    OffersFailureCosts,
    Options,
    Quantity,
    Score,
    Units,
    under,
)

_Bound = Annotated[str, WithJsonSchema({"type": ["string", "number"]})]

# Sums round, and a design that costs exactly the budget must not break it.
_ROUNDING = 1e-12
# Missing a bound by this share weighs as much as a metre of missing pressure.
_SHARE_LIKE_A_METRE = 0.01


def prepare_part(objective: Objective, context: Context, *place: str | int) -> Score:
    """Prepare an objective that is an option of another component, which `place` leads to."""
    with under(*place):
        return objective.prepare(context)


class Term(Options):
    """One objective in a weighted sum."""

    objective: AnyObjective
    """A name, or a mapping with its options."""
    weight: Annotated[float, Field(gt=0)] = 1.0
    """What one SI unit of it is worth. An objective that is maximised is subtracted."""


class Weighted(Objective):
    """Several objectives as one weighted sum, which is minimised."""

    name = "weighted"

    terms: Annotated[tuple[Term, ...], Field(min_length=1)]
    """Such as `[{objective: cost}, {objective: todini, weight: 2e6}]`."""

    def needs(self) -> frozenset[str]:
        return frozenset().union(*(term.objective.needs() for term in self.terms))

    def prepare(self, context: Context) -> Score:
        parts = [
            (
                term.weight if term.objective.goal.sense == "min" else -term.weight,
                prepare_part(term.objective, context, "terms", number, "objective"),
            )
            for number, term in enumerate(self.terms)
        ]
        return lambda batch: np.sum([weight * score(batch) for weight, score in parts], axis=0)

    def failure_costs(self, context: Context) -> Floats:
        costs = [
            term.weight * term.objective.failure_costs(context)
            for term in self.terms
            if isinstance(term.objective, OffersFailureCosts)
        ]
        return np.asarray(np.sum(costs, axis=0))


class ObjectiveLimit(Constraint):
    """A bound on any objective, such as a budget or a least resilience."""

    name = "objective_limit"

    objective: AnyObjective
    """A name, or a mapping with its options. It need not be among the study's objectives."""
    min: _Bound | None = None
    """The least value, with a unit if the objective has one: `0.4`, `25%`, `5 m`."""
    max: _Bound | None = None
    """The greatest value: `1e6`, `20 L/s`."""

    @model_validator(mode="after")
    def _has_sound_bounds(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError(f"{self.name} needs a `min`, a `max`, or both.")
        self._bounds(Units())
        return self

    @property
    def label(self) -> str:
        return f"{self.objective.label}_limit"

    def needs(self) -> frozenset[str]:
        return self.objective.needs()

    def prepare(self, context: Context) -> Check:
        least, most = self._bounds(context.units)
        if least > most:
            raise InputError(f"`min` is {self.min}, which is above `max`. Swap them.")
        score = prepare_part(self.objective, context, "objective")
        return _Within(score, self.objective.goal, least, most)

    def _bounds(self, units: Units) -> tuple[float, float]:
        goal = self.objective.goal
        return (
            -np.inf if self.min is None else _in_si(self.min, goal, units),
            np.inf if self.max is None else _in_si(self.max, goal, units),
        )


def _in_si(text: str, goal: Goal, units: Units) -> float:
    if goal.dimension is not None and goal.dimension not in ("fraction", "money"):
        return Quantity.parse(text, goal.dimension).si(units)
    try:
        number = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        number = np.nan
    if not np.isfinite(number):
        raise ValueError(f"{text!r} is no value of {goal.name}. Write a plain number, such as 1e6.")
    return number


class _Within(Check):
    def __init__(self, score: Score, goal: Goal, least: float, most: float) -> None:
        self._score, self._goal, self._least, self._most = score, goal, least, most
        size = max(abs(bound) for bound in (least, most) if np.isfinite(bound))
        self._slack = _ROUNDING * size
        self.scale = _SHARE_LIKE_A_METRE * size or 1.0

    def violation(self, batch: Batch) -> Floats:
        value = self._score(batch)
        return np.maximum(np.maximum(self._least - value, value - self._most) - self._slack, 0.0)

    def margins(self, design: Batch) -> list[Margin]:
        value = float(self._score(design)[0])
        if not np.isfinite(value):
            return []
        spare, limit = min((value - self._least, self._least), (self._most - value, self._most))
        return [
            Margin(
                element=f"the design's {self._goal.name}",
                value=value,
                limit=limit,
                spare=spare + self._slack,
                dimension=self._goal.dimension,
            )
        ]
