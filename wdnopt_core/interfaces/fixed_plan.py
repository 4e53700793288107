"""A network as it stands, as a plan with nothing to choose."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.evaluator import Task
from wdnopt_core.interfaces.problem import Designs, Plan, Space
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.network import Network
from wdnopt_core.model.settings import Settings

NO_CHOICE: Choices = np.empty((1, 0), np.int16)


class FixedPlan(Plan):
    """One design: a network that already holds it, what it cost, and how it was made."""

    space = Space(np.empty(0, np.intp), np.empty(0, np.bool_))

    def __init__(
        self,
        network: Network,
        cost: float,
        edits: Edits | None = None,
        decisions: Mapping[str, Any] | None = None,
    ) -> None:
        self.network = network
        self._cost = cost
        self._edits = edits or Edits()
        self._decisions = dict(decisions or {})

    def decode(self, choices: Choices) -> Designs:
        return Designs(Settings.unchanged(len(choices)), np.full(len(choices), self._cost))

    def as_batch(self) -> Batch:
        """Its one design, not yet solved, to hand to a simulator."""
        return Batch(Task(self.network, self.levers, Loading()), NO_CHOICE, self.decode(NO_CHOICE))

    def decisions(self, choice: Choices) -> dict[str, Any]:
        return self._decisions

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        return np.empty(0, np.int16)

    def edits(self, choice: Choices) -> Edits:
        return self._edits
