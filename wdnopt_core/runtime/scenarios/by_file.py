"""The slow, general path: a plan with no levers is simulated by opening each candidate's file."""

import copy
import threading
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from wdnopt_core.arrays import Choices, Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.model.hydraulics import Hydraulics
from wdnopt_core.model.matching import Matching
from wdnopt_core.runtime.scenarios.group import ScenarioGroup
from wdnopt_core.runtime.scenarios.preparation import Preparation
from wdnopt_core.runtime.scenarios.scenario_list import ScenarioList

_SECONDS_TO_OPEN, _SECONDS_A_LINK = 4e-3, 1e-4
_LINKS_KEPT, _LAYOUTS_KEPT = 10_000, (2, 64)


class ByFile:
    """Scores as `ScenarioList` does, with a list of the same numbers for each file.

    Candidates share a file if they agree in the plan's `layout_variables`. The criteria are
    prepared again for each file, so they see whatever it adds.
    """

    def __init__(self, scenarios: ScenarioList) -> None:
        self._scenarios, self._plan = scenarios, scenarios.main.prepared.given
        links = len(self._plan.network.links)
        self.seconds_to_open = _SECONDS_TO_OPEN + _SECONDS_A_LINK * links
        kept = int(np.clip(_LINKS_KEPT // max(links, 1), *_LAYOUTS_KEPT))
        self._opened_layout = lru_cache(kept)(self._open_layout)
        self._lock = threading.Lock()

    def score(self, choices: Choices, scenarios: Ints | None) -> Scores:
        rows, lists = zip(*self.shared(choices), strict=True)
        firsts, pairs = self._scenarios.firsts, zip(rows, lists, strict=True)
        scores = Scores.join([own.score(choices[at], scenarios, firsts) for at, own in pairs])
        return scores[np.argsort(np.concatenate(rows))]

    def excess(self, choices: Choices, scenarios: Ints) -> Floats:
        excess = np.empty((len(choices), len(scenarios)))
        for rows, own in self.shared(choices):
            excess[rows] = own.excess(choices[rows], scenarios, self._scenarios.firsts)
        return excess

    def simulate(self, choices: Choices, place: int, cases: Ints | None) -> Batch:
        """With the hydraulics of the elements that the plan's own network has."""
        group = self._scenarios.groups[place]
        batch, solved, order = group.decode(choices), [], []
        for rows, own in self.shared(choices):
            found = own.simulate(choices[rows], place, cases)
            solved.append(Matching.of(found.network, batch.network).hydraulics(found.hydraulics))
            order.append(rows)
        if cases is not None and group.task.loading.cases:
            batch = batch.in_cases(cases)
        joined, back = vars(Hydraulics.join(solved)), np.argsort(np.concatenate(order))
        arrays = {name: values[back] for name, values in joined.items() if values is not None}
        return replace(batch, solved=Hydraulics(**arrays), solved_by=group.evaluator)

    def holding(self, choice: Choices) -> ScenarioList:
        """The scenarios on one design's own file."""
        if (variables := self._plan.layout_variables) is None:
            return self._open(choice)
        with self._lock:
            return self._opened_layout(choice[variables].tobytes())

    def shared(self, choices: Choices) -> Iterator[tuple[Ints, ScenarioList]]:
        """The rows that share each file."""
        layout = np.arange(len(choices))
        if (variables := self._plan.layout_variables) is not None:
            layout = np.unique(choices[:, variables], axis=0, return_inverse=True)[1]
        for number in range(layout.max(initial=-1) + 1):
            rows = np.flatnonzero(layout == number)
            yield rows, self.holding(choices[rows[0]])

    def _open_layout(self, layout: bytes) -> ScenarioList:
        choice = np.zeros(len(self._plan.space), np.int16)
        choice[self._plan.layout_variables] = np.frombuffer(layout, np.int16)
        return self._open(choice)

    def _open(self, choice: Choices) -> ScenarioList:
        site, has_layouts = self._scenarios.main.site, self._plan.layout_variables is not None

        @cache
        def fitted(first: ScenarioGroup) -> Plan:
            plan = first.prepared.given
            with blaming(site.study.problem, site.origin, ("problem",)):
                if has_layouts:
                    return plan.with_layout(choice)
                plan = copy.copy(plan)
                plan.network = site.edited(first.definition.growth.followed_by(plan.edits(choice)))
            return plan

        def prepared(group: ScenarioGroup) -> Preparation:
            scenarios, definition = self._scenarios, group.definition
            # A fire or an outage at an element that the design adds is no case of the study.
            cases = () if definition.varies else group.task.loading.cases
            return replace(
                group.prepared,
                given=fitted(scenarios.groups[scenarios.first_of(definition.stage_name)]),
                edits=definition.all_edits if has_layouts else definition.edits,
                preferred=scenarios.main.evaluator,
                case_names=frozenset(case.name for case in cases) or None,
            )

        opened = self._scenarios.changed(prepared, keeps_numbers=True)
        for group in opened.groups:
            group.is_short_lived = True
        return opened
