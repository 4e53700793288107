"""The settings of one layout, under the study's whole loading."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from wdnopt_core import Batch, Floats, Ints, Settings
from wdnopt_pressure.design.fitting import closing
from wdnopt_pressure.design.levers import ValveLevers
from wdnopt_pressure.design.readings import ValveReadings
from wdnopt_pressure.design.variables import Design
from wdnopt_pressure.search.screening import Placement
from wdnopt_pressure.search.simulation import Simulation
from wdnopt_pressure.search.tuning import Response, Tuner

_Simulate = Callable[[Settings], Batch]

_ITERATIONS = 16
_NIGHTS_TRIED = 4
_EVALUATIONS_KEPT = 10
_MOST_VALUES = 8_000_000
_WITH_TANKS: dict[str, Any] = {"iterations": 8, "nudge": 0.25, "noise": 0.05, "margin": 0.01}
"""A nudge moves the times at which pumps switch, which blurs small slopes."""


class SettingsSolver:
    """Each of a valve's settings is a problem of its own, and one run nudges them all."""

    def __init__(self, simulation: Simulation, layout: Placement) -> None:
        self._simulation, self._layout, self._timetable = (
            simulation,
            layout,
            simulation.variables.timetable,
        )
        self._valves = (*simulation.variables.own, *layout.new)
        edits = simulation.edits | closing(layout.closed)
        self._levers = ValveLevers(simulation.site, edits, self._valves, self._timetable.clocks)
        network = self._levers.network
        self._simulate = simulation.simulator(network, self._levers.levers)
        self._coarse = simulation.coarse_simulator(network, self._levers.levers)
        self._gauges = ValveReadings(self._valves, simulation.network, network)
        self._measure = simulation.formulation.on(network, None)
        has_memory = network.tanks and simulation.no_works.task.loading.extended
        grid = simulation.variables.grid
        self._tuner = Tuner(grid[0], grid[-1], _ITERATIONS)
        if has_memory:
            resolution = np.ptp(grid) / len(grid) / 4
            self._tuner = replace(self._tuner, resolution=resolution, **_WITH_TANKS)

    def designs(self, start: Floats) -> list[Design]:
        """From settings of shape (valves, periods): one design, or one for each night tried."""
        timetable, closed = self._timetable, self._layout.closed
        owners = np.full(len(timetable), -1)
        owners[timetable.checked] = np.arange(len(timetable.checked))
        free = self._tuned(owners, start[:, timetable.checked])
        if not timetable.has_night:
            return [Design(self._valves, closed, free, np.empty(0, np.intp))]
        nights = np.array(list(combinations(timetable.checked, 2)), np.intp)
        owned = timetable.owners(nights)
        is_night = owned[:, None, timetable.checked] == 1
        highest = [np.where(own, free, -np.inf).max(axis=2) for own in (~is_night, is_night)]
        wasted = np.where(is_night, highest[1][..., None], highest[0][..., None]).sum(axis=(1, 2))
        starts = np.stack(highest, axis=2)
        return [
            Design(self._valves, closed, self._tuned(owned[n], starts[n]), nights[n])
            for n in np.argsort(wasted, kind="stable")[:_NIGHTS_TRIED]
        ]

    def _tuned(self, owners: Ints, start: Floats) -> Floats:
        """At a long time step if there is one, corrected by what that overlooks."""
        latest = start.T.copy()

        def respond(simulate: _Simulate, problems: Ints, settings: Floats) -> Response:
            if len(settings) == 1:
                latest[problems] = settings[0]
            every = np.repeat(latest[None], len(settings), axis=0)
            every[:, problems] = settings
            every = np.concatenate([every, every.max(axis=1, keepdims=True)], axis=1)
            return self._respond(simulate, every[:, owners].swapaxes(1, 2), owners, problems)

        if (coarse := self._coarse) is None:
            return self._tuner.tune(partial(respond, self._simulate), start.T, self._must_stop)[0].T
        known, key = self._simulation.overlooked, owners.tobytes()
        if key not in known:
            every = np.arange(len(latest))
            true, rough = (respond(each, every, start.T[None]) for each in (self._simulate, coarse))
            is_known = np.isfinite(true.value + rough.value)[0, :, None]
            difference = np.where(is_known, (true.spare - rough.spare)[0], 0.0)
            known[key] = difference[:, : self._simulation.formulation.limit_count]

        def corrected(problems: Ints, settings: Floats) -> Response:
            response = respond(coarse, problems, settings)
            response.spare[..., : known[key].shape[-1]] += known[key][problems]
            return response

        return self._tuner.tune(corrected, start.T, self._must_stop)[0].T

    def _must_stop(self) -> bool:
        return self._simulation.is_spent(but_for=_EVALUATIONS_KEPT + len(self._valves))

    def _respond(
        self, simulate: _Simulate, by_period: Floats, owners: Ints, problems: Ints
    ) -> Response:
        size = max(_MOST_VALUES // self._simulation.no_works.hydraulics.flow.size, 1)
        size = len(by_period) if simulate is self._coarse else size
        trials = []
        for first in range(0, len(by_period), size):
            batch = simulate(self._levers.settings(by_period[first : first + size]))
            solved, (value, spare) = batch.hydraulics, self._measure(batch)
            flow, outlet, drop = self._gauges.read(solved)
            owner = owners[self._timetable.period_at(solved.time)]
            for row, has_failed in enumerate(solved.failed):
                parts = []
                for problem in problems:
                    # A run that failed may have stopped before these steps.
                    steps = np.flatnonzero((owner[row] == problem) | has_failed)
                    if not len(steps):  # EPANET takes no step where a setting does not change.
                        steps = self._timetable.steps_at_starts(solved.time[row])[owners == problem]
                    own = row, steps
                    mean = np.average(value[own], weights=solved.duration[own] + 1e-9)
                    by_valve = flow[own].max(0), drop[own].max(0), outlet[own].min(0)
                    mean = np.inf if has_failed else mean
                    work = self._simulation.work_to_spare(*by_valve[:2])
                    least = np.append(spare[own].min(0), work)
                    parts.append((mean, least, *by_valve, outlet[own].max(0)))
                trials.append([np.array(each) for each in zip(*parts, strict=True)])
        return Response(*(np.array(each) for each in zip(*trials, strict=True)))
