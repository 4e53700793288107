"""One step of the timetable, simulated alone from any tank levels and with any pumps."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdnopt_core import (
    Batch,
    Bools,
    Choices,
    Context,
    Designs,
    Edits,
    EnergyBill,
    FixedPlan,
    Floats,
    Hydraulics,
    Levers,
    Loading,
    Network,
    Settings,
    Task,
)
from wdnopt_pumping.network.clock import ClockControls
from wdnopt_pumping.network.pump_limits import PumpLimits
from wdnopt_pumping.network.switches import open_setting
from wdnopt_pumping.network.tank_limits import NoTankShutoff
from wdnopt_pumping.stations import MaxPower
from wdnopt_pumping.timetable import Timetable

_AT_FLOOR, _AT_TOP = 1e-3, 1e-6
_SECONDS_A_UNIT, _FAILURE = 1200.0, 20.0
"""Violations are in the study's unit: a metre of pressure, or as much as is as bad."""


class Outcome(NamedTuple):
    """Each with the candidate first."""

    levels: Floats
    cost: Floats
    peak: Floats
    violation: Floats
    is_open: Bools
    """Of `Steps.remembered`, at the end."""


@dataclass(frozen=True, eq=False)
class Operation:
    """What the planning needs to know of a plan."""

    timetable: Timetable
    clock: ClockControls
    conditions: Edits
    """The study's period, prices and growth, and the works of its other problems."""
    network: Network
    """The user's, under those."""
    pump_limits: PumpLimits | None


