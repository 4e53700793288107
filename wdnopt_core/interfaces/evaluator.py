"""An evaluator turns link settings into hydraulics."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.interfaces.component import Component
from wdnopt_core.interfaces.replay import Replay, Snapshot
from wdnopt_core.model.head_loss import HeadLoss
from wdnopt_core.model.hydraulics import Hydraulics
from wdnopt_core.model.loading import Case, Loading, decided_in_case
from wdnopt_core.model.network import Network, Source
from wdnopt_core.model.settings import Levers, Settings


@dataclass(frozen=True, eq=False)
class Task:
    """What an evaluator is asked to solve, over and over."""

    network: Network
    levers: Levers
    loading: Loading
    announce: Callable[[str], None] = lambda message: None
    """Tells the user of a wait, such as a first compile."""
    needs: frozenset[str] = frozenset()
    """What is asked beyond heads and flows: "water_age", or to honour "demand_factor"."""
    warm_up: int = 0
    """The seconds at the start of the run that count for limits, but not for what a day costs."""
    check_interrupt: Callable[[], None] = lambda: None
    """A slow simulator calls it now and then. It raises once Ctrl-C has waited for too long."""

    def links_in_case(self, settings: Settings, case: Case) -> tuple[Ints, Floats]:
        """The links that `Levers.links`, `controls` and `optional` decide, and their settings.

        The settings have shape (candidates, those links), and take the place of the case's own.
        Decided controls on a junction's pressure remain for the evaluator.
        """
        return decided_in_case(self.network, self.levers, settings, case)


class Simulator(ABC):
    """An evaluator made ready for one task."""

    batch_size: int
    """How many candidates a call solves efficiently. `run` takes any number from 1 up."""
    rate: float
    """Roughly how many candidates one core solves a second.

    Work it out from the task's size and never time it: solvers plan by it, and must repeat.
    """

    @abstractmethod
    def run(self, settings: Settings) -> Hydraulics:
        """A candidate's result depends on nothing else in this batch, nor on earlier ones."""

    def run_lean(self, settings: Settings, *, stop_failed: bool = False) -> Hydraulics:
        """As `run`, for criteria to score. It may put off working out an array until it is read.

        With `stop_failed`, a candidate's run may end once it has failed. The demand that was still
        to come then counts as `unserved`.
        """
        return self.run(settings)

    def close(self) -> None:  # noqa: B027
        """Release whatever is held outside Python."""


class Evaluator(Component, ABC):
    """A hydraulic engine. `prepare` builds a `Simulator` for one network and loading.

    `wdnopt new-plugin DIR --kind evaluator` writes a whole example.
    """

    kind = "evaluator"
    preference: ClassVar[int] = 0
    """`auto` takes the highest that can solve the task, and never one below 1."""
    is_reference: ClassVar[bool] = False
    """Whether this is the evaluator that confirms reported designs."""
    thread_safe: ClassVar[bool] = False
    """Whether threads may share one simulator, which then frees the GIL. If not, processes run."""
    supports: ClassVar[frozenset[str]] = frozenset({"pipes", "pump_controls"})
    """Of `Levers.KINDS` and `Task.needs`, what it honours. It is given no task with any other."""

    def refusal(self, task: Task) -> str | None:
        """Why it cannot solve this task, naming an element; or None if it can."""
        return None

    def doubt(self, task: Task) -> str | None:
        """Why the reference may solve this task quite otherwise, naming an element; or None.

        A search then scores each of its best designs again with the reference.
        """
        return None

    def following(self, task: Task, reference: Hydraulics) -> "Evaluator":
        """Where it has a `doubt`: itself, with what it learns from the reference's solution.

        The task has no levers, and `reference` is a batch of one.
        """
        return self

    def coarser(self, task: Task) -> "Evaluator | None":
        """One that solves this task several times as fast and only roughly, if there is any.

        A slow search for an operation starts with it. It decides nothing that is reported.
        """
        return None

    def head_loss(self, network: Network) -> HeadLoss:
        """The formula that it applies, which differs from the file's only if the user asked."""
        return network.head_loss

    @abstractmethod
    def prepare(self, task: Task) -> Simulator: ...

    def replay(
        self,
        source: Source,
        snapshots: Sequence[Snapshot] = (),
        *,
        duration: int | None = None,
        step: int | None = None,
    ) -> Replay | None:
        """Open an exported file afresh, and solve the snapshots or else run it. For a reference.

        It should share as little as it can with `prepare`. With None, the study reads the file
        again and hands that to `prepare`.
        """
        return None
