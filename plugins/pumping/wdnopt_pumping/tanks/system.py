"""Tanks, pumps and demands, period by period, and the balance that links them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wdnopt_core import Choices, Floats, Ints
from wdnopt_pumping.timetable import Timetable

ROUNDING = 1e-6
"""In m³: a tank that sits on a limit must not break it."""


@dataclass(frozen=True, eq=False)
class Tanks:
    ids: tuple[str, ...]
    least: Floats
    most: Floats
    initial: Floats
    least_at_end: Floats
    most_at_end: Floats
    kept: Floats
    """Shape (tanks, periods): the share of the volume before that is not lost."""


@dataclass(frozen=True, eq=False)
class Pumps:
    """What varies has shape (pumps, periods), and is for one period."""

    source: Ints
    """The tank that each draws on, or -1 for an intake."""
    target: Ints
    volume: Floats
    running_cost: Floats
    start_cost: Floats
    min_run: Floats


@dataclass(frozen=True, eq=False)
class Centres:
    """Centres of consumption. What varies has shape (centres, periods)."""

    tank: Ints
    demand: Floats
    needs: Floats
    """The volume in its tank that gives it enough pressure; 0 where no band applies."""


@dataclass(frozen=True, eq=False)
class System:
    timetable: Timetable
    tanks: Tanks
    pumps: Pumps
    centres: Centres

    @property
    def step(self) -> int:
        return int(self.timetable.times[1])

    @cached_property
    def incidence(self) -> Floats:
        """Shape (tanks, pumps): 1 where a pump fills a tank, and -1 where it draws on it."""
        tank = np.arange(len(self.tanks.ids))[:, None]
        return np.asarray((tank == self.pumps.target) * 1.0 - (tank == self.pumps.source))

    @cached_property
    def demand(self) -> Floats:
        """Shape (tanks, periods)."""
        demand = np.zeros_like(self.tanks.kept)
        np.add.at(demand, self.centres.tank, self.centres.demand)
        return demand

    @cached_property
    def for_pressure(self) -> Floats:
        """Shape (tanks, periods): the most that any of a tank's centres needs; -inf if none."""
        needs = np.zeros_like(self.tanks.kept)
        np.maximum.at(needs, self.centres.tank, self.centres.needs)
        return np.where(needs > 0, needs, -np.inf)

    def volumes(self, tables: Choices) -> Floats:
        """At the end of each period, shape (candidates, tanks, periods).

        V[t] = kept[t] V[t - 1] + pumped in - pumped out - demand[t]
        """
        volumes = np.asarray(self.incidence @ (tables * self.pumps.volume) - self.demand)
        before = self.tanks.initial
        for period, kept in enumerate(self.tanks.kept.T):
            volumes[..., period] += kept * before
            before = volumes[..., period]
        return volumes

    def costs(self, tables: Choices) -> Floats:
        """Shape (candidates, pumps)."""
        starting = self.timetable.runs(tables).starting(around_the_clock=False)
        costs = tables * self.pumps.running_cost + starting * self.pumps.start_cost
        return np.asarray(costs.sum(axis=2))

    def short_of_pressure(self, volumes: Floats) -> float:
        """The demand drawn while its tank is too low, for one design's (tanks, periods)."""
        centres = self.centres
        needs = np.maximum(centres.needs, self.tanks.least[centres.tank, None])
        return float(centres.demand[volumes[centres.tank] < needs - ROUNDING].sum())
