"""Pipe sizing in phases, as it stands in one stage."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from wdnopt_core import (
    Batch,
    Choices,
    Description,
    Designs,
    Edits,
    Floats,
    Levers,
    Limit,
    PhasedPlan,
    Phasing,
    PipeChoices,
    Settings,
)
from wdnopt_sizing.phases.decisions import as_decisions, from_decisions
from wdnopt_sizing.phases.tables import by_phase
from wdnopt_sizing.plan import WorksPlan

_OLD_PIPE_STAYS = ("leave", "omit", "duplicate")


class PhasedSizing(PhasedPlan):
    """Each work has a price of its own, and its pipe ages from the phase that builds it."""

    unphased: WorksPlan

    def __init__(self, sizing: WorksPlan, phasing: Phasing, number: int) -> None:
        super().__init__(sizing, phasing, number, sizing.given)
        self._choices, stages = sizing.price_table(), phasing.stages
        self._variable_of = np.full(len(self.network.links), -1)
        self._variable_of[sizing.levers.pipes] = self._choices.variable

        stands = phasing.stands_in(number)
        self._built_in = np.where(stands, phasing.stage, Phasing.NEVER)
        aged_by = [
            self.stage.roughness_factor / each.roughness_factor if self.stage.follows(each) else 1.0
            for each in stages
        ]
        self._ageing: Floats = np.array([*aged_by, 1.0])
        """By the stage of a work. The last entry stands for `Phasing.NEVER`."""
        ages, age = np.unique(self._ageing, return_inverse=True)
        width = sizing.levers.diameter.shape[1]
        self._lever_option = (age[phasing.stage] * width + phasing.sizes_in(number)).astype(
            np.int16
        )
        self.levers = self._aged_levers(ages)

    @cached_property
    def price(self) -> Floats:
        """By variable and option, before discounting."""
        return self._of_works(self._choices.cost)

    @cached_property
    def _present_value(self) -> Floats:
        weights = np.array([stage.weight for stage in self.phasing.stages])
        return np.asarray(self.price * weights[self.phasing.stage])

    @cached_property
    def _expected_carbon(self) -> Floats:
        chances = np.array([stage.probability for stage in self.phasing.stages])
        return np.asarray(self._of_works(self.unphased.carbon) * chances[self.phasing.stage])

    def lever_options(self, choices: Choices) -> Choices:
        """By design and pipe: its column of the levers. Designs that agree here simulate alike."""
        return self.phasing.on_branch(self._lever_option, choices, self.stage.branch)

    def spending(self, choices: Choices) -> Floats:
        phasing, choices = self.phasing, self.phasing.effective(choices)
        price, stage = phasing.pick(self.price, choices), phasing.pick(phasing.stage, choices)
        each = [(price * (stage == number)).sum(axis=-1) for number in range(len(phasing.stages))]
        return np.stack(each, axis=-1)

    def prices(self) -> Floats:
        return self.price

    def decode(self, choices: Choices) -> Designs:
        phasing, built = self.phasing, self.phasing.effective(choices)
        settings = Settings(self.lever_options(choices).take(self._choices.variable, axis=1))
        facts = {"spending": self.spending(choices)} if self.gives_spending else {}
        if "carbon" in self.provides:
            facts["carbon"] = phasing.pick(self._expected_carbon, built).sum(axis=-1)
        cost = phasing.pick(self._present_value, built).sum(axis=-1) + self._choices.fixed_cost
        return Designs(settings, cost, facts)

    def decisions(self, choice: Choices) -> dict[str, Any]:
        return as_decisions(self.phasing, self.unphased, choice)

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        return from_decisions(self.phasing, self.unphased, decisions)

    def edits(self, choice: Choices) -> Edits:
        works, links = super().edits(choice), self.network.links
        built_in = self.phasing.on_branch(self._built_in, choice, self.stage.branch)

        def aged(name: str, roughness: float) -> float:
            return float(roughness * self._ageing[built_in[self._variable_of[links.index(name)]]])

        pipes = {
            name: replace(edit, roughness=edit.roughness and aged(name, edit.roughness))
            for name, edit in works.pipes.items()
        }
        added = tuple(replace(p, roughness=aged(p.id, p.roughness)) for p in works.new_pipes)
        return Edits(pipes=pipes, new_pipes=added)

    def describe(self, design: Batch, before: Batch | None) -> Description:
        return by_phase(self.phasing, self.unphased, design.choices[0])

    def explain(self, limits: Sequence[Limit], closest: Batch) -> list[str]:
        return self.unphased.explain(limits, closest)

    def present_values(self) -> PipeChoices:
        """As prices for a search. Of two years at one price, the later is taken."""
        value = self._present_value * (1 - 1e-9 * self.phasing.stage)
        return PipeChoices(self._choices.variable, value, self._choices.fixed_cost)

    def _of_works(self, by_size: Floats) -> Floats:
        """From a table by item and size to one by variable and option, with 0 for no work."""
        phasing = self.phasing
        of_options = by_size[phasing.item[:, None], phasing.size]
        return np.where(phasing.stage == Phasing.NEVER, 0.0, of_options)

    def _aged_levers(self, ages: Floats) -> Levers:
        """Each option comes once for each age that its work can have."""
        sizing, factor = self.unphased, self.stage.roughness_factor
        levers = sizing.levers
        if factor == 1:
            return levers
        is_old = np.zeros(levers.roughness.shape, np.bool_)
        for row, (link, item) in enumerate(zip(levers.pipes, self._choices.variable, strict=True)):
            if self.network.links.ids[link] in sizing.given.links:
                options = sizing.variables[item].options
                is_old[row, : len(options)] = [o[0].action in _OLD_PIPE_STAYS for o in options]
        roughness = np.hstack([levers.roughness * np.where(is_old, factor, age) for age in ages])
        diameter, is_open = np.tile(levers.diameter, len(ages)), np.tile(levers.is_open, len(ages))
        return Levers(levers.pipes, diameter, roughness, is_open)
