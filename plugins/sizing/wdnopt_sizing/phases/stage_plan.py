"""A plan in phases, as it stands in one stage."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wdnopt_core import (
    Choices,
    Description,
    Designs,
    Edits,
    Floats,
    Ints,
    Layer,
    Levers,
    Network,
    Plan,
    Settings,
    Site,
)
from wdnopt_sizing.phases.decisions import as_decisions, from_decisions
from wdnopt_sizing.phases.timetable import NEVER, Timetable
from wdnopt_sizing.plan import SizingPlan
from wdnopt_sizing.variables import Variable

_OLD_PIPE_STAYS = ("leave", "omit", "duplicate")


class StagePlan(Plan):
    """It has the stage's demand and roughness, the works built by then, and the whole cost."""

    def __init__(
        self,
        site: Site,
        sizing: SizingPlan,
        pipes: Sequence[Variable],
        timetable: Timetable,
        number: int,
    ) -> None:
        self.sizing, self.timetable, self.number = sizing, timetable, number
        self._given, self._pipes = site.network, pipes
        self._stage = stage = timetable.stages[number]
        self._conditions = stage.conditions(site.network)
        is_as_today = self._conditions == Edits()
        self.network = (
            sizing.network if is_as_today else site.edited(sizing.unbuilt | self._conditions)
        )
        self.space, self.new_pipes = timetable.space, sizing.new_pipes
        self.provides = sizing.provides
        self._choices = sizing.pipe_choices()
        self._pipe_of = np.full(len(self.network.links), -1)
        self._pipe_of[sizing.levers.pipes] = self._choices.variable

        # A last entry stands for `NEVER`.
        stands = np.array([*(stage.follows(each) for each in timetable.stages), False])
        factors = np.array([*(each.roughness_factor for each in timetable.stages), 1.0])
        self._ageing: Floats = np.where(stands, stage.roughness_factor / factors, 1.0)
        """By the stage of a work."""
        idle = timetable.idle_size[timetable.pipe, None].clip(min=0)
        self._size = np.where(stands[timetable.stage], timetable.size, idle).astype(np.int16)
        self._built_in = np.where(stands[timetable.stage], timetable.stage, NEVER)
        ages, age = np.unique(self._ageing, return_inverse=True)
        width = sizing.levers.diameter.shape[1]
        self._lever_option = (age[timetable.stage] * width + self._size).astype(np.int16)
        self.levers = self._aged_levers(ages)

    def _aged_levers(self, ages: Floats) -> Levers:
        """Each option comes once for each age that its work can have."""
        levers, factor = self.sizing.levers, self._stage.roughness_factor
        if factor == 1:
            return levers
        is_old = np.zeros(levers.roughness.shape, np.bool_)
        for row, (link, pipe) in enumerate(zip(levers.pipes, self._choices.variable, strict=True)):
            if self.network.links.ids[link] in self._given.links:
                options = self._pipes[pipe].options
                is_old[row, : len(options)] = [o[0].action in _OLD_PIPE_STAYS for o in options]
        roughness = np.hstack([levers.roughness * np.where(is_old, factor, age) for age in ages])
        diameter, is_open = np.tile(levers.diameter, len(ages)), np.tile(levers.is_open, len(ages))
        return Levers(levers.pipes, diameter, roughness, is_open)

    def states(self, choices: Choices) -> Choices:
        """By design and pipe: its column of the levers. Designs that agree here simulate alike."""
        return self.timetable.on_branch(self._lever_option, choices, self._stage.branch)

    def decode(self, choices: Choices) -> Designs:
        settings = Settings(self.states(choices)[:, self._choices.variable])
        cost = self.timetable.cost(choices) + self._choices.fixed_cost
        facts: dict[str, Any] = {"branch": np.full(len(choices), self._stage.branch)}
        if "carbon" in self.provides:
            facts["carbon"] = self.timetable.carbon(choices)
        return Designs(settings, cost, facts)

    def decisions(self, choice: Choices) -> dict[str, Any]:
        return as_decisions(self.timetable, self._pipes, self._given, choice)

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        return from_decisions(self.timetable, self._pipes, self._given, self.sizing, decisions)

    def edits(self, choice: Choices) -> Edits:
        sizes, built_in = self._standing(choice)
        works, links = self.sizing.edits(sizes), self.network.links

        def aged(name: str, roughness: float) -> float:
            return float(roughness * self._ageing[built_in[self._pipe_of[links.index(name)]]])

        pipes = {
            name: replace(edit, roughness=edit.roughness and aged(name, edit.roughness))
            for name, edit in works.pipes.items()
        }
        added = tuple(replace(p, roughness=aged(p.id, p.roughness)) for p in works.new_pipes)
        return replace(self._conditions, pipes={**self._conditions.pipes, **pipes}, new_pipes=added)

    def layers(self, choice: Choices) -> Description:
        sizes, built_in = self._standing(choice)
        actions = self.sizing.layers(sizes)
        if "action" not in actions.link_layers:
            return actions
        years = [
            None if action in (None, "leave", "omit") else self.timetable.stages[stage].name
            for action, stage in zip(
                actions.link_layers["action"].values, built_in[self._pipe_of], strict=True
            )
        ]
        return Description(link_layers={"built_in": Layer(values=list(years))}) | actions

    def baseline(self, given: Network) -> tuple[Network, float]:
        return self.sizing.baseline(given)

    def _standing(self, choice: Choices) -> tuple[Choices, Ints]:
        """By pipe: its size in this stage, and the stage that built it."""
        timetable, branch = self.timetable, self._stage.branch
        return (
            timetable.on_branch(self._size, choice, branch),
            timetable.on_branch(self._built_in, choice, branch),
        )
