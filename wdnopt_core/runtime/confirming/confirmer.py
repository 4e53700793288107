"""Simulating designs again with the reference evaluator, whose figures are the ones reported."""

from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.evaluator import Evaluator
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.interfaces.replay import Replay
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.model.description import Figure, Margin, share_margin
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.network import Source
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirming.export import Doubts, Verdict, breaks_limits, check_export
from wdnopt_core.runtime.confirming.finer_step import check_finer_step
from wdnopt_core.runtime.confirming.replays import for_the_user
from wdnopt_core.runtime.confirming.water_age import check_water_age
from wdnopt_core.runtime.judging.judge import Judge, failure, with_excess
from wdnopt_core.runtime.preparing.choosing import evaluator_refusal
from wdnopt_core.runtime.preparing.definitions import Definition
from wdnopt_core.runtime.sampling.study import Sampling
from wdnopt_core.runtime.scenarios.group import ScenarioGroup
from wdnopt_core.runtime.scenarios.preparation import Preparation
from wdnopt_core.runtime.scenarios.scenario_list import ScenarioList
from wdnopt_core.runtime.scenarios.variation import Variation

# The reference evaluator solves every case. The exported file is held to a sample of them.
_CASES_REPLAYED, _CASES_REPLAYED_ON_A_FRONT = 12, 2
_LEAST_VIOLATION = 1e-12


@dataclass(eq=False)
class Outcome:
    """One design in one group of scenarios."""

    group: ScenarioGroup
    batch: Batch
    by_reference: Batch
    """The same as `batch`, unless the study has head-loss constants of its own."""
    violation: float
    """With that of the scenarios that vary the group."""
    edits: Edits
    """Those of the exported file: the stage's growth, and the works that are built by then."""
    breaches: list[Margin] = field(default_factory=list)
    """In the scenarios that vary the group."""
    source: Source | None = None
    """The exported file, once it is checked."""
    verdict: Verdict = field(default_factory=Verdict)
    finer_figures: list[Figure] | None = None
    in_older: Doubts | None = None
    """What the reference's older release makes of the exported file, once that is asked."""
    older_run: Replay | None = None
    week: Doubts | None = None
    reliability: float | None = None
    """In fresh samples of all the scenarios, where it is an objective."""

    @property
    def definition(self) -> Definition:
        return self.group.definition

    @property
    def judge(self) -> Judge:
        return self.group.judge

    @property
    def plan(self) -> Plan:
        return self.judge.context.plan

    @property
    def solved(self) -> bool:
        return self.batch.solved is None or not self.batch.solved.failed[0]

    @property
    def holds(self) -> bool:
        return self.violation == 0 and not self.verdict.faults


@dataclass(eq=False)
class Confirmed:
    """One design in all the scenarios."""

    outcomes: list[Outcome]
    scores: Scores
    searched: ScenarioList
    """The scenarios on its network, with all their cases and the search's evaluator."""
    confirming: ScenarioList

    @property
    def main(self) -> Outcome:
        return self.outcomes[0]

    @property
    def choice(self) -> Choices:
        return np.asarray(self.main.batch.choices[0])

    @property
    def feasible(self) -> bool:
        return bool(self.scores.feasible[0])

    @property
    def faulty(self) -> list[Verdict]:
        """The checks of the exported files that it fails."""
        return [each.verdict for each in self.outcomes if each.verdict.faults]

    def by_stage(self) -> dict[str, list[Outcome]]:
        """The final stage comes first. A study with no stages has one, with no name."""
        stages: dict[str, list[Outcome]] = {}
        for outcome in self.outcomes:
            stages.setdefault(outcome.definition.stage_name, []).append(outcome)
        return stages


