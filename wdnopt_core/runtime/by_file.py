"""The slow, general path: a plan with no levers is simulated by opening each candidate's file."""

import copy
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

from wdnopt_core.arrays import Choices
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.evaluator import Evaluator
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.model.hydraulics import Hydraulics
from wdnopt_core.model.matching import Matching
from wdnopt_core.runtime.judge import Judge
from wdnopt_core.runtime.site import StudySite

_SECONDS_TO_OPEN, _SECONDS_A_LINK = 4e-3, 1e-4


def holding(plan: Plan, site: StudySite, choice: Choices) -> Plan:
    """The plan, with one design's own file as its network."""
    fitted = copy.copy(plan)
    with blaming(site.study.problem, site.origin, ("problem",)):
        fitted.network = site.edited(plan.edits(choice))
    return fitted


class ByFile:
    """The criteria are prepared again for each candidate, so they see whatever it adds."""

    def __init__(self, site: StudySite, context: Context, evaluator: Evaluator) -> None:
        self._site, self._context, self._evaluator = site, context, evaluator
        self.seconds_to_open = _SECONDS_TO_OPEN + _SECONDS_A_LINK * len(context.network.links)

    def score(self, choices: Choices) -> Scores:
        return Scores.join([judge.score(batch) for judge, batch in self._solved(choices)])

    def hydraulics(self, choices: Choices) -> Hydraulics:
        """Of the elements that the plan's own network has."""
        network = self._context.network
        return Hydraulics.join(
            [
                Matching.of(batch.network, network).hydraulics(batch.hydraulics)
                for _, batch in self._solved(choices)
            ]
        )

    def _solved(self, choices: Choices) -> Iterator[tuple[Judge, Batch]]:
        for choice in choices:
            plan = holding(self._context.plan, self._site, choice)
            judge = Judge.of(self._site, self._context, plan)
            task = self._site.task(plan.network, plan.levers, judge.context.loading)
            with blaming(self._site.study.problem):
                batch = Batch(task, choice[None], plan.decode(choice[None]))
            with blaming(self._evaluator), closing(self._evaluator.prepare(task)) as simulator:
                solved = simulator.run(batch.designs.settings)
            yield judge, replace(batch, solved=solved, solved_by=self._evaluator)
