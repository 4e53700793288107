"""A study with its parts checked against each other and made ready."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Self, cast

import numpy as np

from wdnopt_core.arrays import Choices, Floats, Ints
from wdnopt_core.inputs.document import Origin
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.evaluator import Evaluator, Task
from wdnopt_core.interfaces.limit import Limit
from wdnopt_core.interfaces.problem import Plan, Problem
from wdnopt_core.interfaces.solver import Scores, Solver
from wdnopt_core.model.settings import Levers
from wdnopt_core.phases.study import in_phases
from wdnopt_core.runtime.judging.judge import Judge
from wdnopt_core.runtime.preparing import inputs
from wdnopt_core.runtime.preparing.choosing import choose_solver
from wdnopt_core.runtime.preparing.following import doubt_of
from wdnopt_core.runtime.preparing.site import StudySite
from wdnopt_core.runtime.sampling.scorer import SampleScorer
from wdnopt_core.runtime.sampling.study import Sampling
from wdnopt_core.runtime.scenarios.backlog import StudyBacklog
from wdnopt_core.runtime.scenarios.by_file import ByFile
from wdnopt_core.runtime.scenarios.by_reference import ByReference
from wdnopt_core.runtime.scenarios.first_day import FirstDay
from wdnopt_core.runtime.scenarios.group import ScenarioGroup
from wdnopt_core.runtime.scenarios.perturbed import perturbed_violation
from wdnopt_core.runtime.scenarios.preparation import Preparation
from wdnopt_core.runtime.scenarios.scaled import ScaledRuns
from wdnopt_core.runtime.scenarios.scenario_list import ScenarioList
from wdnopt_core.runtime.searching.turns import in_turns
from wdnopt_core.spec.given import nearest_choices

if TYPE_CHECKING:
    from wdnopt_core.study import Study

_HEAP_BYTES = 2**24
_UNSIMULATED_BATCH = 1024
_UNSIMULATED_VARIABLES_A_SECOND = 2e7
_LEAST_SAMPLED_BATCH = 32
_USUAL_CASES = 16
"""How many of a study's many cases are taken to govern, when its speed is estimated."""


def _keep_freed_memory() -> None:
    """glibc keeps free memory up to twice the largest block that it has seen freed.

    With less, each batch may hand its arrays back to the system and fault them in again, for up to
    a fifth of its time. Every process that scores needs this.
    """
    np.empty(_HEAP_BYTES, np.uint8)


