"""Structure that a plan may offer, and that a solver may use. Test with `isinstance(plan, ...)`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Floats, Ints

if TYPE_CHECKING:
    from wdnopt_core.interfaces.batch import Batch
    from wdnopt_core.interfaces.context import Context
    from wdnopt_core.model.description import Description
    from wdnopt_core.runtime.searching.search import Search


@runtime_checkable
class OffersMoves(Protocol):
    """A plan that knows which small changes to a design are worth trying."""

    def neighbours(self, choices: Choices, rng: np.random.Generator, context: "Context") -> Choices:
        """For each row, one random design close to it that is worth trying. Keeps no state."""


@runtime_checkable
class OffersStarts(Protocol):
    """A plan that can propose good designs for a search to start from."""

    def starts(self, search: "Search") -> Choices:
        """Promising designs, best first, possibly none. It may spend some of the budget."""


@runtime_checkable
class OffersWorks(Protocol):
    """A plan whose works can be left out one at a time, to show why each is needed."""

    def undone(self, choice: Choices) -> Mapping[str, Choices]:
        """For each `id` in the plan's table "works" that can be left out: the design without it.

        The study adds to that table the case and the element that then fail.
        """


@runtime_checkable
class OffersSimpler(Protocol):
    """A plan that can remove needless detail from the best design after the search."""

    negligible: float
    """The share of the first objective that a simpler design may lose."""

    def simpler(self, choice: Choices) -> Choices:
        """Designs like this one that a user would rather have, possibly none.

        After the search, the study takes the first that holds and is as good, and asks again.
        """


@runtime_checkable
class OffersComparison(Protocol):
    """A plan that reports what a design changes over the whole period, such as the water saved."""

    def compared(self, choice: Choices, before: "Batch", after: "Batch") -> "Description":
        """Tables and figures from two runs over `Baseline.over_period`, matched by id.

        `before` has no works. `after` has the whole design, with the works of every problem.
        """


@runtime_checkable
class OffersLaidPipes(Protocol):
    """A plan that lays pipes, which then burst less often than those that they replace."""

    def laid(self, choices: Choices) -> Bools:
        """By design and pipe of `Levers.pipes`: whether it is a new one."""


@runtime_checkable
class OffersFailureCosts(Protocol):
    """An objective that is its `Search.floor`, plus a cost for what fails in `Context.backlog`."""

    def failure_costs(self, context: "Context") -> Floats:
        """By stage and entry: what it adds to the objective if the entry fails in that stage."""


@dataclass(frozen=True, eq=False)
class PipeChoices:
    """A plan in which each pipe's option is one variable's value, and costs add up."""

    variable: Ints
    """For each of `Levers.pipes`, the variable whose value is its option."""
    cost: Floats
    """Shape (variables, options), padded like the levers."""
    fixed_cost: float = 0.0


@runtime_checkable
class OffersPipeChoices(Protocol):
    """A plan that is a table of options for pipes, which exact solvers can read."""

    def pipe_choices(self) -> PipeChoices: ...


@dataclass(frozen=True, eq=False)
class LinearModel:
    """The whole study as a mixed-integer linear model in Pyomo, minimising its one objective."""

    model: Any
    read: Callable[[], Choices]
    """The choice that the model's variables now hold."""
    requirements: Mapping[str, Any]
    """Constraint blocks by an engineer's name for them, to relax in turn when it is infeasible."""
    hold: Callable[[Choices], None] | None = None
    """Sets the model's integer variables to a choice, so that a solver can start from it."""


@runtime_checkable
class OffersLinearModel(Protocol):
    """A plan that can be written as a mixed-integer linear programme, for the solver `milp`."""

    def linear_model_refusal(self, context: "Context") -> str | None:
        """The objective or constraint that the model cannot hold, if any. Imports nothing heavy."""

    def linear_model(self, context: "Context") -> LinearModel: ...
