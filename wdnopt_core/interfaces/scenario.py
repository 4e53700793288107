"""The conditions under which a design must hold, and the network that it is compared with."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Loading

if TYPE_CHECKING:
    from wdnopt_core.interfaces.batch import Batch
    from wdnopt_core.interfaces.limit import Limit


class Baseline(Protocol):
    """The network without the design, under one scenario's loading. The study owns it.

    Each run is a batch of one from the reference evaluator, and is solved when it is first read.
    It has only the elements that exist today, so find them by id.
    """

    @property
    def has_growth(self) -> bool:
        """Whether the study adds demand or ages the pipes. If not, the two runs are one."""

    @property
    def today(self) -> "Batch":
        """The user's file with no growth and no works."""

    @property
    def no_works(self) -> "Batch":
        """The user's file under the study's growth. Never call this today."""

    def over_period(self) -> "Baseline":
        """The same over the file's duration; or a day of its patterns; or else at its one state."""


@dataclass(frozen=True)
class Scenario:
    """One set of conditions under which a design must hold.

    `Context.scenarios` lists all of a study's: loading cases, fires, bursts, runs over time, power
    cuts, and each of these again in every phase. A plan adds its own in `Plan.scenarios`, by giving
    the fields up to `loading`. The study fills in the rest.
    """

    name: str
    """Its breaches, or its caution, go by this name."""
    words: str
    """To open a sentence, such as "with 5% more demand"."""
    edits: Edits
    """How its network differs from the plan's. They must add no element or control."""
    waived: tuple[type, ...] = ()
    """The classes of the constraints that need not hold in it."""
    objective_within: float | None = None
    """The share by which the first objective may differ in it."""
    supply_only: bool = False
    """If so, it only steers the search away from runs that fail or cut off demand."""
    is_required: bool = True
    """If not, a design that holds is preferred at up to 1% more, and any other gets a caution."""
    advice: str = ""
    """The end of that caution."""
    loading: Loading | None = None
    """A plan leaves this out to vary the study's own loading. It gives `Loading()` for a run over
    time beside steady cases, in which only limits and `Plan.requirements` must hold."""
    limits: "tuple[Limit, ...]" = ()
    """The limits that hold in it, with a row for each of its steady cases."""
    has_other_checks: bool = False
    """Whether it asks for more than `limits`. `Search.excess` counts all that it asks."""
    year: int | None = None
    """That of its phase."""
    stage: str = ""
    """The name of its phase, as in `Plan.stages`."""
    baseline: Baseline | None = field(default=None, compare=False)
    reliability: float | None = None
    """Set in the last scenario of a study that asks for one. That scenario is all the samples, and
    holds if this share of them do. See `Search.governing_samples`."""
    demand_margin: float = 0.0
    """With `reliability`: a design that holds with this share more demand, and less, is likely to
    be about reliable enough. It is a guess to start from."""

    @property
    def hydrant(self) -> int | None:
        """The node that draws the fire flow, if the scenario is one fire."""
        cases = self.loading.cases if self.loading else ()
        return cases[0].hydrant if len(cases) == 1 else None


class LazyScenarios(Sequence[Scenario]):
    """A study may have thousands of scenarios, so each is described only when it is read."""

    def __init__(self, count: int, describe: Callable[[int], Scenario]) -> None:
        self._numbers, self._describe = range(count), describe

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self._describe(number) for number in self._numbers[index]]
        return self._describe(self._numbers[index])
