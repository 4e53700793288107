"""Objectives and constraints: how candidates are judged."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Annotated, ClassVar, Literal, Protocol, runtime_checkable

import numpy as np
from pydantic import Field

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.component import Component
from wdnopt_core.interfaces.context import Context
from wdnopt_core.model.description import Description, Goal, Margin
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.units import Dimension

Score = Callable[[Batch], Floats]
"""One number a candidate. It may be called from several threads at once."""


@runtime_checkable
class DetailedScore(Protocol):
    """A `Score` that simulates cases of its own, and shows in the result what it found."""

    extra_cases: int
    """How many steady cases it solves for each candidate, so that a search can plan its time."""

    def layers(self, design: Batch) -> Description:
        """Map layers for a solved design. Every point on a front has these."""

    def describe(self, design: Batch) -> Description:
        """Tables, figures and cautions for the design that is shown."""


class Criterion(Component, ABC):
    def needs(self) -> frozenset[str]:
        """What the study must supply: "hydraulics", "extended_period", "water_age", or a name in
        the plan's `provides`.

        One that needs none of the first three is scored first, and can spare a simulation.
        """
        return frozenset({"hydraulics"})


class Objective(Criterion):
    """A number to make small or large. Subclass it, and give it a `name` and `prepare`.

    Examples:
        >>> from wdnopt_core import Objective, run
        >>> class TopSpeed(Objective):
        ...     name = "top_speed"
        ...     dimension = "velocity"
        ...
        ...     def prepare(self, context):
        ...         return lambda batch: batch.velocity.max(axis=(1, 2))
        >>> budget = {"evaluations": 1000}
        >>> result = run("specs/two_loop.yaml", objectives=[TopSpeed()], budget=budget)
        >>> list(result.best.objectives)
        ['top_speed']
    """

    kind = "objective"
    sense: ClassVar[Literal["min", "max"]] = "min"
    dimension: ClassVar[Dimension | None] = None
    """If set, values are SI, and are shown in the file's units."""
    unit: ClassVar[str] = ""
    """The label of a value that has no dimension."""

    @property
    def goal(self) -> Goal:
        """Override this where the sense or the unit depends on the options."""
        return Goal(name=self.label, sense=self.sense, dimension=self.dimension, unit=self.unit)

    @property
    def is_build_cost(self) -> bool:
        """Whether the value is exactly `Batch.cost`, which exact models can minimise."""
        return False

    @abstractmethod
    def prepare(self, context: Context) -> Score:
        """The function that scores a batch, with the natural sign. Raise InputError to refuse."""


class Check(ABC):
    """A constraint made ready for one study."""

    scale: float = 1.0
    """A violation about as bad as one metre of missing pressure. Totals divide by it."""
    is_simulated: bool = True
    """A plan's own check sets this to False if it reads no hydraulics."""

    @abstractmethod
    def violation(self, batch: Batch) -> Floats:
        """How far each candidate is from holding: 0 if it holds, and never negative."""

    def margins(self, design: Batch) -> list[Margin]:
        """For a batch of one: every element that breaks it or, if none does, the nearest to."""
        excess = float(self.violation(design)[0])
        return (
            [Margin(element="the design", value=excess, limit=0, spare=-excess)] if excess else []
        )


class CaseCheck(Check):
    """A check that must hold in each of many cases, and judges each by itself.

    A search is then scored in the few cases that govern, and its best designs in all of them.
    """

    own_cases: int = 0
    """How many cases it has of its own, such as power cuts, which it simulates itself.

    With none, its cases are the steady ones of the loading that it was prepared against.
    """

    def own_case_name(self, case: int) -> str:
        """Such as "a power cut from time 7:00". The default is the constraint's name."""
        return ""

    def own_case_loading(self, case: int) -> Loading | None:
        """The loading of an own case that is a steady state, for a solver to be guided by."""
        return None

    @abstractmethod
    def by_case(self, batch: Batch, cases: Ints) -> Floats:
        """Shape (candidates, cases): the violation; or, where it holds, minus what is to spare.

        The batch is solved in just these cases. With `own_cases`, it is solved over the study's
        period, or else in one or more of its steady cases.
        """

    def violation(self, batch: Batch) -> Floats:
        cases = np.arange(self.own_cases or len(batch.task.loading.cases))
        return np.asarray(self.by_case(batch, cases).clip(min=0).sum(axis=1))


class Constraint(Criterion):
    """What every design must meet. `prepare` returns the `Check` that judges candidates.

    For a limit at each node or link, subclass `LimitConstraint` instead.

    Examples:
        >>> from wdnopt_core import Check, Constraint, run
        >>> class WithinBudget(Check):
        ...     def violation(self, batch):
        ...         return (batch.cost - 100_000).clip(min=0)
        >>> class Affordable(Constraint):
        ...     name = "affordable"
        ...
        ...     def prepare(self, context):
        ...         return WithinBudget()
        >>> budget = {"evaluations": 2000}
        >>> result = run("specs/two_loop.yaml", constraints=[Affordable()], budget=budget)
        >>> result.best.objectives["cost"] <= 100_000
        True
    """

    kind = "constraint"

    by_year: Annotated[int, Field(ge=0)] | None = None
    """With `phases`: the year from which it must hold. Until then, no worse than today will do."""

    def is_deferred_in(self, year: int) -> bool:
        """Whether a phase in this year comes before `by_year`."""
        return self.by_year is not None and year < self.by_year

    @abstractmethod
    def prepare(self, context: Context) -> Check:
        """Raise InputError to refuse."""
