"""Putting each candidate into a fresh model, and gathering the runs into `Hydraulics`."""

from dataclasses import replace
from typing import Any

import numpy as np
from wntr.network import LinkStatus

from wdnopt_core import (
    DAY,
    FOOT,
    Case,
    Control,
    Floats,
    Hydraulics,
    LinkKind,
    Settings,
    Simulator,
    Task,
)
from wdnopt_wntr.dialect import Dialect
from wdnopt_wntr.engines import Engine, Run
from wdnopt_wntr.models import parse

_STEADY_ACCURACY = 1e-5
_SEEPAGE = 1e-8 * FOOT**2
"""The m³/s that EPANET lets past a valve's limit for each metre of head."""
_STARVED = 100.0
"""Demand beyond a valve's limit leaves the head at least this far below the ground."""


class WntrSimulator(Simulator):
    batch_size = 1

    def __init__(self, task: Task, engine: Engine, demand_model: dict[str, Any]) -> None:
        self._task, self._engine = task, engine
        self._network = network = task.network
        self._dialect = Dialect(network)
        self._demand_model = demand_model
        steps = len(task.loading.cases) or network.times.duration // network.times.hydraulic_step
        self.rate = 1 / ((2 + steps) * (5e-3 + 2e-4 * len(network.links)))

    def run(self, settings: Settings) -> Hydraulics:
        network, count = self._network, len(settings)
        runs = [self._solve(settings, candidate) for candidate in range(count)]
        steps = max((len(run.time) for run in runs if run), default=len(self._task.loading.cases))
        time, head, outflow, flow, _, power = (
            np.stack(arrays)
            for arrays in zip(*(self._padded(r, steps or 1) for r in runs), strict=True)
        )
        pressure = head - network.nodes.elevation
        if not network.emitter_backflow:
            pressure = pressure.clip(min=0)
        leakage = (
            network.nodes.emitter * np.sign(pressure) * np.abs(pressure) ** network.emitter_exponent
        )
        if self._task.loading.extended:
            duration = np.diff(time, append=time[:, -1:])
        else:
            duration = np.full_like(time, DAY / steps)
        return Hydraulics(
            head=head,
            flow=flow,
            demand=np.where(network.nodes.is_junction, outflow - leakage, 0),
            leakage=leakage,
            pump_power=power,
            time=time,
            duration=duration,
            converged=np.array([run is not None for run in runs]),
            unserved=np.array([self._unserved(run) if run else 0.0 for run in runs]),
        )

    def _solve(self, settings: Settings, candidate: int) -> Run | None:
        cases = self._task.loading.cases
        runs = []
        for case in cases or (None,):
            run = self._engine(self._model(settings, candidate, case), self._network)
            if run is None:
                return None
            time = run.time if case is None else np.array([case.time], np.float64)
            runs.append(run._replace(time=time, flow=np.where(run.is_open, run.flow, 0.0)))
        return Run(*map(np.concatenate, zip(*runs, strict=True)))

    def _model(self, settings: Settings, candidate: int, case: Case | None) -> Any:
        network, levers = self._network, self._task.levers
        controls = self._controls(settings, candidate, case)
        model = parse(self._dialect.text(controls, rules=case is None), network.source.name)
        model.options.quality.parameter = "NONE"
        for name, value in self._demand_model.items():
            setattr(model.options.hydraulic, name, value)
        if case is not None:
            self._set_case(model, self._as_decided(case, settings[candidate : candidate + 1]))
        for row, option in enumerate(settings.pipe_option[candidate]):
            link = levers.pipes[row]
            pipe = model.get_link(network.links.ids[link])
            pipe.diameter = float(levers.diameter[row, option])
            pipe.roughness = float(levers.roughness[row, option])
            is_open = levers.is_open[row, option] and not (case and case.out_of_service[link])
            pipe.initial_status = LinkStatus.Open if is_open else LinkStatus.Closed
        return model

    def _as_decided(self, case: Case, candidate: Settings) -> Case:
        links, settings = self._task.links_in_case(candidate, case)
        is_open, setting = case.is_open.copy(), case.setting.copy()
        is_open[links], setting[links] = Settings.split(settings[0], True)
        return replace(case, is_open=is_open, setting=setting)

    def _controls(self, settings: Settings, candidate: int, case: Case | None) -> list[Control]:
        nodes, links = self._network.nodes, self._network.links
        controls = list(self._network.controls)
        for column, index in enumerate(self._task.levers.controls):
            if settings.control_setting is not None:
                speed = float(Settings.split(settings.control_setting[candidate], True)[1][column])
                controls[index] = replace(controls[index], is_open=speed > 0, setting=speed)
            if settings.control_threshold is not None:
                threshold = float(settings.control_threshold[candidate, column])
                controls[index] = replace(controls[index], threshold=threshold)
        if case is None:
            return controls
        return [
            control
            for control in controls
            if control.node and nodes.is_junction[nodes.index(control.node)]
            if not case.out_of_service[links.index(control.link)]
        ]

    def _set_case(self, model: Any, case: Case) -> None:
        nodes, links, hydraulic = self._network.nodes, self._network.links, model.options.hydraulic
        model.options.time.duration = 0
        hydraulic.demand_multiplier, hydraulic.accuracy = (
            1,
            min(hydraulic.accuracy, _STEADY_ACCURACY),
        )
        # A demand with no pattern would take the file's default one.
        model.add_pattern(constant := "wdnopt-constant", [1.0])
        for name, junction in model.junctions():
            junction.demand_timeseries_list.clear()
            junction.add_demand(float(case.demand[nodes.index(name)]), constant)
        for name, reservoir in model.reservoirs():
            reservoir.base_head = float(case.head[nodes.index(name)])
            reservoir.head_pattern_name = None
        for index in np.flatnonzero(links.kind != LinkKind.CHECK_VALVE_PIPE):
            link, setting = model.get_link(links.ids[index]), float(case.setting[index])
            link.initial_status = LinkStatus.Open if case.is_open[index] else LinkStatus.Closed
            if links.kind[index] == LinkKind.PUMP:
                link.speed_pattern_name, link.initial_setting = None, None
                link.base_speed = setting if case.is_open[index] else 1.0
            elif (
                case.is_open[index] and not np.isnan(setting) and links.kind[index] != LinkKind.GPV
            ):
                link.initial_status, link.initial_setting = LinkStatus.Active, setting

    def _padded(self, run: Run | None, steps: int) -> list[Floats]:
        """A short run repeats its last state, and a failed one is all zeros."""
        if run is None:
            network = self._network
            nodes, links, pumps = len(network.nodes), len(network.links), len(network.pumps)
            return [
                np.zeros((steps, *n)) for n in ((), [nodes], [nodes], [links], [links], [pumps])
            ]
        rows = np.minimum(np.arange(steps), len(run.time) - 1)
        return [np.asarray(array[rows], np.float64) for array in run]

    def _unserved(self, run: Run) -> float:
        """Neither simulator takes demand that is cut off for a failure."""
        network, cases = self._network, self._task.loading.cases
        asked = np.abs([case.demand for case in cases] or list(map(network.demand_at, run.time)))
        statuses, of_step = np.unique(run.is_open, axis=0, return_inverse=True)
        cut_off = np.array([network.cut_off(is_open) for is_open in statuses])[of_step.ravel()]
        links = network.links
        valves = np.flatnonzero(links.kind == LinkKind.FCV)
        above, below = run.head[:, links.start[valves]], run.head[:, links.end[valves]]
        starves = (below < network.nodes.elevation[links.end[valves]] - _STARVED) & (
            above > below + _STARVED
        )
        seeped = _SEEPAGE * (above - below)[starves & run.is_open[:, valves]].sum()
        return float(min(1, (asked[cut_off].sum() + seeped) / (asked.sum() or 1)))
