"""Solving candidates one after another in one open project."""

import ctypes
from abc import ABC, abstractmethod
from contextlib import nullcontext

import numpy as np

from wdnopt_core import DAY, Bools, Floats, Hydraulics, Ints, Settings, Simulator, Task
from wdnopt_epanet import codes
from wdnopt_epanet.codes import Option, TimeValue
from wdnopt_epanet.opening import open_project
from wdnopt_epanet.recorder import Recorder
from wdnopt_epanet.stall_guard import StallGuard
from wdnopt_epanet.steering.calls import make
from wdnopt_epanet.steering.candidates import CandidateSetter
from wdnopt_epanet.steering.cases import CaseSetter
from wdnopt_epanet.steering.controls import drop_disabled_controls
from wdnopt_epanet.supply import Supply
from wdnopt_epanet.tank_guard import TankGuard
from wdnopt_epanet.water_age import WaterAge

_STEADY_ACCURACY = 1e-6
_CHUNK_SECONDS = 0.008
_STEPS_UNCHECKED = 16


class EpanetSimulator(Simulator):
    """Steady cases, or the extended period: whichever the task's loading asks for."""

    def __init__(self, task: Task, accuracy: float | None) -> None:
        self._engine = (_Extended if task.loading.extended else _Steady)(task, accuracy)
        self.rate = 1 / self._engine.seconds
        self.batch_size = int(np.clip(_CHUNK_SECONDS * self.rate, 1, 31))

    def run(self, settings: Settings) -> Hydraulics:
        self._engine.recorder.clear()
        return self._engine.run(settings)

    def close(self) -> None:
        self._engine.project.close()


class _Engine(ABC):
    seconds: float
    """Roughly what one candidate takes."""

    def __init__(self, task: Task) -> None:
        network = task.network
        self.project = project = open_project(network.source, for_hydraulics=True)
        drop_disabled_controls(project)
        project.call("setoption", Option.EMITTER_BACKFLOW, float(network.emitter_backflow))
        self._has_age = "water_age" in task.needs and task.loading.extended
        self.recorder = Recorder(project, network, has_age=self._has_age)
        self._task = task
        self._candidates = CandidateSetter(project, task)
        self._supply = Supply(task, self._candidates.links)
        self._own_accuracy = self._accuracy = project.number("getoption", Option.ACCURACY)

        self._step, self._error = ctypes.c_long(), ctypes.c_double()
        self._restart = project.ready("initH", codes.FRESH_FLOWS)
        self._next_step = project.ready("nextH", ctypes.byref(self._step))
        self._read_error = project.ready(
            "getstatistic", codes.RELATIVE_ERROR, ctypes.byref(self._error)
        )

        # Whatever is operated may open, so only the rest can strand a node for the whole run.
        self._operated = network.operated

    @abstractmethod
    def run(self, settings: Settings) -> Hydraulics: ...

    def _start(self, accuracy: float) -> None:
        if accuracy != self._accuracy:
            self.project.call("setoption", Option.ACCURACY, accuracy)
            self._accuracy = accuracy
        self._restart()

    def _converged(self, code: int) -> bool:
        """Whether a step that gave this warning or error is solved all the same."""
        # Only the last of several warnings is returned, so "unbalanced" may be hidden.
        self._read_error()
        return code < codes.FIRST_ERROR and self._error.value <= self._accuracy

    def _hydraulics(
        self, rows: Ints, time: Floats, duration: Floats, converged: Bools, stranded: Floats
    ) -> Hydraulics:
        """`rows` has shape (candidates, steps), and points into the recorder's log."""
        arrays = self.recorder.arrays(rows)
        # The last state of a run lasts no time but counts; its repeats do not.
        weight = np.maximum(duration, 1.0) * converged[:, None]
        weight[:, 1:][rows[:, 1:] == rows[:, :-1]] = 0
        asked = arrays.pop("asked", None)
        unserved = self._supply.unserved(
            arrays["head"], arrays["flow"], arrays["demand"], asked, weight
        )
        return Hydraulics(
            **arrays,
            time=time,
            duration=duration,
            converged=converged,
            unserved=np.maximum(stranded, unserved),
        )


