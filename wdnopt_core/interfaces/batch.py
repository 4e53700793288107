"""Candidates with everything known about them: what objectives and constraints read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from wdnopt_core.arrays import Bools, Choices, Floats, Ints
from wdnopt_core.interfaces.evaluator import Evaluator, Task
from wdnopt_core.interfaces.problem import Designs
from wdnopt_core.model.hydraulics import Hydraulics
from wdnopt_core.model.loading import Case, Loading
from wdnopt_core.model.network import LinkKind, Network
from wdnopt_core.model.units import DAY, clock

_Scalar = TypeVar("_Scalar", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Batch:
    """SI arrays with the candidate first. Derived ones are worked out each time they are read."""

    task: Task
    choices: Choices
    designs: Designs
    solved: Hydraulics | None = None
    solved_by: Evaluator | None = None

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
    def counted_seconds(self) -> Floats:
        """Shape (candidates, steps): how long each step lasts, or 0 during the warm-up."""
        solved, warm_up = self.hydraulics, self.task.warm_up
        return solved.duration * (solved.time >= warm_up) if warm_up else solved.duration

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
        links, levers, settings = self.network.links, self.task.levers, self.designs.settings
        is_open = self._by_link(links.is_open, levers.is_open)
        if settings.link_setting is not None:
            is_pump = links.kind[levers.links] == LinkKind.PUMP
            is_open[:, levers.links] = settings.split(settings.link_setting, is_pump)[0]
        if settings.is_built is not None:
            is_open[:, levers.optional] &= settings.is_built
        return is_open

    def tank_values(
        self, name: Literal["diameter", "initial_level", "min_level", "max_level", "elevation"]
    ) -> Floats:
        """Shape (candidates, `Network.tanks`): as each candidate has it."""
        tanks, elevation = self.network.tanks, self.network.nodes.elevation
        own = [elevation[t.node] if name == "elevation" else getattr(t, name) for t in tanks]
        values = np.full((len(self), len(own)), own, np.float64, order="F")
        if (decided := getattr(self.designs.settings, f"tank_{name}")) is not None:
            values[:, np.searchsorted([t.node for t in tanks], self.task.levers.tanks)] = decided
        return values

    @property
    def tank_level(self) -> Floats:
        """Shape (candidates, steps, `Network.tanks`), from each tank's elevation."""
        head = self.hydraulics.head_at(np.array([t.node for t in self.network.tanks], np.intp))
        return head - self.tank_values("elevation")[:, None]

    def is_stopped(self, at_limit: Bools) -> Bools:
        """Of the steps and tanks at a floor or a top, those that do not merely touch it.

        A tank touches a limit if it then leaves it, with water flowing in all of its links.
        """
        if not at_limit.any():
            return at_limit
        links, nodes = self.network.links, [tank.node for tank in self.network.tanks]
        joins = (links.start[:, None] == nodes) | (links.end[:, None] == nodes)
        own = np.flatnonzero(joins.any(axis=1))
        is_idle = (self.hydraulics.flow_in(own) == 0).astype(np.float32)
        stopped = is_idle @ joins[own].astype(np.float32) > 0
        stopped[:, :-1] |= at_limit[:, 1:]
        return np.asarray(at_limit & stopped)

    @property
    def water_age(self) -> Floats:
        """Shape (candidates, steps, nodes), in seconds."""
        if self.hydraulics.water_age is None:
            raise LookupError('no water age was worked out: list "water_age" in needs()')
        return self.hydraulics.water_age

    @property
    def pressure(self) -> Floats:
        """Shape (candidates, steps, nodes), in metres of head. At a tank it is the level."""
        pressure = self.hydraulics.head - self.network.nodes.elevation
        if self.designs.settings.tank_elevation is not None:
            pressure[..., [tank.node for tank in self.network.tanks]] = self.tank_level
        return pressure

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

    def as_case(self, step: int) -> Case:
        """A step of the first candidate as a steady case: with its tank levels, and what runs."""
        if self.task.loading.cases:
            return self.task.loading.cases[step]
        network, solved = self.network, self.hydraulics
        case, flows = Case.at(network, int(solved.time[0, step])), solved.flow[0, step] != 0
        is_pump = network.links.kind == LinkKind.PUMP
        is_switched = (network.operated & (network.links.kind != LinkKind.PRV)) | is_pump
        return replace(
            case,
            head=solved.head[0, step],
            is_open=np.where(is_switched, flows, case.is_open),
            setting=np.where(is_pump & flows & (case.setting == 0), 1.0, case.setting),
        )

    def in_cases(self, cases: Ints) -> "Batch":
        """The same candidates under some of the loading cases."""
        loading = Loading(tuple(self.task.loading.cases[case] for case in cases))
        solved = self.solved and self.solved.at_steps(cases)
        return replace(self, task=replace(self.task, loading=loading), solved=solved)

    def rows(self, rows: Ints | list[int]) -> "Batch":
        """Some of the candidates, unsolved."""
        designs, rows = self.designs, np.asarray(rows)
        facts = {name: values[rows] for name, values in designs.facts.items()}
        some = Designs(designs.settings[rows], designs.cost[rows], facts)
        return Batch(self.task, self.choices[rows], some)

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
