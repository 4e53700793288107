"""The variables of `tank_schedule`: each pump on or off in each period."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wdnopt_core import (
    Batch,
    Check,
    Choices,
    Constraint,
    Context,
    Description,
    Designs,
    LinearModel,
    Network,
    Search,
    Settings,
    Space,
)
from wdnopt_pumping.moves import Moves
from wdnopt_pumping.switching import LeastTime, MaxStarts, SwitchingLimit
from wdnopt_pumping.tanks.beam import good_tables
from wdnopt_pumping.tanks.description import describe
from wdnopt_pumping.tanks.practice import switched_on_level
from wdnopt_pumping.tanks.requirements import RunCheck, VolumeCheck, volume_ranges
from wdnopt_pumping.tanks.system import System
from wdnopt_pumping.timetable import TimetablePlan


class TankPlan(TimetablePlan):
    def __init__(self, system: System, margin: float, constraints: Sequence[Constraint]) -> None:
        self.network = Network.empty()
        self.timetable = timetable = system.timetable
        self.space = Space(timetable.sizes, np.ones(len(timetable.sizes), np.bool_))
        self._system, self._margin = system, margin
        self._limits = [each for each in constraints if isinstance(each, SwitchingLimit)]
        self._min_run = RunCheck(system)
        rules = [self._min_run.excess, *(limit.excess for limit in self._limits)]
        self._moves = Moves(timetable, rules)

    def decode(self, choices: Choices) -> Designs:
        tables = self.timetable.tables(choices)
        cost = self._system.costs(tables).sum(axis=1).round(9)
        volumes = self._system.volumes(tables)
        return Designs(Settings.unchanged(len(choices)), cost, {"volume": volumes})

    def decisions(self, choice: Choices) -> dict[str, Any]:
        return self.timetable.decisions(self.timetable.tables(choice))

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        return self.timetable.encode(decisions).ravel()

    def checks(self) -> Mapping[str, Check]:
        ranges = volume_ranges(self._system).items()
        volumes = {name: VolumeCheck(self._system, allowed) for name, allowed in ranges}
        return {**volumes, "min_run": self._min_run}

    def existing(self) -> Choices:
        return switched_on_level(self._system, self._margin).ravel()

    def describe(self, design: Batch, before: Batch | None) -> Description:
        return describe(self._system, design, before)

    def starts(self, search: Search) -> Choices:
        tables = [table.ravel() for table in good_tables(self._system, self._limits, search)]
        tried = np.array([*tables, self.existing()], np.int16)
        return tried[search.floor(tried).order()]

    def neighbours(self, choices: Choices, rng: np.random.Generator, context: Context) -> Choices:
        return self._moves.neighbours(self.timetable.tables(choices), rng).reshape(choices.shape)

    def linear_model_refusal(self, context: Context) -> str | None:
        for objective in context.objectives:
            if not objective.is_build_cost:
                return f"its linear model minimises `cost`, and not {objective.label}"
        for constraint in context.constraints:
            if not isinstance(constraint, MaxStarts | LeastTime):
                return f"its linear model cannot hold the constraint {constraint.label}"
        return None

    def linear_model(self, context: Context) -> LinearModel:
        from wdnopt_pumping.tanks.model import linear_model

        return linear_model(self._system, self._limits)
