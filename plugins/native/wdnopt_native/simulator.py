"""Handing batches to the kernel, and its results back as `Hydraulics`."""

import math
import threading
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from wdnopt_core import Choices, Floats, HeadLoss, Hydraulics, Settings, Simulator, Task
from wdnopt_native.kernel.data import Model
from wdnopt_native.kernel.memory import WIDTH, Results, Work, aligned
from wdnopt_native.model import build_model
from wdnopt_native.pumps import PowerMeter
from wdnopt_native.steps import Steps

if TYPE_CHECKING:
    from wdnopt_native.kernel.batch import Solve

_BATCH_SECONDS = 1.5e-3
_BATCH_STEP = 32
# With this many a candidate, a batch is kept to the least, to save memory.
_MANY_FLOWS = 500_000


class NativeSimulator(Simulator):
    def __init__(self, task: Task, head_loss: HeadLoss) -> None:
        self._task = task
        self._steps = Steps.of(task)
        self._model = build_model(task, self._steps.cases, head_loss)
        self._meter = PowerMeter(task.network, self._steps.cases)
        self._leaks = bool(self._model.outlets.leaks)
        self._threads = threading.local()
        self._constants = lru_cache(maxsize=16)(self._broadcast_constants)
        self.rate = 1 / _seconds_each(self._model)
        self.batch_size = _BATCH_STEP * max(round(_BATCH_SECONDS * self.rate / _BATCH_STEP), 1)
        if len(self._steps.time) * len(task.network.links) > _MANY_FLOWS:
            self.batch_size = WIDTH

    def run(self, settings: Settings) -> Hydraulics:
        count, options = len(settings), self._whole_blocks(settings.pipe_option)
        results = self._empty_results(len(options))
        self._solve(self._model, options, self._work(), results)
        solved = {"head": results.head, "flow": results.flow}
        if self._leaks:
            solved["leakage"] = results.leakage
        if self._task.network.pumps:
            solved["pump_power"] = self._meter.read(results.head, results.flow)
        views = {
            name: self._steps.by_step(values).transpose(2, 0, 1)[:count]
            for name, values in solved.items()
        }
        return Hydraulics(
            converged=results.steps[:count] < np.inf,
            unserved=results.unserved[:count],
            **(self._constants(count) | views),
        )

    @cached_property
    def _solve(self) -> "Solve":
        from wdnopt_native.kernel.batch import load

        def announce() -> None:
            self._task.announce("Compiling the native engine. This happens once.")

        return load(self._model, self._work(), self._empty_results(WIDTH), announce)

    def _work(self) -> Work:
        if not hasattr(self._threads, "work"):
            self._threads.work = Work.sized_for(self._model)
        work: Work = self._threads.work
        return work

    def _whole_blocks(self, options: Choices) -> Choices:
        """The options, checked since the kernel trusts them, and padded with the last candidate."""
        options = np.asarray(options, np.int16)
        pipes, choices = self._task.levers.diameter.shape
        if options.shape[1:] != (pipes,) or options.view(np.uint16).max(initial=0) >= choices:
            raise ValueError(f"each candidate needs {pipes} pipe options, from 0 to {choices - 1}")
        if missing := -len(options) % WIDTH:
            return np.concatenate([options, options[-1:].repeat(missing, axis=0)])
        return options

    def _empty_results(self, count: int) -> Results:
        cases, network = len(self._steps.cases), self._task.network
        return Results(
            head=aligned(cases, len(network.nodes), count),
            flow=aligned(cases, len(network.links), count),
            leakage=np.zeros((cases, len(network.nodes) * self._leaks, count)),
            steps=np.zeros(count),
            unserved=np.zeros(count),
        )

    def _broadcast_constants(self, count: int) -> dict[str, Floats]:
        """The parts of `Hydraulics` that are the same for every candidate."""
        return {name: np.broadcast_to(a, (count, *a.shape)) for name, a in self._shared.items()}

    @cached_property
    def _shared(self) -> dict[str, Floats]:
        steps, is_junction = self._steps, self._task.network.nodes.is_junction
        demand = steps.by_step(np.array([case.demand * is_junction for case in steps.cases]))
        return {
            "demand": demand,
            "leakage": np.broadcast_to(0.0, demand.shape),
            "pump_power": np.zeros((len(demand), 0)),
            "time": steps.time,
            "duration": steps.duration,
        }


def _seconds_each(model: Model) -> float:
    """A candidate's time on one core. It outgrows the size, as steps multiply and caches fill."""
    size = len(model.graph.link) + 2 * len(model.graph.start)
    formula = 1.4 if model.law.is_darcy else 1.0
    return len(model.cases.head) * (1.5e-7 + 4.5e-9 * formula * math.pow(size, 1.27))
