"""The slow, general path: a plan with no levers is simulated by opening each candidate's file."""

import copy
import threading
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from wdnopt_core.arrays import Choices, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.evaluator import Evaluator, Task
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.model.hydraulics import Hydraulics
from wdnopt_core.model.matching import Matching
from wdnopt_core.runtime.controlled_pipes import following_controls
from wdnopt_core.runtime.judge import Judge
from wdnopt_core.runtime.side_simulator import SideSimulator
from wdnopt_core.runtime.site import StudySite

_SECONDS_TO_OPEN, _SECONDS_A_LINK = 4e-3, 1e-4
_LINKS_KEPT, _LAYOUTS_KEPT = 10_000, (2, 64)


def holding(plan: Plan, site: StudySite, choice: Choices) -> Plan:
    """The plan, with one design's own file as its network."""
    fitted = copy.copy(plan)
    with blaming(site.study.problem, site.origin, ("problem",)):
        fitted.network = site.edited(plan.edits(choice))
    return fitted


class ByFile:
    """The criteria are prepared again for each file, so they see whatever it adds."""

    def __init__(self, site: StudySite, context: Context, evaluator: Evaluator) -> None:
        self._site, self._context, self._evaluator = site, context, evaluator
        links = len(context.network.links)
        self.seconds_to_open = _SECONDS_TO_OPEN + _SECONDS_A_LINK * links
        kept = int(np.clip(_LINKS_KEPT // max(links, 1), *_LAYOUTS_KEPT))
        self._opened_layout = lru_cache(kept)(self._open_layout)
        self._lock = threading.Lock()

    def score(self, choices: Choices) -> Scores:
        groups = self._groups(choices)
        scores = [judge.score(batch) for judge, batch in self._solved(choices, groups)]
        return Scores.join(scores)[np.argsort(np.concatenate(groups))]

    def hydraulics(self, choices: Choices) -> Hydraulics:
        """Of the elements that the plan's own network has."""
        network = self._context.network
        return Hydraulics.join(
            [
                Matching.of(batch.network, network).hydraulics(batch.hydraulics)
                for _, batch in self._solved(choices, list(np.arange(len(choices))[:, None]))
            ]
        )

    def _groups(self, choices: Choices) -> list[Ints]:
        """The rows that share a file."""
        if (variables := self._context.plan.layout_variables) is None:
            return list(np.arange(len(choices))[:, None])
        layouts, layout = np.unique(choices[:, variables], axis=0, return_inverse=True)
        return [np.flatnonzero(layout == number) for number in range(len(layouts))]

    def _solved(self, choices: Choices, groups: list[Ints]) -> Iterator[tuple[Judge, Batch]]:
        for rows in groups:
            own, variables = choices[rows], self._context.plan.layout_variables
            with self._lock:
                judge, task, simulator = (
                    self._open(holding(self._context.plan, self._site, own[0]))
                    if variables is None
                    else self._opened_layout(own[0, variables].tobytes())
                )
            with blaming(self._site.study.problem):
                designs = judge.context.plan.decode(own)
            yield judge, simulator(Batch(task, own, designs, solved_by=self._evaluator))

    def _open_layout(self, layout: bytes) -> tuple[Judge, Task, SideSimulator]:
        plan = self._context.plan
        choice = np.zeros(len(plan.space), np.int16)
        choice[plan.layout_variables] = np.frombuffer(layout, np.int16)
        with blaming(self._site.study.problem, self._site.origin, ("problem",)):
            return self._open(plan.with_layout(choice))

    def _open(self, plan: Plan) -> tuple[Judge, Task, SideSimulator]:
        judge = Judge.of(self._site, self._context, plan)
        levers, loading = following_controls(plan.network, plan.levers, judge.context.loading)
        task = self._site.task(plan.network, levers, loading)
        return judge, task, SideSimulator(task)
