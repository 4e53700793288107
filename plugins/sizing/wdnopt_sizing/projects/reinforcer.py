"""The solver `reinforcement` over projects.

It keeps only the works that the hydraulics need, and prices each design as it is once completed.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Protocol, cast

import numpy as np

from wdnopt_core import Choices, Floats, PipeChoices, Plan, Search
from wdnopt_numerics.differences import one_at_a_time
from wdnopt_sizing.projects.completion import Completion
from wdnopt_sizing.projects.grouping import ProjectRules
from wdnopt_sizing.reinforcing.effects import Effects
from wdnopt_sizing.reinforcing.influence import Influence
from wdnopt_sizing.reinforcing.ladders import Ladders
from wdnopt_sizing.reinforcing.reinforcer import Reinforcer
from wdnopt_sizing.reinforcing.trials import Trials

_UNBUILDABLE_COUNTS = 1e3
"""How many times its cost a design counts for, if it cannot be completed."""
_WHOLE_PROJECT_SHARE = 0.5
_LEAST_OVERHEAD_SHARE = 0.3
_MOST_COMPLETIONS, _REMEMBERED = 4, 256


class _HasProjects(Protocol):
    rules: ProjectRules
    completion: Completion


class ProjectReinforcer(Reinforcer):
    ladders: "_Ladders"

    def _parts(self, search: Search, choices: PipeChoices) -> tuple[Trials, Ladders, Influence]:
        self._rules = cast("_HasProjects", search.plan).rules
        return _Trials(search), _Ladders(search.plan, choices), Influence(search.context, choices)

    def record(self, choice: Choices) -> None:
        """Completed, and then pruned again, since the added works carry water too."""
        for _ in range(_MOST_COMPLETIONS):
            if self.holds(built := self.ladders.completion.completed(choice)):
                super().record(built)
                trimmed = self._trimmed(built)
                if trimmed is not built and self.holds(trimmed):
                    super().record(trimmed)
                return
            if (repaired := self.repaired(built)) is None:
                return
            choice = repaired

    def _trimmed(self, built: Choices) -> Choices:
        """With each work as cheap as the watched cases and the rules for projects allow."""
        completion, rules, before = self.ladders.completion, self._rules, None
        while built is not before:
            before = built
            for work in self.ladders.works(built).tolist():
                for trial in one_at_a_time(built, work, self.ladders.cheaper(built, work)):
                    is_better = completion.total(trial) < completion.total(built)
                    if is_better and not rules.violation(trial) and self._is_enough(trial, work):
                        built = trial
                        break
        return built

    def _is_enough(self, trial: Choices, work: int) -> bool:
        witness = self._witness[[work]]
        if witness[0] >= 0 and self.trials.excess(trial[None], witness)[0, 0] > 0:
            return False
        return not len(self._failing(trial)[0])

    def _taken_out(self, best: Choices, work: int) -> list[int]:
        if self._search.rng.random() >= _WHOLE_PROJECT_SHARE:
            return [work]
        projects = self._rules.grouping(self.ladders.completion.completed(best)).projects
        whole = next((each for each in projects if work in each), frozenset({work}))
        return sorted(whole.intersection(self.ladders.works(best).tolist()))

    def _cheapest(
        self, choice: Choices, effects: list[Effects], price: Floats, overshoot: float
    ) -> Choices | None:
        # New works that meet would share an overhead, so each try charges another share of it.
        share = self._search.rng.uniform(_LEAST_OVERHEAD_SHARE, 1)
        price = price + share * self.ladders.overheads(choice)[:, None] * self._rules.is_work
        return super()._cheapest(choice, effects, price, overshoot)


class _Trials(Trials):
    def _unsimulated(self, choices: Choices) -> Floats:
        """The rules for projects are met afterwards, by completing the design."""
        rules = cast("_HasProjects", self.search.plan).rules
        own = np.array([rules.violation(choice) for choice in choices])
        return np.asarray(np.round(super()._unsimulated(choices) - own, 9))


class _Ladders(Ladders):
    def __init__(self, plan: Plan, choices: PipeChoices) -> None:
        own = cast("_HasProjects", plan)
        self._rules = rules = own.rules
        # Such as a pump's suction pipe. It may be the cheapest cure, but is never buildable.
        is_barred = rules.is_work & (rules.too_short() & ~rules.is_work[:, 0])[:, None]
        super().__init__(plan, replace(choices, cost=np.where(is_barred, np.inf, choices.cost)))
        self.completion = own.completion
        self._least_price = np.array(self.completion.least_price)
        rates = (self._least_price / rules.lengths)[np.isfinite(self._least_price)]
        self._rate = float(np.median(rates)) if len(rates) else 0.0
        self._alone = np.array([self._overhead({each}) for each in range(len(self.cost))])
        self._remembered = lru_cache(_REMEMBERED)(self._overheads)

    def total(self, choice: Choices) -> float:
        built = self.completion.completed(choice)
        total = self.completion.total(built)
        return total * _UNBUILDABLE_COUNTS if self._rules.violation(built) else total

    def next_price(self, choice: Choices) -> Floats:
        is_new = ~self._rules.is_work[self._variables, choice]
        return super().next_price(choice) + _LEAST_OVERHEAD_SHARE * self.overheads(choice) * is_new

    def overheads(self, choice: Choices) -> Floats:
        """By variable: what a work there adds in fixed costs and in pipe to make up the length."""
        return self._remembered(choice.astype(np.int16).tobytes())

    def _overheads(self, key: bytes) -> Floats:
        rules, overheads = self._rules, self._alone.copy()
        projects = rules.grouping(np.frombuffer(key, np.int16)).projects
        owner = {variable: project for project in projects for variable in project}
        for variable in {near for work in owner for near in rules.neighbours[work]}:
            met = {owner[each] for each in rules.neighbours[variable] if each in owner}
            apart = [project - {variable} for project in met]
            together = self._overhead({variable}.union(*apart))
            overheads[variable] = together - sum(map(self._overhead, apart))
        # Two works cannot both save the same overhead, so none is made to seem free.
        return np.asarray(np.maximum(overheads, -0.9 * self._least_price))

    def _overhead(self, project: Iterable[int]) -> float:
        return self._rules.fixed_cost + self._rate * self._rules.lack(frozenset(project))