class Steps:
    """Under one set of conditions. It leaves limits on tank levels to its caller."""

    def __init__(self, context: Context, operation: Operation, edits: Edits) -> None:
        self._context, self._operation, self._edits = context, operation, edits
        network, self._timetable = operation.network, operation.timetable
        self._hydraulic_step = edits.hydraulic_step or network.times.hydraulic_step
        self._switched = tuple(each.link for _, each in operation.clock.switches)
        on_levels = {control.link for control in network.controls if control.node}
        on_levels |= {link for rule in network.rules for link in rule.links}
        names = sorted(on_levels - set(self._switched))
        self.remembered = network.links.indices(names)
        """The other links whose state depends on the past, as it does between two triggers."""
        self._open = np.array([open_setting(network, name) for name in names])
        self._levers = Levers(
            links=np.concatenate([network.links.indices(self._switched), self.remembered]),
            tanks=np.array([tank.node for tank in network.tanks], np.intp),
        )
        self._simulators: dict[int, tuple[Task, Callable[[Batch], Batch]]] = {}

        studied, ids = context.network, network.nodes.ids
        places = [studied.nodes.index(name) if name in studied.nodes else -1 for name in ids]
        lower, upper = (
            np.append(bounds[0], none)[places]
            for bounds, none in zip(context.bounds("head"), (-np.inf, np.inf), strict=True)
        )
        nodes = [tank.node for tank in studied.tanks]
        self.studied_tanks = [nodes.index(places[tank.node]) for tank in network.tanks]
        """Each tank's place among those of the study's network, which may have more."""
        is_limited = (np.isfinite(lower) | np.isfinite(upper)) & network.nodes.is_junction
        self._nodes = np.flatnonzero(is_limited)
        self._lower, self._upper = lower[self._nodes], upper[self._nodes]
        limits = context.constraints
        self._powers = [each.check(network) for each in limits if isinstance(each, MaxPower)]
        self._is_priced = context.objectives[0].dimension != "energy" and any(
            pump.price for pump in network.pumps
        )

        self.floor = np.array([tank.min_level for tank in network.tanks])
        self.top = np.array([tank.max_level for tank in network.tanks])
        self._dry = self.floor + _AT_FLOOR
        self._shut = np.full(len(self.top), np.inf)
        for limit in limits:
            if isinstance(limit, NoTankShutoff):
                may_not_fill = limit.may_not_fill(studied)[self.studied_tanks]
                self._shut = np.where(may_not_fill, self.top - _AT_TOP, self._shut)
        tanks, datum = self._levers.tanks, network.nodes.elevation[self._levers.tanks]
        self.lowest = np.maximum(self._dry, lower[tanks] - datum)
        self.highest = np.minimum(self._shut, upper[tanks] - datum)
        self.demand_charge = network.energy.demand_charge / 1000 * self._is_priced
        """A day, for each watt of the peak."""

    def run(
        self,
        step: int,
        levels: Floats,
        is_open: Bools,
        options: Choices,
        watched: Bools | bool = True,
    ) -> Outcome:
        """`options` is by candidate and pump. Only `watched` tanks may not fill or empty."""
        others = np.where(is_open, self._open, Settings.CLOSED)
        settings = Settings(
            link_setting=np.hstack([self._operation.clock.step_settings(options), others]),
            tank_initial_level=levels,
        )
        task, simulate = self._simulator(step)
        batch = simulate(Batch(task, options, Designs(settings, np.zeros(len(options)))))
        solved, bill, through = batch.hydraulics, EnergyBill(batch), batch.tank_level
        daily = bill.cost if self._is_priced else bill.energy / EnergyBill.JOULES_A_KWH
        share = task.network.times.duration / self._timetable.end

        is_stuck = ((through <= self._dry) | (through >= self._shut)) & watched
        if self._context.plan.tanks_may_touch_floor:
            is_stuck = batch.is_stopped(is_stuck)
        violation = solved.integrate(is_stuck.sum(axis=2) * 1.0) / _SECONDS_A_UNIT
        violation += self._head_violation(solved)
        if limits := self._operation.pump_limits:
            speeds = self._timetable.speed(options[..., None]).transpose(0, 2, 1)
            violation += limits.seconds(batch, speeds) / limits.scale
        for check in self._powers:
            violation += check.violation(batch) / check.scale
        failed = ~solved.converged
        return Outcome(
            np.where(failed[:, None], levels, through[:, -1]),
            np.where(failed, 0, daily.sum(axis=1) * share),
            np.where(failed, 0, bill.peak),
            np.where(failed, 2 * _FAILURE, violation + _FAILURE * (solved.unserved > 0)),
            solved.flow_in(self.remembered)[:, -1] != 0,
        )

    def _head_violation(self, solved: Hydraulics) -> Floats:
        """The most by which a junction's head passes its limit."""
        nodes, violation = self._nodes, np.zeros(len(solved.converged))
        # Most runs keep the limits, which shows without the heads of each step.
        passes = (solved.lowest_head[:, nodes] < self._lower).any(axis=1)
        if np.isfinite(self._upper).any():
            passes |= (solved.highest_head[:, nodes] > self._upper).any(axis=1)
        if len(rows := np.flatnonzero(passes)):
            heads = solved.head_at(nodes)[rows]
            short = np.maximum(self._lower - heads, heads - self._upper).max(axis=2)
            # The state at the very end has the next step's demand, but not its pumps.
            violation[rows] = (short * (solved.duration[rows] > 0)).max(axis=1).clip(0, _FAILURE)
        return violation

    @cached_property
    def rate(self) -> float:
        """Runs a second, by the formula of their own evaluator, which may not be the study's."""
        task, simulate = self._simulator(self._timetable.steps // 2)
        given = Designs(Settings.unchanged(), np.zeros(1))
        batch = simulate(Batch(task, given.settings.pipe_option, given))
        assert batch.solved_by is not None
        with closing(batch.solved_by.prepare(batch.task)) as simulator:
            return simulator.rate

    def _simulator(self, step: int) -> tuple[Task, Callable[[Batch], Batch]]:
        if step not in self._simulators:
            start, end = self._timetable.times[step : step + 2].tolist()
            site = self._context.site
            # EPANET does not cut its last step short.
            edits = replace(
                self._operation.conditions.followed_by(self._edits),
                released_links=self._switched,
                start_offset=start,
                duration=end - start,
                hydraulic_step=math.gcd(self._hydraulic_step, end - start),
            )
            plan = FixedPlan(site.edited(edits), 0.0)
            plan.levers = self._levers
            task = Task(plan.network, plan.levers, Loading())
            self._simulators[step] = task, site.simulator(plan, task.loading, Edits())
        return self._simulators[step]
