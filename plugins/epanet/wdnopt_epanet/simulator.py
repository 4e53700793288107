"""Solving candidates one after another in one open project."""

import ctypes

import numpy as np

from wdnopt_core import DAY, Floats, Hydraulics, Settings, Simulator, Task
from wdnopt_epanet import codes
from wdnopt_epanet.codes import Option, TimeValue
from wdnopt_epanet.opening import open_project
from wdnopt_epanet.recorder import Recorder
from wdnopt_epanet.steering import CandidateSetter, CaseSetter, drop_disabled_controls
from wdnopt_epanet.supply import Supply

_STEADY_ACCURACY = 1e-6
_CHUNK_SECONDS = 0.004


class EpanetSimulator(Simulator):
    def __init__(self, task: Task, accuracy: float | None) -> None:
        network = task.network
        self._task = task
        self._project = project = open_project(network.source, for_hydraulics=True)
        drop_disabled_controls(project)
        self._candidates = CandidateSetter(project, task)
        self._recorder = Recorder(project, network)
        self._supply = Supply(task)
        self._run_step, self._next_step = project.function("runH"), project.function("nextH")
        self._seconds = ctypes.c_long()
        self._seconds_pointer = ctypes.byref(self._seconds)

        own_accuracy = project.number("getoption", Option.ACCURACY)
        links = len(network.links)
        if task.loading.extended:
            self._accuracies = [accuracy or own_accuracy]
            steps = network.times.duration // network.times.hydraulic_step + 1
            # A tank that chatters between full and not can take a step a second, for hours.
            self._most_steps = 20 * steps + 2000
            seconds = 2e-4 + steps * (1.5e-5 + 1e-6 * links)
        else:
            # Some networks never converge tightly; the file's own accuracy then decides.
            self._accuracies = sorted(
                {accuracy or min(_STEADY_ACCURACY, own_accuracy), max(own_accuracy, accuracy or 0)}
            )
            project.call("settimeparam", TimeValue.DURATION, ctypes.c_long(0))
            self._cases = CaseSetter(project, task)
            seconds = len(task.loading.cases) * (1e-4 + 2e-6 * links)

        # Whatever is operated may open, so only the rest can strand a node for the whole run.
        self._may_open = network.links.is_open | ~network.links.is_pipe
        operated = [c.link for c in network.controls] + [
            link for rule in network.rules for link in rule.links
        ]
        self._operated = np.isin(np.arange(links), network.links.indices(operated))
        self.rate = 1 / seconds
        self.batch_size = int(np.clip(_CHUNK_SECONDS * self.rate, 1, 31))

    def run(self, settings: Settings) -> Hydraulics:
        self._converged = np.ones(len(settings), np.bool_)
        self._unserved = np.zeros(len(settings))
        if self._task.loading.extended:
            runs = [self._extended(settings, candidate) for candidate in range(len(settings))]
        else:
            runs = self._steady(settings)
        recorder = self._recorder
        for candidate in np.flatnonzero(self._converged):
            run = runs[candidate]
            weight = np.maximum(run[:, recorder.DURATION], 1)
            share = self._supply.unserved(
                run[:, recorder.head], run[:, recorder.flow], run[:, recorder.demand], weight
            )
            self._unserved[candidate] = max(self._unserved[candidate], share)
        return recorder.hydraulics(runs, self._converged, self._unserved)

    def close(self) -> None:
        self._project.close()

    def _steady(self, settings: Settings) -> list[Floats]:
        cases, recorder = self._task.loading.cases, self._recorder
        states: list[list[Floats]] = [[] for _ in range(len(settings))]
        for case in cases:
            self._cases.set(case)
            for candidate, run in enumerate(states):
                pipe_is_open = self._candidates.set(settings, candidate, case.out_of_service)
                self._converged[candidate] &= any(map(self._solve_afresh, self._accuracies))
                run.append(recorder.state())
                run[-1][[recorder.TIME, recorder.DURATION]] = case.time, DAY / len(cases)
                may_open = case.is_open | (self._operated & ~case.out_of_service)
                self._unserved[candidate] += self._supply.stranded(
                    may_open, pipe_is_open, case.demand
                ) / len(cases)
        return [np.array(run) for run in states]

    def _extended(self, settings: Settings, candidate: int) -> Floats:
        network, recorder, accuracy = self._task.network, self._recorder, self._accuracies[0]
        pipe_is_open = self._candidates.set(settings, candidate)
        self._unserved[candidate] = self._supply.stranded(
            self._may_open | self._operated,
            pipe_is_open | self._operated[self._task.levers.pipes],
            network.has_demand.astype(np.float64),
        )
        self._start(accuracy)
        states, durations = [], []
        while True:
            solved = self._solve(accuracy)
            states.append(recorder.state())
            if not solved or len(states) > self._most_steps:
                self._converged[candidate] = False
                durations.append(0)
                break
            self._next_step(self._project.handle, self._seconds_pointer)
            durations.append(self._seconds.value)
            if not durations[-1]:
                break
        run = np.array(states)
        run[:, recorder.DURATION] = durations
        run[:, recorder.TIME] = np.cumsum(durations) - durations
        return run

    def _start(self, accuracy: float) -> None:
        self._project.call("setoption", Option.ACCURACY, accuracy)
        self._project.call("initH", codes.FRESH_FLOWS)

    def _solve_afresh(self, accuracy: float) -> bool:
        self._start(accuracy)
        return self._solve(accuracy)

    def _solve(self, accuracy: float) -> bool:
        """Solve the present step, and say whether it converged."""
        code = self._run_step(self._project.handle, self._seconds_pointer)
        if code == 0 or code > codes.FIRST_ERROR:
            return bool(code == 0)
        # Only the last of several warnings is returned, so "unbalanced" may be hidden.
        return self._project.number("getstatistic", codes.RELATIVE_ERROR) <= accuracy
