"""A problem says what can be chosen, what each choice does to the network, and what it costs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wdnopt_core.arrays import Bools, Choices, Floats, Ints
from wdnopt_core.interfaces.component import Component
from wdnopt_core.interfaces.scenario import Scenario
from wdnopt_core.model.description import Description
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.network import Network
from wdnopt_core.model.settings import Levers, Settings

if TYPE_CHECKING:
    from wdnopt_core.interfaces.batch import Batch
    from wdnopt_core.interfaces.context import Site
    from wdnopt_core.interfaces.criteria import Check, Constraint
    from wdnopt_core.interfaces.limit import Limit


@dataclass(frozen=True, eq=False)
class Space:
    """Integer variables: variable i takes 0 to `sizes[i]` - 1."""

    sizes: Ints
    ordered: Bools
    """Whether neighbouring options are alike, as pipe sizes are."""

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def count(self) -> int:
        """How many designs there are."""
        return math.prod(self.sizes.tolist())

    def checked(self, choices: ArrayLike) -> Choices:
        """The choices as a contiguous array, or a ValueError if any is not a point of the space."""
        given = np.asarray(choices)
        if given.shape[1:] != self.sizes.shape or given.ndim != 2:
            raise ValueError(f"choices need the shape (candidates, {len(self)}), not {given.shape}")
        with nullcontext() if given.dtype == np.int16 else np.errstate(invalid="ignore"):
            options = np.ascontiguousarray(given, dtype=np.int16)
        # Read as unsigned, a negative option is too large, so one pass finds both faults.
        unsigned, (sizes, least) = options.view(np.uint16), self._unsigned_sizes
        is_outside = unsigned.max(initial=0) >= least and (unsigned >= sizes).any()
        if is_outside or (given.dtype != np.int16 and (options != given).any()):
            raise ValueError("each option must be a whole number, from 0 to its size less 1")
        return options

    @cached_property
    def _unsigned_sizes(self) -> tuple[NDArray[np.uint16], int]:
        return self.sizes.astype(np.uint16), int(self.sizes.min(initial=2**15))

    def sample(self, rng: np.random.Generator, count: int) -> Choices:
        return rng.integers(self.sizes, size=(count, len(self))).astype(np.int16)


@dataclass(frozen=True, eq=False)
class Designs:
    """A batch of choices, decoded."""

    settings: Settings
    cost: Floats
    """What each candidate costs to build."""
    facts: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    """Whatever else the problem's own objectives and constraints read, candidate first.

    "carbon" is the embodied carbon in kg, which adds up over the study's problems. So does
    "spending", by phase, in a study whose phases have budgets.
    """


class Plan(ABC):
    """A problem applied to one network. `decode` may be called from several threads at once.

    A plan with `edits` and no `levers` is simulated by opening each candidate's file, which is
    slow but can change anything. A plan can offer solvers more through the protocols in `offers`.
    """

    network: Network
    """What is simulated: the user's network, plus anything that candidates may add to it."""
    space: Space
    levers: Levers = Levers()
    provides: frozenset[str] = frozenset()
    """Names that objectives and constraints may list in `needs`, for what this plan alone has."""
    limits_need_demand: bool = False
    """Whether a pressure limit that names no nodes passes over junctions with no demand."""
    new_pipes: frozenset[str] = frozenset()
    """The ids of pipes that are in the file but not yet laid, so that their sizes mean nothing."""
    tanks_may_touch_floor: bool = False
    """Whether a tank may reach its floor, if it refills at once and none of its links is shut."""
    scenarios: tuple[Scenario, ...] = ()
    """Conditions that the problem adds to the study's, under which a design must hold too."""
    waived_in_samples: tuple[type, ...] = ()
    """The classes of the constraints that need not hold under the spec's `uncertainty`."""
    requirements: "tuple[Constraint, ...]" = ()
    """Constraints that the problem adds to the study's.

    Each is prepared in every scenario that has what it `needs`, so it can read that scenario's
    baseline. It sees the study's whole network, and should name elements by id.
    """
    limits_eased_to: Literal["today", "no_works"] | None = None
    """If set, an element that breaks a limit in this baseline need only keep what it has there."""
    stages: "Mapping[str, Plan]" = {}
    """For a design that is built in steps: by a name such as "year 10", the plan at each step.

    All have the same space and the same elements, and one is this plan itself. The constraints
    must hold in each, and each gets a file of its own that is confirmed. A study with `phases`
    fills this in itself.
    """
    layout_variables: Ints | None = None
    """For a plan with no levers: the variables that change its network, if `with_layout` gives
    levers for all the others. Candidates that share a layout are then simulated as a batch."""

    def with_layout(self, choice: Choices) -> "Plan":
        """The same space, with a network and levers that hold for this choice's layout."""
        return self

    @property
    def is_by_file(self) -> bool:
        """Whether candidates are simulated by opening their files."""
        gives_edits = type(self).edits is not Plan.edits
        return gives_edits and len(self.space) > 0 and not self.levers.kinds(self.network)

    def parts(self) -> "list[tuple[Plan, slice]]":
        """The plan of each of the study's problems, with the variables that are its own."""
        return [(self, slice(None))]

    @abstractmethod
    def decode(self, choices: Choices) -> Designs:
        """What a batch of choices does. Every point of the space must decode."""

    @abstractmethod
    def decisions(self, choice: Choices) -> dict[str, Any]:
        """One choice in an engineer's words, as JSON values in SI units."""

    @abstractmethod
    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        """The inverse of `decisions`. It also reads a spec's `design`, whose scalars are text."""

    def edits(self, choice: Choices) -> Edits:
        """What to change in the user's own file so that it holds this design."""
        return Edits()

    def describe(self, design: "Batch", before: "Batch | None") -> Description:
        """Tables and figures for one confirmed design.

        `before` is the network with no works under the same conditions, if that solves.
        """
        return Description()

    def layers(self, choice: Choices) -> Description:
        """Map layers, and figures that need no hydraulics. Every point on a front has these."""
        return Description()

    def checks(self) -> "Mapping[str, Check]":
        """Requirements that belong to the problem itself, by name.

        Each is also asked before the simulation, when `Batch.solved` is None, for a lower bound.
        """
        return {}

    def adjust(self, limit: "Limit", loading: Loading) -> "Limit":
        """A chance to amend a limit, which applies under `loading`. Say so with `Site.note`."""
        return limit

    def explain(self, limits: "Sequence[Limit]", closest: "Batch") -> list[str]:
        """Why no design is feasible, in an engineer's terms, where that can be told."""
        return []

    def existing(self) -> Choices | None:
        """Today's design or practice, if it is exactly a point of the space."""
        return None

    def nearest_existing(self) -> Choices | None:
        """The point of the space most like today's, for a search to start from."""
        return self.existing()

    def idle_options(self) -> Ints:
        """For a study in phases: by variable, the option at which nothing is built, or else -1.

        A variable with such an option is a work, and gets a year. Any other has one value in all
        phases. The default is `existing`.
        """
        existing = self.existing()
        return np.full(len(self.space), -1) if existing is None else existing.astype(np.intp)

    def baseline(self, given: Network) -> tuple[Network, float]:
        """Where `existing` is None: the network to compare with, and its cost (NaN if unknown)."""
        return given, 0.0


