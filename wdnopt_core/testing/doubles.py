"""Stand-in components that put the one under test in a tight spot."""

import zlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wdnopt_core.arrays import Bools, Floats
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.criteria import Check, Constraint, Objective, Score
from wdnopt_core.interfaces.evaluator import Evaluator, Simulator, Task
from wdnopt_core.interfaces.limit import Limit, LimitConstraint
from wdnopt_core.interfaces.solver import Solver
from wdnopt_core.model.hydraulics import Hydraulics
from wdnopt_core.model.settings import Settings
from wdnopt_core.runtime.searching.search import Search


class Sampling(Solver):
    """A first population, then random designs."""

    name = "sampling"
    several_objectives = True

    def solve(self, search: Search) -> Iterator[None]:
        search.evaluate(search.first_designs(20))
        while True:
            yield
            search.evaluate(search.space.sample(search.rng, 20))


class Largeness(Objective):
    """The sum of the choices: a second objective that any problem can score."""

    name = "largeness"
    sense = "max"

    def needs(self) -> frozenset[str]:
        return frozenset()

    def prepare(self, context: Context) -> Score:
        return lambda batch: batch.choices.sum(axis=1, dtype=np.float64)


class ImpossiblePressure(LimitConstraint):
    """Ten kilometres of head at every junction."""

    name = "impossible_pressure"

    def limit(self, context: Context) -> Limit:
        return Limit("pressure", "min", np.where(context.network.nodes.is_junction, 1e4, np.nan))


class _NeverHolds(Check):
    def violation(self, batch: Batch) -> Floats:
        return np.ones(len(batch))


class Impossible(Constraint):
    """What no design meets, with or without a network."""

    name = "impossible"

    def needs(self) -> frozenset[str]:
        return frozenset()

    def prepare(self, context: Context) -> Check:
        return _NeverHolds()


def spoilt(solved: Hydraulics, failing: Bools) -> Hydraulics:
    """The same hydraulics, with NaN and no convergence for some candidates."""
    states = {
        name: np.where(failing[:, None, None], np.nan, getattr(solved, name))
        for name in ("head", "flow", "demand", "leakage", "pump_power")
    }
    return replace(solved, converged=solved.converged & ~failing, **states)


class _UnreliableSimulator(Simulator):
    def __init__(self, sound: Simulator, one_in: int) -> None:
        self._sound, self._one_in = sound, one_in
        self.batch_size, self.rate = sound.batch_size, sound.rate

    def run(self, settings: Settings) -> Hydraulics:
        levers = np.hstack([each for each in vars(settings).values() if each is not None])
        failing = np.array([zlib.crc32(row.tobytes()) % self._one_in == 0 for row in levers])
        return spoilt(self._sound.run(settings), failing)

    def close(self) -> None:
        self._sound.close()


class Unreliable(Evaluator):
    """Another evaluator, failing on some candidates, and always on the same ones."""

    name = "unreliable"

    evaluator: Evaluator
    one_in: int

    @property
    def supports(self) -> frozenset[str]:  # type: ignore[override]
        return self.evaluator.supports

    def refusal(self, task: Task) -> str | None:
        return self.evaluator.refusal(task)

    def prepare(self, task: Task) -> Simulator:
        return _UnreliableSimulator(self.evaluator.prepare(task), self.one_in)
