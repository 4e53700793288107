"""Pipe sizing in phases, applied to one network."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from wdnopt_core import (
    Batch,
    Check,
    Choices,
    Context,
    Description,
    InputError,
    Ints,
    Limit,
    Network,
    PipeChoices,
    Search,
    Site,
    State,
)
from wdnopt_sizing.phases.budgets import Budgets
from wdnopt_sizing.phases.moves import neighbours
from wdnopt_sizing.phases.options import PhaseOptions
from wdnopt_sizing.phases.stage_plan import StagePlan
from wdnopt_sizing.phases.stages import Stage, stages_of
from wdnopt_sizing.phases.tables import by_phase
from wdnopt_sizing.phases.timetable import Timetable
from wdnopt_sizing.plan import SizingPlan
from wdnopt_sizing.reinforcing.solver import is_reinforcement
from wdnopt_sizing.variables import Variable


class PhasedPlan(StagePlan):
    """The study's own plan is the last stage; of several futures, that with the most demand."""

    def __init__(
        self,
        site: Site,
        options: PhaseOptions,
        pipes: list[Variable],
        fixed_costs: dict[int, float],
    ) -> None:
        if len(site.problems) > 1:
            raise InputError(
                "the works of other problems have no phases, so they cannot share this study. "
                "Give this problem a study of its own.",
                place=("phases",),
            )
        stages, sizing = stages_of(options, site.network), SizingPlan(site, pipes, fixed_costs)
        timetable = Timetable(pipes, sizing.pipe_choices().cost, stages)
        ends = [s for s in stages if not any(t.follows(s) for t in stages if t is not s)]
        last = stages.index(max(ends, key=lambda stage: _demand(stage, site.network)))
        super().__init__(site, sizing, pipes, timetable, last)
        self._fixed_costs = fixed_costs
        self.stages = {
            stage.name: self
            if number == last
            else StagePlan(site, sizing, pipes, timetable, number)
            for number, stage in enumerate(stages)
        }

    def checks(self) -> Mapping[str, Check]:
        return {"budget": Budgets(self.timetable)} if self.timetable.has_budgets else {}

    def describe(self, design: Batch, before: Batch | None) -> Description:
        choice = design.choices[0]
        return by_phase(self.timetable, self._pipes, self._given, self._fixed_costs, choice)

    def explain(self, limits: Sequence[Limit], closest: Batch) -> list[str]:
        reasons = self.sizing.explain(limits, closest)
        if self.timetable.missing(closest.choices).any():
            reasons.append(
                "No plan was found within the budgets. The one shown puts the limits first, and "
                "lacks the least money. The table of phases says how much."
            )
        return reasons

    def existing(self) -> Choices | None:
        return None if (sizes := self.sizing.existing()) is None else self._at_once(sizes)

    def nearest_existing(self) -> Choices:
        return self._at_once(self.sizing.nearest_existing())

    def neighbours(self, choices: Choices, rng: np.random.Generator, context: Context) -> Choices:
        return neighbours(self.timetable, choices, rng)

    def starts(self, search: Search) -> Choices:
        if search.context.loading.extended or not is_reinforcement(self.sizing):
            return self._at_once(self.timetable.size_count - 1)[None]
        from wdnopt_sizing.phases.reinforcer import PhasedReinforcer  # It loads scipy and HiGHS.
        from wdnopt_sizing.reinforcing.course import starts

        return starts(search, self._priced(), PhasedReinforcer)

    def reinforce(self, search: Search) -> Iterator[State]:
        from wdnopt_sizing.phases.reinforcer import PhasedReinforcer  # It loads scipy and HiGHS.
        from wdnopt_sizing.reinforcing.course import steps

        return steps(search, self._priced(), PhasedReinforcer)

    def _priced(self) -> PipeChoices:
        """Of two years at one price, the later is taken."""
        value = self.timetable.value * (1 - 1e-9 * self.timetable.stage)
        return PipeChoices(self._choices.variable, value, self._choices.fixed_cost)

    def _at_once(self, sizes: Choices | Ints) -> Choices:
        choice = self.timetable.idle.copy()
        choice[: len(sizes)] = self.timetable.option[np.arange(len(sizes)), sizes, 0]
        return choice


def _demand(stage: Stage, network: Network) -> float:
    base = np.zeros(len(network.nodes))
    np.add.at(base, network.demands.node, network.demands.base * stage.demand_factor)
    base[network.nodes.indices(stage.demands)] = list(stage.demands.values())
    return float(base.clip(min=0).sum())