class _Steady(_Engine):
    def __init__(self, task: Task, accuracy: float | None) -> None:
        super().__init__(task)
        own = self._own_accuracy
        # Some networks never converge tightly; the file's own accuracy then decides.
        asked = accuracy or min(_STEADY_ACCURACY, own)
        self._accuracies = sorted(
            {max(asked, each) for each in (0, min(_STEADY_ACCURACY, own), own)}
        )
        self.project.call("settimeparam", TimeValue.DURATION, ctypes.c_long(0))
        self._run_step = StallGuard(self.project, task.network).run_step
        self._cases = CaseSetter(self.project, task, self._candidates.links)
        self.seconds = len(task.loading.cases) * (3e-5 + 2e-6 * len(task.network.links))

    def run(self, settings: Settings) -> Hydraulics:
        cases, count = self._task.loading.cases, len(settings)
        converged, stranded = np.ones(count, np.bool_), np.zeros(count)
        for case in cases:
            self._cases.set(case)
            changes = self._candidates.changes(settings, case)
            converged &= changes.is_sound
            for candidate, calls in enumerate(changes.queues):
                make(calls)
                if not self._solve():
                    converged[candidate] = False
                self.recorder.record()
            may_open = case.is_open | (self._operated & ~case.out_of_service)
            stranded += self._supply.stranded(may_open, changes.may_open, case.demand) / len(cases)
        rows = np.arange(len(cases) * count).reshape(-1, count).T
        time = np.full(rows.shape, [float(case.time) for case in cases])
        duration = np.full(rows.shape, DAY / len(cases))
        return self._hydraulics(rows, time, duration, converged, stranded)

    def _solve(self) -> bool:
        for accuracy in self._accuracies:
            self._start(accuracy)
            if not (code := self._run_step()) or self._converged(code):
                return True
        return False


class _Extended(_Engine):
    def __init__(self, task: Task, accuracy: float | None) -> None:
        super().__init__(task)
        network = task.network
        self._asked_accuracy = accuracy or self._own_accuracy
        steps = network.times.duration // network.times.hydraulic_step + 1
        steps = max(steps, len({c.threshold for c in network.controls if c.node is None}) // 2)
        # A tank that chatters between full and not can take a step a second, for hours.
        self._most_steps = 20 * steps + 2000
        self._may_open = network.links.is_open | ~network.links.is_pipe | self._operated
        self.seconds = 2e-4 + steps * (1.5e-5 + 5e-7 * len(network.links))
        self._guard, self._resized = (
            TankGuard(self.project, network),
            set(task.levers.tanks.tolist()),
        )
        self._age = None
        if self._has_age:
            self._age = WaterAge(self.project, network, self._guard.run_step, self._next_step)
            self.seconds *= 3

    def run(self, settings: Settings) -> Hydraulics:
        changes = self._candidates.changes(settings)
        durations: list[int] = []
        ends, converged = [], []
        for calls in changes.queues:
            make(calls)
            self._guard.restart(self._resized)
            self._start(self._asked_accuracy)
            with self._age or nullcontext():
                converged.append(self._simulate(durations))
            ends.append(len(durations))
        stranded = self._supply.stranded(
            self._may_open,
            changes.may_open,
            self._task.network.has_demand.astype(np.float64),
        )
        first, last = np.array([0, *ends[:-1]])[:, None], np.array(ends)[:, None] - 1
        rows = np.minimum(first + np.arange((last - first).max() + 1), last)
        duration = np.array(durations, np.float64)[rows]
        time = duration.cumsum(axis=1) - duration
        return self._hydraulics(
            rows, time, duration, np.array(converged) & changes.is_sound, stranded
        )

    def _simulate(self, durations: list[int]) -> bool:
        """Record each step and add its duration, the last being 0. Says whether all converged."""
        run_step = (self._age or self._guard).run_step
        next_step = self._age.next_step if self._age else self._next_step
        record, step = self.recorder.record, self._step
        for number in range(self._most_steps):
            if not number % _STEPS_UNCHECKED:
                self._task.check_interrupt()
            code = run_step()
            record()
            if code and not self._converged(code):
                durations.append(0)
                return False
            next_step()
            durations.append(step.value)
            if not durations[-1]:
                return True
        durations[-1] = 0
        return False
