"""How a spec says what may be done to which pipes."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wdnopt_core import (
    Bools,
    Diameter,
    Id,
    Ids,
    LinkSelection,
    Measured,
    Network,
    Options,
    Quantity,
    Table,
)

Action = Literal[
    "build", "omit", "leave", "clean", "reline", "renew", "replace", "upsize", "duplicate"
]

FOR_NEW_PIPES: frozenset[Action] = frozenset({"build", "omit"})
FROM_CATALOGUE: frozenset[Action] = frozenset({"build", "renew", "replace", "upsize", "duplicate"})
_Money = Annotated[float, Field(ge=0)]


class Treatment(Options):
    """Cleaning or relining: a new roughness, at a price."""

    roughness: Annotated[float, Field(gt=0)] | None = None
    """Afterwards, in the file's own terms."""
    cost: Annotated[Quantity, Measured("per_length")] | None = None
    """Such as `55 per m`, whatever the diameter."""
    table: Table | None = None
    """Or by present diameter, taking the next size up:
    `diameter_mm`, `cost_per_m`, and `roughness` if it varies."""
    bore_loss: Annotated[Quantity, Measured("diameter")] | None = None
    """What a lining takes off the diameter."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.cost is None) == (self.table is None):
            raise ValueError("give either a `cost`, such as `55 per m`, or a `table`.")
        if self.roughness is None and not (self.table and self.table.has("roughness", "diameter")):
            raise ValueError("give the `roughness` that the pipes have afterwards.")
        return self


class Work(Options):
    """What may be done to some pipes."""

    pipes: LinkSelection
    """Which pipes. If several works name a pipe, the last holds."""
    actions: Annotated[tuple[Action, ...], Field(min_length=1)] = ("build",)
    """For new pipes `build` and `omit`;
    for existing ones `leave`, `clean`, `reline`, `renew`, `replace`, `upsize` and `duplicate`."""
    catalogue: Table | None = None
    """In place of the problem's."""
    min_diameter: Diameter | None = None
    """In place of the problem's."""
    max_diameter: Diameter | None = None
    """In place of the problem's."""
    fixed_cost: _Money | None = None
    """In place of the problem's."""
    clean: Treatment | None = None
    """What the action `clean` does and costs."""
    reline: Treatment | None = None
    """What the action `reline` does and costs."""
    together: bool = False
    """Whether these pipes share one decision."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        actions = set(self.actions)
        if actions & FOR_NEW_PIPES and actions - FOR_NEW_PIPES:
            raise ValueError(
                "`build` and `omit` are for new pipes, and the other actions for existing ones. "
                "Put them in separate works."
            )
        for action in ("clean", "reline"):
            if action in actions and getattr(self, action) is None:
                raise ValueError(
                    f"add `{action}: {{roughness: ..., cost: ...}}` to price that action."
                )
            if action not in actions and getattr(self, action) is not None:
                raise ValueError(f"`{action}` is priced but not among the `actions`. Add it there.")
        return self


class Projects(Options):
    """A project is a connected set of works. Along it, the size never falls and rises again."""

    fixed_cost: _Money = 0.0
    """What each project costs to set up, whatever its length."""
    min_length: Annotated[Quantity, Measured("length")] | None = None
    """The least length of pipe in a project."""
    valves: Table | None = None
    """Isolation valves, in the columns `link` and `node`. Works then run from valve to valve."""


class WorkSelection(LinkSelection):
    """A selection of pipes, which may also name projects of an earlier result."""

    projects: Ids | None = None
    """Their numbers in that result, such as `[2, 5]`."""
    of: Table | None = None
    """That result's table of works, such as `results/first/works.csv`."""

    @model_validator(mode="before")
    @classmethod
    def _from_any_selection(cls, value: Any) -> Any:
        return dict(value) if isinstance(value, LinkSelection) else value

    @model_validator(mode="after")
    def _has_both(self) -> Self:
        if (self.projects is None) != (self.of is None):
            raise ValueError("`projects` and `of` go together. Give both.")
        return self

    def mask(self, network: Network, eligible: Bools | None = None, noun: str = "pipe") -> Bools:
        chosen = super().mask(network, eligible, noun)
        if self.of is None or self.projects is None:
            return chosen
        numbers = self.of.text("project")
        for number in (each for each in self.projects if each not in numbers):
            raise self.of.error(f"it has no project {number}. Give a number from projects.csv.")
        pipes = self.of.elements(network.links)[np.isin(numbers, self.projects)]
        return chosen & np.isin(np.arange(len(chosen)), pipes)


class SizingOptions(Options):
    catalogue: Table | None = None
    """The sizes: `diameter_mm` or `diameter_in`, `cost_per_m` or `cost_per_ft`, and optionally
    `roughness`, `replace_cost_per_m`, `duplicate_cost_per_m` and `carbon_per_m`, in kg."""
    pipes: LinkSelection | None = None
    """The new pipes to size. The default is all; or none, where there are `works`."""
    min_diameter: Diameter | None = None
    """The least size that may be laid."""
    max_diameter: Diameter | None = None
    """The greatest size that may be laid."""
    fixed_cost: _Money | None = None
    """Added to the price of each pipe that gets work, or once for pipes that are `together`."""
    price_factors: dict[Id, Annotated[float, Field(gt=0)]] | None = None
    """By a pipe's tag or material, what multiplies its prices for a length: `{highway: 1.8}`."""
    works: tuple[Work, ...] = ()
    """Pipes with actions, a catalogue or size limits of their own, or that share one decision."""
    projects: Projects | None = None
    """If given, the works are grouped into projects."""
    never: WorkSelection | None = None
    """Pipes that get no work, whatever `works` offers."""
    always: WorkSelection | None = None
    """Pipes that must get one of the works that they are offered."""
    count_fixed_pipes: bool = False
    """Whether the pipes that are not decided count in the cost too, at the catalogue's prices."""
