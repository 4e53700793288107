"""Handing batches to the extended kernel, and its record back as `Hydraulics`."""

import math
import threading
from collections.abc import Callable
from functools import cached_property

import numpy as np

from wdnopt_core import DAY, Floats, HeadLoss, Hydraulics, Settings, Simulator, Task
from wdnopt_native.extended.operation import regular_step, tabulate
from wdnopt_native.extended.runs import Runs
from wdnopt_native.kernel.extended.memory import Memory, Record
from wdnopt_native.kernel.memory import WIDTH, Work, aligned
from wdnopt_native.pipes import checked_options

_BATCH_SECONDS = 1.5e-3
_BATCH_STEP = 32
_BATCH_BYTES = 200e6
_BY_STEP = ("head", "flow", "demand", "leakage", "pump_power", "totals")


class ExtendedSimulator(Simulator):
    def __init__(self, task: Task, head_loss: HeadLoss) -> None:
        self._task, self._cases = task, task.loading.cases
        tables = tabulate(task, head_loss)
        self._model, self._operation = tables.layout.model, tables.operation
        self._runs = Runs(task, tables)
        self._threads = threading.local()

        network, meters = task.network, self._operation.meters
        steps = len(self._cases) or network.times.duration // regular_step(network) + 1
        self._room = 1 if self._cases else 2 * steps + 32
        """Steps that a record has room for. It grows when a batch needs more."""
        read = meters.heads, meters.flows, meters.demands, meters.leaks, meters.pumps
        self._widths = dict(zip(_BY_STEP, (*map(len, read), 4), strict=True))
        formula = 1.4 if self._model.law.is_darcy else 1.0
        self.rate = 1 / (steps * (2.5e-7 + 4.5e-9 * formula * math.pow(tables.layout.size, 1.2)))
        quick = _BATCH_STEP * max(round(_BATCH_SECONDS * self.rate / _BATCH_STEP), 1)
        fitting = max(int(_BATCH_BYTES / (8 * steps * sum(self._widths.values()))), 1)
        self.batch_size = min(quick, fitting - fitting % WIDTH or fitting)

    def run(self, settings: Settings) -> Hydraulics:
        options, count = checked_options(self._task.levers, settings.pipe_option), len(settings)
        options = options.take(np.arange(count + WIDTH), axis=0, mode="wrap")
        arguments = options, self._runs.values(settings), self._model, self._operation
        while True:
            record = self._empty_record(count * max(len(self._cases), 1))
            self._simulate(*arguments, *self._memory(), record)
            if record.steps.all():
                return self._by_case(record, count) if self._cases else self._by_step(record)
            self._room = 2 * len(record.totals)

    @cached_property
    def _simulate(self) -> Callable[..., None]:
        from wdnopt_native.kernel.compiling import load
        from wdnopt_native.kernel.extended.run import simulate

        def announce() -> None:
            self._task.announce(
                "Compiling the native engine for tanks, controls and valves. "
                "This happens once, and can take a minute."
            )

        tables = np.empty((1, 1)), self._model, self._operation
        return load(simulate, (*tables, *self._memory(), self._empty_record(1)), announce)

    def _memory(self) -> tuple[Work, Memory]:
        if not hasattr(self._threads, "memory"):
            memory = Memory.sized_for(self._model, self._operation, self._runs.rows)
            self._threads.memory = Work.sized_for(self._model), memory
        both: tuple[Work, Memory] = self._threads.memory
        return both

    def _empty_record(self, runs: int) -> Record:
        room = self._room
        return Record(
            **{name: aligned(room, width, runs) for name, width in self._widths.items()},
            extremes=np.empty((2, 0, runs)),
            iterations=np.empty(runs),
            unserved=np.empty(runs),
            steps=np.zeros(-(-runs // WIDTH), np.intp),
        )

    def _by_step(self, record: Record) -> Hydraulics:
        longest = record.steps.max()
        arrays = {name: getattr(record, name)[:longest] for name in _BY_STEP}
        for block, steps in enumerate(record.steps.tolist()):
            if steps < longest:
                runs = slice(block * WIDTH, (block + 1) * WIDTH)
                for array in arrays.values():
                    array[steps:, :, runs] = array[steps - 1, :, runs]
        arrays = {name: array.transpose(2, 0, 1) for name, array in arrays.items()}
        totals = arrays.pop("totals")
        arrays |= {"time": totals[..., 0], "duration": totals[..., 1]}
        return self._hydraulics(arrays, record.iterations, record.unserved)

    def _by_case(self, record: Record, count: int) -> Hydraulics:
        cases = len(self._cases)
        arrays = {
            name: array.reshape(len(array), cases, count).T
            for name in _BY_STEP
            for array in getattr(record, name)
        }
        del arrays["totals"]
        if not self._task.network.pressure_driven:
            arrays["demand"] = np.broadcast_to(self._demands, (count, *self._demands.shape))
        arrays["time"] = np.broadcast_to(self._times, (count, cases))
        arrays["duration"] = np.broadcast_to(DAY / cases, (count, cases))
        # A running sum does not change with the batch, as a pairwise one may.
        unserved = record.unserved.reshape(cases, count).cumsum(axis=0)[-1] / cases
        return self._hydraulics(
            arrays, record.iterations.reshape(cases, count).max(axis=0), unserved
        )

    def _hydraulics(
        self, arrays: dict[str, Floats], iterations: Floats, unserved: Floats
    ) -> Hydraulics:
        if not self._model.outlets.leaks:
            arrays["leakage"] = np.broadcast_to(0.0, arrays["head"].shape)
        return Hydraulics(**arrays, converged=iterations < np.inf, unserved=unserved)

    @cached_property
    def _demands(self) -> Floats:
        demands = np.array([case.demand for case in self._cases])
        demands *= self._task.network.nodes.is_junction
        return demands

    @cached_property
    def _times(self) -> Floats:
        return np.array([case.time for case in self._cases], np.float64)
