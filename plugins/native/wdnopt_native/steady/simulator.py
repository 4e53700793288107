"""Handing batches to the kernel, and its results back as `Hydraulics`."""

import math
import threading
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from wdnopt_core import DAY, Bools, Choices, Floats, HeadLoss, Hydraulics, Settings, Simulator, Task
from wdnopt_native.kernel.memory import WIDTH, Results, Work, aligned
from wdnopt_native.pipes import checked_options
from wdnopt_native.pumps import PowerMeter
from wdnopt_native.steady.cases import tabulate_cases

_BATCH_SECONDS = 1.5e-3
_BATCH_STEP = 32
# With more, it pays to give each case a lane, so that a few candidates fill whole blocks.
_MOST_CASES = 2 * WIDTH
# The same holds from a few cases up in a city, where a search can afford only a few candidates.
_FEW_CASES, _CITY_VALUES = 3, 100_000


class _WithoutFlows(Hydraulics):
    _flows: Callable[[], Floats]

    def __getattr__(self, name: str) -> Floats:
        if name != "flow":
            raise AttributeError(name)
        vars(self)[name] = flow = self._flows()
        return flow


class SteadySimulator(Simulator):
    @staticmethod
    def takes(task: Task) -> bool:
        network, cases = task.network, len(task.loading.cases)
        watched = network.nodes.indices(each.node for each in network.controls if each.node)
        values = cases * (len(network.nodes) + len(network.links))
        return (
            0 < cases <= _MOST_CASES
            and (cases <= _FEW_CASES or values <= _CITY_VALUES)
            and task.levers.kinds(network) <= {"pipes"}
            and not network.pressure_driven
            and not network.nodes.is_junction[watched].any()
        )

    def __init__(self, task: Task, head_loss: HeadLoss, is_stalled: Bools) -> None:
        self._task, cases = task, task.loading.cases
        layout, self._cases = tabulate_cases(task, head_loss, is_stalled)
        self._model = layout.model
        self._meter = PowerMeter(task.network, cases)
        self._leaks = bool(self._model.outlets.leaks)
        self._writes_flows = bool(task.network.pumps)
        self._threads = threading.local()
        self._constants = lru_cache(maxsize=16)(partial(_broadcast, self._shared()))
        # At first the time outgrows the size, as steps multiply and caches fill.
        seconds = min(4.5e-9 * math.pow(layout.size, 1.27), 2.5e-8 * layout.size)
        formula = 1.4 if self._model.law.is_darcy else 1.0
        self.rate = 1 / (len(cases) * (1.5e-7 + formula * seconds))
        self.batch_size = _BATCH_STEP * max(round(_BATCH_SECONDS * self.rate / _BATCH_STEP), 1)

    def run(self, settings: Settings) -> Hydraulics:
        return Hydraulics(**self._arrays(settings.pipe_option, with_flows=True))

    def run_lean(self, settings: Settings, *, stop_failed: bool = False) -> Hydraulics:
        """Limits on pressure read no flows, so those are put off until a criterion has read one."""
        if self._writes_flows:
            return self.run(settings)
        options, lean = np.array(settings.pipe_option), object.__new__(_WithoutFlows)

        def flows() -> Floats:
            self._writes_flows = True
            return self.run(Settings(options)).flow

        vars(lean).update(self._arrays(options, with_flows=False), _flows=flows)
        return lean

    def _arrays(self, options: Choices, *, with_flows: bool) -> dict[str, Any]:
        count, options = len(options), self._whole_blocks(options)
        results = self._empty_results(len(options), with_flows=with_flows)
        self._solve(options, self._model, self._cases, self._work(), results)
        solved = {"head": results.head}
        if with_flows:
            solved["flow"] = results.flow
        if self._leaks:
            solved["leakage"] = results.leakage
        if self._task.network.pumps:
            solved["pump_power"] = self._meter.read(results.head, results.flow)
        views = {name: values.transpose(2, 0, 1)[:count] for name, values in solved.items()}
        states = {"converged": results.steps[:count] < np.inf, "unserved": results.unserved[:count]}
        return self._constants(count) | views | states

    @cached_property
    def _solve(self) -> Callable[..., None]:
        from wdnopt_native.kernel.batch import solve
        from wdnopt_native.kernel.loading import load

        def announce() -> None:
            self._task.announce("Compiling the native engine. This happens once.")

        def examples(width: int) -> tuple[object, ...]:
            return self._model, self._cases, self._work(), self._empty_results(width)

        return load(solve, WIDTH, examples, announce)

    def _work(self) -> Work:
        if not hasattr(self._threads, "work"):
            self._threads.work = Work.sized_for(self._model, WIDTH)
        work: Work = self._threads.work
        return work

    def _whole_blocks(self, options: Choices) -> Choices:
        """Padded with the last candidate."""
        options = checked_options(self._task.levers, options)
        if missing := -len(options) % WIDTH:
            return np.concatenate([options, options[-1:].repeat(missing, axis=0)])
        return options

    def _empty_results(self, count: int, *, with_flows: bool = True) -> Results:
        cases, network = len(self._task.loading.cases), self._task.network
        return Results(
            head=aligned(cases, len(network.nodes), count),
            flow=aligned(cases, len(network.links), count)
            if with_flows
            else np.empty((cases, 0, 0)),
            leakage=np.zeros((cases, len(network.nodes) * self._leaks, count)),
            steps=np.zeros(count),
            unserved=np.zeros(count),
        )

    def _shared(self) -> dict[str, Floats]:
        """The parts of `Hydraulics` that are the same for every candidate."""
        cases, is_junction = self._task.loading.cases, self._task.network.nodes.is_junction
        demand = np.array([case.demand * is_junction for case in cases])
        return {
            "demand": demand,
            "leakage": np.broadcast_to(0.0, demand.shape),
            "pump_power": np.zeros((len(demand), 0)),
            "time": np.array([case.time for case in cases], np.float64),
            "duration": np.full(len(cases), DAY / len(cases)),
        }


def _broadcast(shared: dict[str, Floats], count: int) -> dict[str, Floats]:
    return {name: np.broadcast_to(a, (count, *a.shape)) for name, a in shared.items()}
