"""Moves from designs to their neighbours: the plan's own if it has any, or else blind steps."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdnopt_core import (
    Choices,
    Context,
    Floats,
    Ints,
    OffersMoves,
    OffersPipeChoices,
    PipeChoices,
    Search,
)
from wdnopt_search.steps import Stepper
from wdnopt_search.walks import walks_of


class Proposals(NamedTuple):
    """Moves with lower bounds on their scores, found with no hydraulics."""

    objective: Floats
    violation: Floats | None
    designs: Callable[[Ints], Choices]
    """Writes out some of them."""


class Neighbourhood:
    """It holds only what follows from the plan, so a resumed run makes the same moves."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self._own = search.plan if isinstance(search.plan, OffersMoves) else None
        self._prices = None if self._own else _prices(search.context)

    @cached_property
    def walks(self) -> Ints:
        return walks_of(self.search.plan)

    @cached_property
    def _stepper(self) -> Stepper:
        search = self.search
        stepper = Stepper(search.space, self.walks)
        with compiling(search) as (designs, rows):
            steps = stepper(designs, rows, search.rng)
            steps.designs(rows)
            if self._prices:
                steps.extra_cost(self._prices.cost)
        return stepper

    def neighbours(self, designs: Choices) -> Choices:
        """One for each row."""
        search, rows = self.search, np.arange(len(designs))
        if self._own:
            return self._own.neighbours(designs, search.rng, search.context)
        return self._stepper(designs, rows, search.rng).designs(rows)

    def move(self, designs: Choices, rows: Ints) -> None:
        """Put neighbours in the place of these rows of a contiguous array."""
        if self._own:
            designs[rows] = self.neighbours(designs[rows])
        else:
            self._stepper(designs, rows, self.search.rng).make()

    def propose(self, designs: Choices, objective: Floats, tries: int) -> Proposals:
        """Move i is from design i modulo their count. `objective` is the designs' own."""
        if self._prices:
            parent = np.arange(len(designs))[None].repeat(tries, axis=0).ravel()
            steps = self._stepper(designs, parent, self.search.rng)
            cost = objective.take(parent) + steps.extra_cost(self._prices.cost)
            return Proposals(cost, None, steps.designs)
        moved = self.neighbours(np.tile(designs, (tries, 1)))
        floor = self.search.floor(moved)
        return Proposals(floor.objectives[:, 0], floor.violation, lambda rows: moved[rows])


@contextmanager
def compiling(search: Search) -> Iterator[tuple[Choices, Ints]]:
    """Gives no designs and no rows, to call loops with. The time that they compile is no search."""
    spent = search.seconds
    yield np.empty((0, len(search.space)), np.int16), np.empty(0, np.intp)
    search.seconds = spent


def _prices(context: Context) -> PipeChoices | None:
    """The plan's table of costs, if that is all there is to know of a design before simulating."""
    plan, simulated = context.plan, {"hydraulics", "extended_period"}
    screens = plan.checks() or any(not simulated & each.needs() for each in context.constraints)
    if isinstance(plan, OffersPipeChoices) and context.objectives[0].is_build_cost and not screens:
        return plan.pipe_choices()
    return None
