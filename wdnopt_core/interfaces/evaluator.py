"""An evaluator turns link settings into hydraulics."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from wdnopt_core.interfaces.component import Component
from wdnopt_core.model.head_loss import HeadLoss
from wdnopt_core.model.hydraulics import Hydraulics
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.network import Network
from wdnopt_core.model.settings import Levers, Settings


@dataclass(frozen=True, eq=False)
class Task:
    """What an evaluator is asked to solve, over and over."""

    network: Network
    levers: Levers
    loading: Loading
    announce: Callable[[str], None] = lambda message: None
    """Tells the user of a wait, such as a first compile."""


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

    def close(self) -> None:  # noqa: B027
        """Release whatever is held outside Python."""


class Evaluator(Component, ABC):
    kind = "evaluator"
    preference: ClassVar[int] = 0
    """`auto` takes the highest that can solve the task, and never one below 1."""
    is_reference: ClassVar[bool] = False
    """Whether this is the evaluator that confirms reported designs."""
    thread_safe: ClassVar[bool] = False
    """Whether threads may share one simulator, which then frees the GIL. If not, processes run."""

    def refusal(self, task: Task) -> str | None:
        """Why it cannot solve this task, naming an element; or None if it can."""
        return None

    def head_loss(self, network: Network) -> HeadLoss:
        """The formula that it applies, which differs from the file's only if the user asked."""
        return network.head_loss

    @abstractmethod
    def prepare(self, task: Task) -> Simulator: ...
