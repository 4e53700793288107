"""Candidates with everything known about them: what objectives and constraints read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from wdnopt_core.arrays import Bools, Choices, Floats, Ints
from wdnopt_core.interfaces.evaluator import Task
from wdnopt_core.interfaces.problem import Designs
from wdnopt_core.model.hydraulics import Hydraulics
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.network import Network
from wdnopt_core.model.units import DAY, clock

_Scalar = TypeVar("_Scalar", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Batch:
    """SI arrays with the candidate first. Derived ones are worked out each time they are read."""

    task: Task
    choices: Choices
    designs: Designs
    solved: Hydraulics | None = None

    def __len__(self) -> int:
        return len(self.choices)

    @property
    def network(self) -> Network:
        return self.task.network

    @property
    def cost(self) -> Floats:
        """What each candidate costs to build."""
        return self.designs.cost

    @property
    def facts(self) -> Mapping[str, NDArray[Any]]:
        return self.designs.facts

    @property
    def hydraulics(self) -> Hydraulics:
        if self.solved is None:
            raise LookupError('no hydraulics were solved: list "hydraulics" in needs()')
        return self.solved

    @property
    def diameter(self) -> Floats:
        """Shape (candidates, links)."""
        return self._by_link(self.network.links.diameter, self.task.levers.diameter)

    @property
    def roughness(self) -> Floats:
        """Shape (candidates, links)."""
        return self._by_link(self.network.links.roughness, self.task.levers.roughness)

    @property
    def is_open(self) -> Bools:
        """Shape (candidates, links): as designed, before any control or outage acts."""
        return self._by_link(self.network.links.is_open, self.task.levers.is_open)

    @property
    def pressure(self) -> Floats:
        """Shape (candidates, steps, nodes), in metres of head. At a tank it is the level."""
        return self.hydraulics.head - self.network.nodes.elevation

    @property
    def velocity(self) -> Floats:
        """Shape (candidates, steps, links), never negative; 0 in pumps."""
        links, levers = self.network.links, self.task.levers
        per_area = self._by_link(_per_area(links.diameter), _per_area(levers.diameter))
        velocity: Floats = self.hydraulics.flow * per_area[:, None]
        return np.abs(velocity, out=velocity)

    @property
    def unit_head_loss(self) -> Floats:
        """Shape (candidates, steps, links), in metres a metre; 0 in all but flowing pipes."""
        links, head = self.network.links, self.hydraulics.head
        lost = np.abs(head[..., links.start] - head[..., links.end])
        flowing = links.is_pipe & (self.hydraulics.flow != 0)
        return np.divide(lost, links.length, out=np.zeros_like(lost), where=flowing)

    def step_name(self, step: int, candidate: int = 0) -> str:
        """The loading case's name, or the time of the run with its clock time."""
        if not self.task.loading.extended:
            return self.task.loading.cases[step].name
        time, start = self.hydraulics.time[candidate, step], self.network.times.clock_start
        return f"time {clock(time)}" + (f" (clock {clock((time + start) % DAY)})" if start else "")

    def in_cases(self, cases: Ints) -> "Batch":
        """The same candidates under some of the loading cases."""
        loading = Loading(tuple(self.task.loading.cases[case] for case in cases))
        solved = self.solved and self.solved.at_steps(cases)
        return replace(self, task=replace(self.task, loading=loading), solved=solved)

    def _by_link(self, given: NDArray[_Scalar], options: NDArray[_Scalar]) -> NDArray[_Scalar]:
        pipes = self.task.levers.pipes
        row_starts = np.arange(len(pipes)) * options.shape[1]
        # Link-major, like the native evaluator's results, so that the two combine quickly.
        cells = np.add(self.designs.settings.pipe_option.T, row_starts[:, None], order="C")
        chosen: NDArray[_Scalar] = options.take(cells)
        if np.array_equal(pipes, np.arange(len(given))):
            return chosen.T
        values = np.repeat(given[:, None], len(self), axis=1)
        values[pipes] = chosen
        return values.T


def _per_area(diameter: Floats) -> Floats:
    return np.divide(4 / np.pi, diameter**2, out=np.zeros_like(diameter), where=diameter > 0)