@dataclass(frozen=True)
class StartingSpec:
    """A problem's part of the spec that `wdnopt init` writes."""

    job: str
    """What the study does, to follow "to": "size the pipes"."""
    keys: str
    """Commented lines of YAML: `problem`, and any `objectives`, `constraints` and `loading`."""
    advice: str = "check its limits"
    """What the user should do before running it."""
    preference: int = 0
    """The highest is written when the user names no job."""
    name: str = ""
    """What the user gives as `--job`. The default is the problem's name."""
    refusal: str = ""
    """Why the job does not suit this network. `refused` makes such a one."""

    @staticmethod
    def refused(name: str, reason: str) -> "StartingSpec":
        """A job that is not offered, with the reason, such as "it has no pump"."""
        return StartingSpec("", "", name=name, refusal=reason)

    @staticmethod
    def added_to(name: str, keys: str) -> "StartingSpec":
        """The `problem` in these keys joins another problem's job, which ends in a list of them."""
        first, *rest = keys.partition("problem:\n")[2].partition("\n\n")[0].splitlines()
        item = "".join([f"  - {first.lstrip()}\n", *(f"  {line}\n" for line in rest)])
        return StartingSpec("", item, name=name)

    @staticmethod
    def rounded(value: float) -> str:
        """A sample figure, to two significant digits and with no exponent."""
        return f"{float(f'{value:.2g}'):.12g}"


class Problem(Component, ABC):
    """What can be chosen. Its fields are its options, and `prepare` returns a `Plan`.

    Examples:
        Pipe 1 gets the narrower of two sizes that keeps the pressure:

        >>> from wdnopt_core import Edits, GridPlan, PipeEdit, Problem, run
        >>> class MainPlan(GridPlan):
        ...     def cost(self, choices):
        ...         return 1000 * self.values(choices)[:, 0]
        ...
        ...     def edits(self, choice):
        ...         pipes = dict.fromkeys(self.network.links.ids, PipeEdit(diameter=0.6))
        ...         return Edits(pipes=pipes | {"1": PipeEdit(self.decisions(choice)["1"])})
        >>> class Main(Problem):
        ...     name = "main"
        ...
        ...     def prepare(self, site):
        ...         return MainPlan(site.network, {"1": [0.1, 0.5]}, "diameter")
        >>> run("specs/two_loop.yaml", problem=Main()).best.decisions
        {'1': 0.5}
    """

    kind = "problem"
    needs_network: ClassVar[bool] = True
    """If not, no hydraulics are solved, and the plan's network is `Network.empty()`."""
    default_objective: ClassVar[str] = "cost"
    default_loading: ClassVar[Literal["extended", "peak"]] = "extended"
    """How a file with a duration is checked when the spec does not say."""
    steady_at_peak: ClassVar[bool] = False
    """Whether a file with no duration is then checked at its peak demand, not at time 0."""
    extended_only: ClassVar[bool] = False
    """Whether steady loading cases are refused."""
    role: ClassVar[Literal["equips", "operates"] | None] = None
    """Among several problems, one that operates sees all that those which equip may add."""

    @property
    def warm_up(self) -> int:
        """See `Task.warm_up`. The longest of a study's problems holds for all of its runs."""
        return 0

    @abstractmethod
    def prepare(self, site: "Site") -> Plan:
        """Check the options against the network and lay out the variables.

        Each worker process prepares its own plan, so the same inputs must give the same plan.
        """

    def as_first_released(self) -> "Problem":
        """The problem as the first releases numbered its options, to read their checkpoints."""
        return self

    @classmethod
    def starting_spec(
        cls, network: Network, peak_pressure: Floats | None
    ) -> StartingSpec | list[StartingSpec] | None:
        """A study that runs as it is on this network, or one for each job that suits it.

        `peak_pressure` is today's, by node; or None if the network does not solve as it stands.
        """
        return None
