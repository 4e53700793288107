"""Making one group of scenarios ready: its network, its loading and its criteria."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wdnopt_core.arrays import Ints
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.criteria import CaseCheck, Constraint, Objective
from wdnopt_core.interfaces.evaluator import Evaluator, Task
from wdnopt_core.interfaces.limit import Limit, LimitConstraint
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Loading
from wdnopt_core.phases.study import budget_check
from wdnopt_core.registry import installed
from wdnopt_core.runtime.judging.criteria import (
    Criteria,
    Placed,
    needs_hydraulics,
    placed_constraints,
    supplied,
)
from wdnopt_core.runtime.judging.judge import Judge
from wdnopt_core.runtime.preparing.choosing import choose_evaluator, evaluator_refusal
from wdnopt_core.runtime.preparing.definitions import Definition
from wdnopt_core.runtime.preparing.following import following_reference
from wdnopt_core.runtime.preparing.levers import following_controls, levers_under
from wdnopt_core.runtime.preparing.site import StudySite

_AGE = "water_age"
"""It is not worked out again in a scenario that varies a run."""


@dataclass(frozen=True, eq=False)
class Preparation:
    """Each part is made when it is first read."""

    site: StudySite
    """Under the group's definition."""
    given: Plan
    """The plan of the group's stage."""
    edits: Edits
    """What that plan's network still lacks."""
    first: Definition
    """The first group of the stage, which has the objectives and the problem's own checks."""
    preferred: Evaluator | None = None
    """The study's evaluator, once that is chosen."""
    lenient: bool = False
    case_names: frozenset[str] | None = None
    """The steady cases to keep, if not all."""
    adjust: Callable[[Limit], Limit] | None = None
    """A last change to each limit, after the plan's own."""
    waived: tuple[type, ...] = ()
    """The classes of constraints to leave out."""

    @property
    def definition(self) -> Definition:
        return self.site.definition

    @property
    def plan(self) -> Plan:
        """The given plan, with this group's network and levers."""
        return self._laid_out[0]

    @property
    def task(self) -> Task:
        return self._laid_out[1]

    @cached_property
    def _laid_out(self) -> tuple[Plan, Task, list[Ints]]:
        site, plan = self.site, self.given
        with blaming(None, site.origin, self.definition.place):
            network = site.with_edits(plan.network, self.edits)
            levers = levers_under(plan, network, self.edits)
        loading, of_entries = self.definition.loading(network, site.origin)
        if self.case_names is not None and loading.cases:
            kept = np.flatnonzero([case.name in self.case_names for case in loading.cases])
            loading = Loading(tuple(loading.cases[case] for case in kept))
            of_entries = [np.flatnonzero(np.isin(kept, cases)) for cases in of_entries]
        levers, loading = following_controls(network, levers, loading)
        if network is not plan.network or levers is not plan.levers:
            plan = copy.copy(plan)
            plan.network, plan.levers = network, levers
        task = site.task(network, levers, loading)
        return (
            plan,
            replace(task, needs=frozenset()) if self.definition.varies else task,
            of_entries,
        )

    @cached_property
    def evaluator(self) -> Evaluator | None:
        site, plan, study = self.site, self.given, self.site.study
        if not study.problem.needs_network:
            return None
        if self.preferred is not None and evaluator_refusal(self.preferred, self.task) is None:
            return following_reference(site, self.preferred, self.task)
        # What a candidate's file will hold is not known, and only the reference takes any.
        is_unknown = plan.is_by_file and plan.layout_variables is None
        named = (
            None if self.preferred else study.evaluator or (site.reference if is_unknown else None)
        )
        with blaming(study.evaluator, site.origin, ("evaluator",)):
            evaluator, passed_over = choose_evaluator(named, self.task)
        for reason in passed_over:
            site.note(reason)
        return following_reference(site, evaluator, self.task)

    @cached_property
    def judge(self) -> Judge:
        site, plan, definition = self.site, self.plan, self.definition
        study, head_loss = site.study, plan.network.head_loss
        if self.evaluator is not None:
            with blaming(self.evaluator, site.origin, ("evaluator",)):
                head_loss = self.evaluator.head_loss(plan.network)
        objectives = study.objectives or (
            installed().find(Objective, study.problem.default_objective)(),
        )
        context = Context(
            site,
            plan,
            self.task.loading,
            head_loss,
            objectives,
            budget=study.budget,
            backlog=site.backlog,
        )
        on_offer = supplied(site, context)
        placed = [
            each
            for each in placed_constraints(site, self._laid_out[2])
            if each.place[0] != "constraints" or self._takes(each.constraint, on_offer)
        ]
        placed += [
            Placed(c, ("problem",), None) for c in plan.requirements if c.needs() <= on_offer
        ]
        placed = [each for each in placed if not self._waives(each.constraint)]
        context = replace(context, constraints=tuple(each.constraint for each in placed))

        criteria = Criteria(site, context, lenient=self.lenient, adjust=self.adjust)
        criteria.add_constraints(placed)
        if self._is_like_the_first:
            for name, check in plan.checks().items():
                criteria.add_check(name, check)
        if definition is self.first and (
            budgets := budget_check(plan, come_first=site.has_backlog)
        ):
            criteria.add_check("budget", budgets)
        criteria.add_water_checks()
        for index in range(self._objective_count(objectives)):
            criteria.add_objective(index, is_optional=not definition.is_main)
        if definition.declared is not None:
            criteria.checks[:] = [
                each
                for each in criteria.checks
                if not (isinstance(each.check, CaseCheck) and each.check.own_cases)
            ]
        return Judge(criteria)

    @property
    def _is_like_the_first(self) -> bool:
        return (self.definition.kind == "extended") == (self.first.kind == "extended")

    def _takes(self, constraint: Constraint, on_offer: frozenset[str]) -> bool:
        """A steady case beside a run over time passes over what only a run can show."""
        if self._is_like_the_first:
            return True
        if self.definition.declared is not None and not isinstance(constraint, LimitConstraint):
            return False
        return needs_hydraulics(constraint) and constraint.needs() <= on_offer

    def _waives(self, constraint: Constraint) -> bool:
        if isinstance(constraint, self.waived):
            return True
        if (scenario := self.definition.declared) is None:
            return False
        is_age = self.definition.varies is not None and _AGE in constraint.needs()
        return is_age or isinstance(constraint, scenario.waived)

    def _objective_count(self, objectives: tuple[Objective, ...]) -> int:
        if (scenario := self.definition.declared) is not None:
            return int(scenario.objective_within is not None and _AGE not in objectives[0].needs())
        return len(objectives) if self.definition is self.first else 0
