"""All of a study's scenarios, numbered in one list."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.evaluator import Evaluator
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.interfaces.scenario import LazyScenarios, Scenario
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.runtime.judging.judge import with_excess
from wdnopt_core.runtime.preparing.definitions import Definition
from wdnopt_core.runtime.preparing.site import StudySite
from wdnopt_core.runtime.scenarios.group import ScenarioGroup
from wdnopt_core.runtime.scenarios.preparation import Preparation
from wdnopt_core.runtime.scenarios.recent import RecentScores
from wdnopt_core.runtime.scenarios.variation import Variation


class ScenarioList:
    """The groups of the final stage come first, and the first of those has the objectives.

    Within a stage come its runs over time, its steady cases, and then the plan's own scenarios.
    """

    def __init__(self, groups: list[ScenarioGroup], preferences: list[Variation]) -> None:
        self.groups, self.main = groups, groups[0]
        self.preferences = preferences
        """The plan's scenarios that had better hold, but need not. They have no number."""
        self._simulated: tuple[ScenarioGroup, Batch] | None = None
        """The last run over time. A solver that is guided by one often asks next if it holds."""
        for group in groups:
            if isinstance(group, Variation) and not group.base.is_by_case:
                group.base.recent = group.base.recent or RecentScores()

    @staticmethod
    def of(
        site: StudySite, plan: Plan, evaluator: Evaluator | None = None, *, lenient: bool = False
    ) -> "ScenarioList":
        """With no evaluator, the first group chooses the study's."""
        groups: list[ScenarioGroup] = []
        preferences: list[Variation] = []
        for own, definitions in _stages(site, plan):
            first = len(groups)
            declared = [definitions[0].with_scenario(each) for each in own.scenarios]
            for definition in (*definitions, *declared):
                prepared = Preparation(
                    site.under(definition),
                    own,
                    definition.all_edits,
                    definitions[0],
                    evaluator,
                    lenient,
                )
                evaluator = evaluator or prepared.evaluator
                scenario = definition.declared
                if scenario is None or (scenario.is_required and not definition.varies):
                    groups.append(ScenarioGroup(prepared))
                elif scenario.is_required:
                    groups.append(Variation(prepared, groups[first]))
                elif not first:
                    preferences.append(Variation(prepared, groups[first]))
        return ScenarioList(groups, preferences)

    def changed(
        self,
        change: Callable[[ScenarioGroup], Preparation],
        evaluator: Evaluator | None = None,
        *,
        keeps_numbers: bool = False,
    ) -> "ScenarioList":
        """The same groups, each prepared otherwise or solved by another evaluator."""
        made: dict[ScenarioGroup, ScenarioGroup] = {}
        for group in self.groups:
            if isinstance(group, Variation):
                made[group] = Variation(change(group), made[group.base], evaluator)
            else:
                made[group] = ScenarioGroup(
                    change(group), evaluator, group if keeps_numbers else None
                )
        preferences = [
            Variation(change(each), made[each.base], evaluator) for each in self.preferences
        ]
        return ScenarioList(list(made.values()), preferences)

    @cached_property
    def firsts(self) -> Ints:
        """The number of each group's first scenario, and then the count of them all."""
        return np.cumsum([0, *(group.size for group in self.groups)])

    def __len__(self) -> int:
        return int(self.firsts[-1])

    @cached_property
    def is_in_block(self) -> Bools:
        """By scenario: whether it is one of many steady cases, which are solved in fixed blocks."""
        return np.concatenate(
            [
                np.arange(group.size) < group.loading_count * group.is_by_case
                for group in self.groups
            ]
        )

    def described(self) -> LazyScenarios:
        def describe(number: int) -> Scenario:
            place, own = self.locate(number)
            return self.groups[place].scenario(own)

        return LazyScenarios(len(self), describe)

    def names(self) -> Iterator[str]:
        """Of the spec's loading cases and runs, in every stage."""
        for group in self.groups:
            if group.definition.declared is None:
                names = [case.name for case in group.task.loading.cases]
                yield from names or [group.definition.run_name or "the whole period"]

    def locate(self, number: int) -> tuple[int, int]:
        """A scenario's group, and its number there."""
        place = int(np.searchsorted(self.firsts, number, side="right")) - 1
        return place, number - int(self.firsts[place])

    def first_of(self, stage: str) -> int:
        """The place of a stage's first group; or 0, if there is no such stage."""
        names = [group.definition.stage_name for group in self.groups]
        return names.index(stage) if stage in names else 0

    def in_stage(self, stage: str) -> Ints:
        """The numbers of a stage's scenarios."""
        is_its = [group.definition.stage_name == stage for group in self.groups]
        return np.flatnonzero(np.repeat(is_its, np.diff(self.firsts)))

    def score(self, choices: Choices, scenarios: Ints | None, firsts: Ints | None = None) -> Scores:
        """In these scenarios, which include the first; or in all.

        `firsts` are those of another list with the same numbers, to spare preparing every group.
        """
        main, firsts = self.main, self.firsts if firsts is None else firsts
        if firsts[-1] == 1:
            return main.judge.score(main.solve(main.decode(choices), how="scores"))
        scenarios = np.arange(firsts[-1]) if scenarios is None else scenarios
        is_main = scenarios < firsts[1]
        scores = main.score(
            replace(main.decode(choices), solved_by=main.evaluator), scenarios[is_main]
        )
        if is_main.all():
            return scores
        return with_excess(scores, self.excess(choices, scenarios[~is_main], firsts, exactly=False))

    def excess(
        self, choices: Choices, scenarios: Ints, firsts: Ints | None = None, *, exactly: bool = True
    ) -> Floats:
        """As `ScenarioGroup.excess`."""
        firsts = self.firsts if firsts is None else firsts
        excess = np.empty((len(choices), len(scenarios)))
        places = np.searchsorted(firsts, scenarios, side="right") - 1
        for place in np.unique(places).tolist():
            group, own = self.groups[place], scenarios[places == place] - firsts[place]
            if (run := self._known_run(group, choices)) and own.tolist() == [0]:
                found = group.loading_excess(run, own)
            else:
                found = group.excess(group.decode(choices), own, exactly=exactly)
            excess[:, places == place] = found
        return excess

    def _known_run(self, group: ScenarioGroup, choices: Choices) -> Batch | None:
        last = self._simulated
        return (
            last[1]
            if last and last[0] is group and np.array_equal(last[1].choices, choices)
            else None
        )

    def simulate(self, choices: Choices, place: int, cases: Ints | None) -> Batch:
        """In one group: under its whole loading, or in some of its steady cases."""
        group = self.groups[place]
        given = group.task.loading.cases
        chosen = None if cases is None or not given else [given[case] for case in cases]
        self._simulated = None
        run = group.solve(group.decode(choices), chosen, how="whole")
        if not (given or isinstance(group, Variation)):
            self._simulated = group, replace(run, choices=choices.copy())
        return run

    def close(self) -> None:
        for group in (*self.groups, *self.preferences):
            group.close()


def _stages(site: StudySite, plan: Plan) -> Iterator[tuple[Plan, list[Definition]]]:
    """Each stage's plan and groups, with the final stage first."""
    if site.stages:
        # A baseline has no stages of its own. Only the growth then differs between them.
        for number in sorted(range(len(site.stages)), key=lambda number: number != site.final):
            yield plan.stages.get(site.stages[number].name, plan), site.definitions[number]
        return
    if not plan.stages:
        yield plan, site.definitions[0]
    for name, own in sorted(plan.stages.items(), key=lambda stage: stage[1] is not plan):
        named = (replace(each, stage_name=name) for each in site.definitions[0])
        yield own, [replace(each, is_main=each.is_main and own is plan) for each in named]