class Confirmer(ExitStack):
    """For the study's own plan, or for another: a baseline, or a design from outside the space."""

    def __init__(
        self, assembly: Assembly, plan: Plan | None = None, *, lenient: bool = False
    ) -> None:
        super().__init__()
        self._site = site = assembly.site
        self._by_file = assembly.by_file if plan is None else None
        self.scenarios = assembly.scenarios
        self.sampling = assembly.samples.sampling if assembly.samples else None
        if plan is not None:
            plan.limits_need_demand = assembly.context.plan.limits_need_demand
            self.scenarios = ScenarioList.of(site, plan, assembly.evaluator, lenient=lenient)
            self.callback(self.scenarios.close)
        self.evaluators: list[Evaluator] = []
        """The one whose figures are reported; then the reference, if that is another."""
        if assembly.evaluator is not None:
            usual = site.reference.head_loss(assembly.task.network)
            own_constants = assembly.context.head_loss != usual
            self.evaluators = [assembly.evaluator] * own_constants + [site.reference]
        self.kept_cases: dict[Definition, frozenset[str]] = {}
        """For a group with too many cases to report: those to keep. Set it before simulating."""
        self._lists: tuple[ScenarioList, list[ScenarioList]] | None = None

    def __enter__(self) -> Self:
        return self

    def holding(self, choice: Choices) -> ScenarioList:
        return self._by_file.holding(choice) if self._by_file else self.scenarios

    def simulate(self, choice: Choices) -> Confirmed:
        """The design as the reference evaluator finds it. Its export is not yet checked."""
        self._site.blocks.tell("Confirming a design.")
        searched, choices = self.holding(choice), choice[None].astype(np.int16)
        lists = self._confirming(searched)
        outcomes: dict[ScenarioGroup, Outcome] = {}
        scores = None
        for groups in zip(*(each.groups for each in lists), strict=True):
            if not isinstance(group := groups[0], Variation):
                outcomes[group] = outcome = self._outcome(groups, choices)
                scores = scores or group.judge.score(outcome.batch)
            # Confirming finds demand that is cut off by itself, and names the cause.
            elif not (group.declared.supply_only and group.evaluator.is_reference):
                base = outcomes[group.base]
                studied = base.judge.score(base.batch, with_own_cases=False)
                violation, breaches = group.examined(base.batch, studied)
                base.violation += violation
                base.breaches += breaches
        assert scores is not None
        if self.sampling is not None:
            scores = self._sampled(self.sampling, searched, list(outcomes.values()), scores)
        violations = np.array([[each.violation for each in outcomes.values()]])
        unknown = Scores(
            scores.objectives, scores.violation * ~np.isfinite(scores.objectives).all()
        )
        return Confirmed(
            list(outcomes.values()), with_excess(unknown, violations), searched, lists[0]
        )

    def fails_its_run(self, choice: Choices) -> bool:
        """Whether the first run, or its exported file, fails before any power cut is simulated.

        It spares those, which take many times as long. Where there are none, it does not look.
        """
        site, searched = self._site, self.holding(choice)
        is_worth_it = searched.main.judge.own_cases and searched.main.task.loading.extended
        if not is_worth_it or self.evaluators != [site.reference] or site.network.format is None:
            return False
        group = self._confirming(searched)[0].main
        batch = group.solve(group.decode(choice[None].astype(np.int16)), how="whole")
        if not group.judge.score(batch, with_own_cases=False).feasible[0]:
            return True
        with blaming(site.study.problem):
            source = for_the_user(site, _edits(group, choice))
            source = site.exported(group.definition.edits, source)
        return breaks_limits(site, group.judge, batch, source)

    def confirm(self, design: Confirmed, *, on_a_front: bool = False) -> Confirmed:
        """Open a feasible design's own files afresh. If one disagrees, it is feasible no more."""
        if design.feasible and self.evaluators and self._site.network.format is not None:
            for outcome in design.outcomes:
                if outcome.definition.declared is None:
                    self._check_file(outcome, on_a_front=on_a_front)
            if design.main.batch is design.main.verdict.drifted:
                objectives = design.main.judge.score(design.main.batch).objectives
                design.scores = Scores(objectives, design.scores.violation)
            if design.faulty:
                design.scores = Scores(design.scores.objectives, np.array([_LEAST_VIOLATION]))
        return design

    def _sampled(
        self, sampling: Sampling, searched: ScenarioList, outcomes: list[Outcome], scores: Scores
    ) -> Scores:
        """The samples are too many for the reference, so the search's evaluator solves them."""
        main, choices = outcomes[0], outcomes[0].batch.choices
        counters = sampling.on(searched)
        if sampling.reliability and not any(each.violation for each in outcomes):
            tally = counters.verdicts(choices)[0]
            if tally.excess > 0:
                main.violation += tally.excess
                element = f"the share of {tally.samples:,} samples that hold"
                needed = 1 - sampling.sizes.allowed / sampling.sizes.most
                main.breaches.append(share_margin(element, tally.share, needed, "reliability"))
        if not sampling.columns:
            return scores
        is_solved = all(each.solved for each in outcomes)
        main.reliability = counters.fresh_shares(choices)[0].share if is_solved else 0.0
        objectives = scores.objectives.copy()
        objectives[:, sampling.columns] = -main.reliability
        return Scores(objectives, scores.violation)

    def _check_file(self, outcome: Outcome, *, on_a_front: bool) -> None:
        site, problem, batch = self._site, self._site.study.problem, outcome.by_reference
        is_new = outcome.source is None
        with blaming(problem):
            outcome.source = outcome.source or for_the_user(site, outcome.edits)
            source = site.exported(outcome.definition.edits, outcome.source)
        if is_new and not batch.hydraulics.failed[0]:
            most = _CASES_REPLAYED_ON_A_FRONT if on_a_front else _CASES_REPLAYED
            outcome.verdict = check_export(site, outcome.judge, batch, source, most)
            if (drifted := outcome.verdict.drifted) and outcome.batch is batch:
                outcome.batch = outcome.by_reference = batch = drifted
            if not (on_a_front or outcome.verdict.faults):
                check_water_age(site, outcome.judge, batch, source, outcome.verdict)
        # Only what decides the operation is likely to lean on the time step.
        is_due = not on_a_front or problem.extended_only
        if is_due and outcome.finer_figures is None and not outcome.verdict.faults:
            outcome.finer_figures = check_finer_step(
                site, outcome.judge, batch, source, outcome.verdict
            )

    def _outcome(self, groups: tuple[ScenarioGroup, ...], choices: Choices) -> Outcome:
        """`groups` are one group, under each of the evaluators."""
        group = groups[0]
        designs = group.decode(choices)
        with blaming(self._site.study.problem):
            edits = _edits(group, choices[0])
        batches = [each.solve(designs, how="whole") for each in groups if self.evaluators]
        batch, by_reference = (batches or [designs])[0], (batches or [designs])[-1]
        violation = failure(batch)[0] or group.judge.violation(batch)[0]
        return Outcome(group, batch, by_reference, float(violation), edits)

    def _confirming(self, searched: ScenarioList) -> list[ScenarioList]:
        """The scenarios under each of the evaluators. Those of the last design are kept."""
        if not self.evaluators:
            return [searched]
        if self._lists is None or self._lists[0] is not searched:
            for each in self._lists[1] if self._lists else ():
                each.close()
            narrowed = {g: self._narrowed(g) for g in (*searched.groups, *searched.preferences)}
            lists = [searched.changed(narrowed.__getitem__, each) for each in self.evaluators]
            for evaluator, each in zip(self.evaluators, lists, strict=True):
                self.callback(each.close)
                if reason := evaluator_refusal(evaluator, each.main.task):
                    with blaming(evaluator, self._site.origin, ("reference",)):
                        raise InputError(f"{evaluator.name} cannot confirm this study: {reason}")
            self._lists = searched, lists
        return self._lists[1]

    def _narrowed(self, group: ScenarioGroup) -> Preparation:
        if group.definition not in self.kept_cases:
            return group.prepared
        prepared = replace(group.prepared, case_names=self.kept_cases[group.definition])
        with self._site.silenced():
            _ = prepared.judge
        return prepared


def _edits(group: ScenarioGroup, choice: Choices) -> Edits:
    return group.definition.growth.followed_by(group.prepared.plan.edits(choice))
