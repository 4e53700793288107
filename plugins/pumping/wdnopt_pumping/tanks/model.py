"""Miquelin's (2019) mixed-integer model, in Pyomo.

Demands are known beforehand, so her band variables reduce to a least volume for each period. Her
least running time is written as Rajan and Takriti's (2005) inequalities, which are tighter.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from wdnopt_core import Choices, Floats, LinearModel
from wdnopt_pumping.switching import LeastTime, MaxStarts, SwitchingLimit
from wdnopt_pumping.tanks.requirements import Range, volume_ranges
from wdnopt_pumping.tanks.system import System


def linear_model(system: System, limits: Sequence[SwitchingLimit]) -> LinearModel:
    built = _Model(system)
    for name, allowed in volume_ranges(system).items():
        built.require(name, built.within(allowed))
    built.require("min_run", built.stays_on(system.pumps.min_run, around_the_clock=False))
    for limit in limits:
        built.require(limit.label, built.obeys(limit))
    return LinearModel(built.model, built.read, built.requirements, built.hold)


class _Model:
    def __init__(self, system: System) -> None:
        self._system = system
        self._pumps = pumps = range(len(system.timetable.pumps))
        self._periods = periods = range(system.timetable.steps)
        self.requirements: dict[str, Any] = {}
        self.model = model = pyo.ConcreteModel()
        model.on = pyo.Var(pumps, periods, domain=pyo.Binary)
        model.starts = pyo.Var(pumps, periods, bounds=(0, 1))
        model.starts_anew = pyo.Var(pumps, bounds=(0, 1))
        model.volume = pyo.Var(range(len(system.tanks.ids)), periods)
        model.balance = pyo.Constraint(model.volume.index_set(), rule=self._balance)
        model.starting = pyo.Constraint(pumps, periods, rule=self._starting)
        model.starting_anew = pyo.Constraint(pumps, rule=self._starting_anew)
        # Water comes in whole periods of pumping, and rounding their count can be decisive.
        model.intake_periods = pyo.Var(domain=pyo.NonNegativeIntegers)
        intakes = (on for (pump, _), on in model.on.items() if system.pumps.source[pump] < 0)
        model.counting = pyo.Constraint(expr=model.intake_periods == sum(intakes))
        model.cost = pyo.Objective(
            expr=pyo.quicksum(
                system.pumps.running_cost[at] * model.on[at]
                + system.pumps.start_cost[at] * model.starts[at]
                for at in model.on
            )
        )

    def require(self, name: str, rows: Iterable[Any]) -> None:
        for row in rows:
            if name not in self.requirements:
                self.requirements[name] = pyo.ConstraintList()
                self.model.add_component(f"required_{name}", self.requirements[name])
            self.requirements[name].add(row)

    def read(self) -> Choices:
        return np.array([round(on.value or 0) for on in self.model.on.values()], np.int16)

    def hold(self, choice: Choices) -> None:
        for on, value in zip(self.model.on.values(), choice.tolist(), strict=True):
            on.value = value

    def within(self, allowed: Range) -> Iterator[Any]:
        for at, volume in self.model.volume.items():
            if np.isfinite(allowed.lower[at]):
                yield volume >= allowed.lower[at]
            if np.isfinite(allowed.upper[at]):
                yield volume <= allowed.upper[at]

    def obeys(self, limit: SwitchingLimit) -> Iterator[Any]:
        covered, cyclic = limit.covers(self._system.timetable.pumps), limit.around_the_clock
        if isinstance(limit, MaxStarts):
            for pump in np.flatnonzero(covered).tolist():
                yield (
                    self._started(pump, self._periods[-1], len(self._periods), cyclic)
                    <= limit.value
                )
        elif isinstance(limit, LeastTime):
            rule = self.stays_on if limit.running else self._stays_off
            yield from rule(limit.seconds(self._system.timetable.pumps), cyclic)

    def stays_on(self, seconds: Floats, around_the_clock: bool) -> Iterator[Any]:
        """A pump that started within its least time is on."""
        on, ran_before = self.model.on, self._system.timetable.ran_before
        for pump, span in self._spans(seconds):
            owed = (
                seconds[pump] - ran_before[pump] if ran_before[pump] and not around_the_clock else 0
            )
            for period in self._periods:
                if period * self._system.step < owed:
                    yield on[pump, period] >= 1
                else:
                    yield self._started(pump, period, span, around_the_clock) <= on[pump, period]

    def _stays_off(self, seconds: Floats, around_the_clock: bool) -> Iterator[Any]:
        """A pump that was on that long ago has not started since."""
        for pump, span in self._spans(seconds):
            for period in self._periods:
                was_on = self._on(pump, period - span, around_the_clock)
                yield self._started(pump, period, span, around_the_clock) <= 1 - was_on

    def _spans(self, seconds: Floats) -> Iterator[tuple[int, int]]:
        for pump in np.flatnonzero(seconds).tolist():
            yield pump, min(math.ceil(seconds[pump] / self._system.step), len(self._periods))

    def _on(self, pump: int, period: int, around_the_clock: bool) -> Any:
        if period < 0 and not around_the_clock:
            return int(self._system.timetable.ran_before[pump] > 0)
        return self.model.on[pump, period % len(self._periods)]

    def _started(self, pump: int, last: int, span: int, around_the_clock: bool) -> Any:
        """How often a pump starts in the `span` periods up to `last`."""
        model, first = self.model, last - span + 1
        if not around_the_clock:
            return sum(model.starts[pump, period] for period in range(max(first, 0), last + 1))
        periods = (period % len(self._periods) for period in range(first, last + 1))
        return sum(model.starts[pump, t] if t else model.starts_anew[pump] for t in periods)

    def _starting(self, model: Any, pump: int, period: int) -> Any:
        return model.starts[pump, period] >= model.on[pump, period] - self._on(
            pump, period - 1, False
        )

    def _starting_anew(self, model: Any, pump: int) -> Any:
        """In the first period, were the horizon to repeat."""
        return model.starts_anew[pump] >= model.on[pump, 0] - self._on(pump, -1, True)

    def _balance(self, model: Any, tank: int, period: int) -> Any:
        system = self._system
        before = model.volume[tank, period - 1] if period else system.tanks.initial[tank]
        pumped = sum(
            system.incidence[tank, pump]
            * system.pumps.volume[pump, period]
            * model.on[pump, period]
            for pump in np.flatnonzero(system.incidence[tank]).tolist()
        )
        kept = system.tanks.kept[tank, period] * before
        return model.volume[tank, period] == kept + pumped - system.demand[tank, period]
