"""What components are told when they prepare."""

from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.inputs.budget import Budget
from wdnopt_core.interfaces.backlog import Backlog
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.problem import Plan, Problem
from wdnopt_core.interfaces.scenario import Baseline, Scenario
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.head_loss import HeadLoss
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.network import Network
from wdnopt_core.model.units import Units

if TYPE_CHECKING:
    from wdnopt_core.interfaces.criteria import Constraint, Objective
    from wdnopt_core.interfaces.limit import Limit, Measure

_Block = TypeVar("_Block", bound=Sized)
_Found = TypeVar("_Found")
_MOST_VALUES = 4_000_000


class Site(Protocol):
    """The user's network and the means to look into it, before any variable exists."""

    @property
    def network(self) -> Network: ...

    @property
    def constraints(self) -> "tuple[Constraint, ...]":
        """The study's constraints, unprepared, for a problem that shapes its moves to them."""

    @property
    def objectives(self) -> "tuple[Objective, ...]":
        """The objectives that the spec names, unprepared."""

    @property
    def problems(self) -> "tuple[Problem, ...]":
        """The study's problems: one, unless the spec lists several."""

    @property
    def start_offset(self) -> int:
        """The seconds of the file's run that the study's `conditions` skip."""

    @property
    def out_of_service(self) -> Mapping[str, Sequence[tuple[float, float]]]:
        """By link: from and to which second of the run `conditions` close it, as `network` has."""

    @property
    def baseline(self) -> Baseline:
        """Today's network, and that with no works, under the study's loading."""

    def edited(self, edits: Edits) -> Network:
        """The user's network with these changes, written and read again. Link indices may shift."""

    def damped_if_needed(self, edits: Edits) -> Edits:
        """With damping, if the network fails to converge within a week, and that cures it."""

    def simulate(self, network: Network | None = None, loading: Loading | None = None) -> Batch:
        """A batch of one: a network as it stands, solved by the reference evaluator.

        The default loading is the study's. With no arguments, it is `baseline.no_works`.
        """

    def simulator(
        self, plan: Plan, loading: Loading | None, edits: Edits
    ) -> Callable[[Batch], Batch]:
        """See `Context.simulator`."""

    def in_blocks(
        self,
        work: Callable[[_Block], _Found],
        blocks: Sequence[_Block],
        noun: str,
        *,
        threads: bool,
    ) -> list[_Found]:
        """What `work` gives for each block. If that takes long, it shows progress and heeds Ctrl-C.

        Args:
            work: It should take under a second for one block.
            blocks: Each is some of the things to solve.
            noun: What those are called, such as "bursts".
            threads: Whether the study's workers may share the blocks, as threads.
        """

    def note(self, message: str) -> None:
        """Tell the user something, in the summary and the result."""


@dataclass(frozen=True, eq=False)
class Context:
    """The study as assembled: what objectives, constraints and solvers prepare against."""

    site: Site
    plan: Plan
    loading: Loading
    head_loss: HeadLoss
    """The formula in force, with the user's own constants if any were given."""
    objectives: "tuple[Objective, ...]" = ()
    constraints: "tuple[Constraint, ...]" = ()
    """All of them, those of single loading cases too."""
    limits: "tuple[Limit, ...]" = ()
    """The algebraic form of each `LimitConstraint`, with one row for each loading case."""
    budget: Budget = field(default_factory=Budget)
    rate: float = 1e6
    """Roughly how many candidates one core scores a second. It is never measured, so it repeats."""
    scenarios: Sequence[Scenario] = ()
    """For a solver: all that a design must hold in, numbered as in `Search.excess`.

    The first are those of `loading`.
    """
    backlog: Backlog | None = None
    """What fails today, if a limit has a `by_year`. Ask it nothing during `prepare`."""

    @property
    def network(self) -> Network:
        return self.plan.network

    @property
    def units(self) -> Units:
        return self.network.units

    @property
    def baseline(self) -> Baseline:
        """Today's network, and that with no works, under this `loading`."""
        return self.site.baseline

    @property
    def note(self) -> Callable[[str], None]:
        return self.site.note

    def simulator(
        self, loading: Loading | None = None, edits: Edits | None = None
    ) -> Callable[[Batch], Batch]:
        """A criterion's own simulator: it solves a batch again, under other conditions.

        `edits` change the network, and must add no element or control: for example
        `Edits(pressure_demand=PressureDemand(0, 20))`. The default loading is the study's. Ask
        in `prepare`; the study closes it.
        """
        return self.site.simulator(self.plan, loading, edits or Edits())

    def bounds(self, measure: "Measure") -> tuple[Floats, Floats]:
        """The tightest (lower, upper) limits, infinite where there are none.

        Each has shape (cases, elements), with one row for an extended period. Limits on pressure
        and on head count for each other. In a city with thousands of cases they may be read-only.
        """
        above_ground = ("pressure", "level")
        heights = ("head", *above_ground)
        elements = self.network.nodes if measure in (*heights, "water_age") else self.network.links
        shape = (max(len(self.loading.cases), 1), len(elements))
        is_large = shape[0] * shape[1] > _MOST_VALUES
        lower = np.full((1, shape[1]) if is_large else shape, -np.inf)
        upper = -lower
        for limit in self.limits:
            if is_large and limit.is_same_in_all_cases:
                limit = limit.in_cases(np.zeros(1, np.intp))
            if measure in heights and limit.measure in heights:
                lift = (limit.measure in above_ground) - (measure in above_ground)
                values = limit.values + lift * self.network.nodes.elevation
            elif limit.measure == measure:
                values = limit.values
            else:
                continue
            if limit.side == "min":
                lower = np.fmax(lower, values)
            else:
                upper = np.fmin(upper, values)
        if is_large:
            return np.broadcast_to(lower, shape), np.broadcast_to(upper, shape)
        return lower, upper