class Assembly:
    """A study made ready: it takes choices, and gives their scores. `Study.assemble` makes one."""

    scenarios: ScenarioList
    task: Task
    levers: Levers
    judge: Judge
    evaluator: Evaluator | None
    runner: ScenarioGroup | None
    stages: dict[str, ScenarioGroup]
    by_file: ByFile | None
    case_count: int
    batch_size: int
    context: Context

    def __init__(self, study: "Study", origin: Origin, announce: Callable[[str], None]) -> None:
        _keep_freed_memory()
        self.study = study
        self.site = site = StudySite(study, origin, announce)
        inputs.check_network(site)
        with blaming(study.problem, origin, ("problem",)):
            plan = self.plan_of(study.problem)
            site.compare_with(plan.baseline(site.network)[0])
        self._lay_out(plan)
        has_cases = len(self.scenarios) > 1 and self.task.loading.cases
        is_chosen = study.loading or site.stages or study.problem.extended_only
        if study.problem.needs_network and not is_chosen and not has_cases:
            inputs.note_default_loading(site, self.task)
        inputs.note_replaced_constraints(site)
        inputs.note_bare_numbers(site)

    def with_plan(self, site: StudySite, plan: Plan) -> "Assembly":
        """Another study, on a changed copy of this one's site. Close only its `scenarios`."""
        other = object.__new__(Assembly)
        other.study, other.site = cast("Study", site.study), site
        other._lay_out(plan)
        return other

    def _lay_out(self, plan: Plan) -> None:
        site, study = self.site, self.study
        self._backlog = StudyBacklog(lambda: self.scenarios, site.stages, self._simulate_by)
        site.backlog = self._backlog if site.has_backlog else None
        self.scenarios = scenarios = ScenarioList.of(site, plan)
        main, has_network = scenarios.main, study.problem.needs_network
        for group in scenarios.groups if has_network and not plan.is_by_file else ():
            if group.definition.declared is None:
                inputs.check_supply(group.site, group.task)
        self.task, self.judge, self.evaluator = main.task, main.judge, main.prepared.evaluator
        self.levers = main.task.levers
        self.runner = main if has_network else None
        self.stages = {name: scenarios.groups[scenarios.first_of(name)] for name in plan.stages}
        self.by_file = ByFile(scenarios) if has_network and plan.is_by_file else None
        self._scorer: ScenarioList | ByFile | ByReference = self.by_file or scenarios
        sampling = Sampling.of(scenarios)
        self.samples = SampleScorer(sampling, scenarios, self.by_file) if sampling else None
        """None unless the study has `uncertainty`."""
        described = (self.samples or scenarios).described()
        self.case_count = len(described)
        """How many scenarios there are, as `Context.scenarios` numbers them."""
        self.doubt = doubt_of(site, self.evaluator, self.task) if self.evaluator else None
        """Why a search must score its best designs again, with `by_reference`."""

        self.batch_size, rate = self._speed(plan, scenarios)
        self.context = replace(
            self.judge.context, budget=study.budget, rate=rate, scenarios=described
        )

    def plan_of(self, problem: Problem) -> Plan:
        """A problem applied to the study's network and phases."""
        site, plan = self.site, problem.prepare(self.site)
        return in_phases(plan, site.stages, site.final, site) if site.stages else plan

    @cached_property
    def solver(self) -> Solver:
        with blaming(None, self.site.origin, ("solver",)):
            named = self.study.solver
            return in_turns(named, self.context) or choose_solver(named, self.context)

    @cached_property
    def bound_solver(self) -> Solver | None:
        if self.study.bound is None:
            return None
        with blaming(None, self.site.origin, ("bound",)):
            return choose_solver(self.study.bound.solver, self.context, for_bound=True)

    @cached_property
    def by_reference(self) -> ByReference:
        return ByReference(self.scenarios, is_by_file=self.by_file is not None)

    def hand_over(self) -> None:
        """From now on, the reference scores every design."""
        assert self.evaluator is not None
        self.site.note(
            f"{self.doubt}, and {self.evaluator.name} did not find the same. So "
            f"{self.site.reference.name} took the search over, which is slower."
        )
        self._scorer, self.doubt = self.by_reference, None
        scenarios = self.by_reference.scenarios
        if self.samples:
            sampling = Sampling(self.samples.sampling.given, scenarios, self.site.reference)
            self.samples = SampleScorer(sampling, self.scenarios, self.by_file)
        self.batch_size, rate = self._speed(self.context.plan, scenarios)
        self.context = replace(self.context, rate=rate)

    def solved_by(self, evaluator: Evaluator, adjust: Callable[[Limit], Limit]) -> "Assembly":
        """The same study under another evaluator, with the first group's limits adjusted.

        It shares the site, so close only its `scenarios`.
        """

        def prepared(group: ScenarioGroup) -> Preparation:
            own = adjust if group is self.scenarios.main else None
            return replace(group.prepared, preferred=evaluator, adjust=own)

        other = copy.copy(self)
        other.scenarios = other._scorer = self.scenarios.changed(prepared, keeps_numbers=True)
        other.evaluator, other.runner = evaluator, other.scenarios.main
        other.batch_size, rate = other._speed(self.context.plan, other.scenarios)
        limits = other.scenarios.main.judge.context.limits
        other.context = replace(self.context, rate=rate, limits=limits)
        return other

    def given(self, key: str) -> Choices:
        """The designs under the spec's key `start` or `design`."""
        if (designs := getattr(self.study, key)) is None:
            return np.empty((0, len(self.context.plan.space)), np.int16)
        with blaming(self.study.problem, self.site.origin, (key,)):
            if key == "start" and designs.is_from_a_result:
                return nearest_choices(self.context.plan, designs.decisions, self.site.note)
            return np.asarray(designs.choices(self.context.plan))

    def simulate(
        self,
        choices: Choices,
        cases: Ints | None = None,
        *,
        stage: str = "",
        scenario: int | None = None,
    ) -> Batch:
        """See `Search.simulate`."""
        if self.runner is None:
            return self.decode(choices)
        place, choices = self.scenarios.first_of(stage), self.context.plan.space.checked(choices)
        if self.samples and scenario is not None and scenario >= self.samples.listed:
            if (batch := self.samples.simulate(choices, scenario)) is not None:
                return batch
            scenario = self.samples.scenario_of(scenario)
        if scenario is not None:
            place, number = self.scenarios.locate(scenario)
            if (group := self.scenarios.groups[place]).is_by_case:
                cases = np.array([number if number < group.loading_count else 0])
        return self._scorer.simulate(choices, place, cases)

    def score(self, choices: Choices, cases: Ints | None = None) -> Scores:
        """In all the scenarios, or in those that govern. With none, as `Search.preview`."""
        if cases is not None and not len(cases):
            return self._previewed(choices)
        if self.runner is None:
            return self.judge.score(self.decode(choices))
        choices = self.context.plan.space.checked(choices)
        if self.samples is None:
            return self._scorer.score(choices, cases)
        listed = None if cases is None else cases[cases < self.samples.listed]
        return self.samples.added(choices, self._scorer.score(choices, listed), cases)

    def score_by_reference(self, choices: Choices) -> Scores:
        """In all the scenarios. Any samples are still solved by the study's evaluator."""
        scores = self.by_reference.score(choices, None)
        return self.samples.added(choices, scores, None) if self.samples else scores

    def excess(self, choices: Choices, cases: Ints) -> Floats:
        """Shape (candidates, scenarios), as `CaseCheck.by_case` but over all the checks."""
        if self.runner is None:
            return self.score(choices).violation[:, None]
        choices = self.context.plan.space.checked(choices)
        if self.samples is None:
            return self._scorer.excess(choices, cases)
        excess, is_listed = np.empty((len(choices), len(cases))), cases < self.samples.listed
        excess[:, is_listed] = self._scorer.excess(choices, cases[is_listed])
        excess[:, ~is_listed] = self.samples.excess(choices, cases[~is_listed])
        return excess

    def perturbed(self, choices: Choices, factors: Floats) -> Floats:
        """See `Search.perturbed`. Where that cannot be run, each run is the design's own."""
        if self._scorer is self.scenarios and self._scaled is not None:
            choices = self.context.plan.space.checked(choices)
            return perturbed_violation(self.scenarios.main, self._scaled, choices, factors)
        violation = self.score(choices, np.zeros(1, np.intp)).violation
        return violation[:, None].repeat(len(factors), axis=1)

    def floor(self, choices: Choices) -> Scores:
        return self.judge.floor(
            self.scenarios.main.undecoded(self.context.plan.space.checked(choices))
        )

    def decode(self, choices: Choices) -> Batch:
        return self.scenarios.main.decode(self.context.plan.space.checked(choices))

    def close(self) -> None:
        self.site.close()
        self.scenarios.close()
        if self.samples:
            self.samples.sampling.close()
        if "by_reference" in vars(self):
            self.by_reference.scenarios.close()
        if scaled := vars(self).get("_scaled"):
            scaled.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _simulate_by(
        self, choices: Choices, place: int, cases: Ints | None, evaluator: Evaluator | None
    ) -> Batch:
        is_by_reference = evaluator != self.evaluator and evaluator == self.site.reference
        return (self.by_reference if is_by_reference else self._scorer).simulate(
            choices, place, cases
        )

    def _speed(self, plan: Plan, scenarios: ScenarioList) -> tuple[int, float]:
        """The size of a batch, and about how many candidates one core scores a second."""
        if self.runner is None:
            return _UNSIMULATED_BATCH, _UNSIMULATED_VARIABLES_A_SECOND / max(len(plan.space), 20)
        simulators = []
        for group in scenarios.groups:
            if group.definition.declared is None:
                usual = group.task.loading.cases[: _USUAL_CASES if group.is_by_case else None]
                with blaming(group.evaluator, self.site.origin, ("evaluator",)):
                    simulators.append((group.simulator(usual), len(usual)))
        (main, cases), times = simulators[0], plan.network.times
        extra = sum(score.extra_cases for _, score in self.judge.detailed_scores)
        if any("backlog" in each.needs() for each in self.judge.context.objectives):
            extra += self._backlog.case_count
        slower = 1 + extra / (cases or times.duration // times.hydraulic_step + 1)
        size = max(int(main.batch_size / slower), 1)
        rate = main.rate / (slower + sum(main.rate / other.rate for other, _ in simulators[1:]))
        if self.samples:
            sampled = self.samples.sampling.samples_a_candidate
            size, rate = max(size // sampled, min(size, _LEAST_SAMPLED_BATCH)), rate / sampled
        if self.by_file is not None:
            size = 1 if plan.layout_variables is None else size
            rate = 1 / (1 / rate + self.by_file.seconds_to_open)
        return size, rate

    def _previewed(self, choices: Choices) -> Scores:
        designs = replace(self.decode(choices), solved_by=self.evaluator)
        floor = self.judge.floor(designs)
        if self._first_day is None:
            return floor
        return Scores(floor.objectives, floor.violation + self._first_day.violation(designs))

    @cached_property
    def _scaled(self) -> ScaledRuns | None:
        """With no tanks, a run has nothing that carries a small difference forward."""
        if self.runner is None or not self.task.network.tanks:
            return None
        return ScaledRuns.of(self.task, self.runner.evaluator)

    @cached_property
    def _first_day(self) -> FirstDay | None:
        is_of_use = self.evaluator is not None and FirstDay.suits(self.context)
        return FirstDay(self.context) if is_of_use else None
