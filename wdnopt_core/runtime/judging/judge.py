"""Scoring solved designs by the criteria of one group of scenarios."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming, calling, fault
from wdnopt_core.interfaces.component import Component
from wdnopt_core.interfaces.criteria import CaseCheck, Check, DetailedScore
from wdnopt_core.interfaces.limit import LimitCheck
from wdnopt_core.interfaces.solver import FAILED, Scores
from wdnopt_core.model.description import Goal, Margin
from wdnopt_core.runtime.judging.criteria import Criteria, NamedCheck

# Above this, violations grow as their logarithm: still ordered, and always below FAILED.
_HUGE = 1e6
_TIE_BREAK = 1e-9


class Judge:
    """A check's *own cases* are those that it simulates itself, such as power cuts."""

    def __init__(self, criteria: Criteria) -> None:
        self.context, self.stated_limits = criteria.context, criteria.stated_limits
        self.failing_today = criteria.failing_today
        self._criteria, self.has_eased_limits = criteria, bool(criteria.eased)
        self.goals = _distinct([objective.goal for objective in self.context.objectives])
        self.signs = np.array([1.0 if goal.sense == "min" else -1.0 for goal in self.goals])
        self._checks, self._objectives = criteria.checks, criteria.objectives
        self.own_cases = [(each, n) for each in self._checks for n in range(_own_count(each.check))]
        """Each with its check, and that check's number for it."""
        self._of_loading = [
            each for each in self._checks if each.check.is_simulated and not _own_count(each.check)
        ]

    def under_other_demand(self) -> "Judge":
        """For samples and for growth. See `Criteria.without_eased`."""
        return Judge(self._criteria.without_eased()) if self.has_eased_limits else self

    @property
    def has_loading_checks(self) -> bool:
        return any(each.scorer.needs_hydraulics for each in self._of_loading)

    @property
    def objectives_need_hydraulics(self) -> bool:
        return any(scorer.needs_hydraulics for scorer in self._objectives.values())

    @cached_property
    def _ties_go_by_cost(self) -> bool:
        """What a programme of works achieves is the same for many plans, some needlessly dear."""
        context = self.context
        is_programme = context.plan.stages and not self.objectives_need_hydraulics
        return bool(is_programme and len(self.goals) == 1) and not (
            context.objectives[0].is_build_cost
        )

    @cached_property
    def can_judge_by_case(self) -> bool:
        """Whether all that reads the loading's hydraulics can judge each case by itself."""
        return all(isinstance(each.check, CaseCheck) for each in self._reading_hydraulics)

    @cached_property
    def has_other_checks(self) -> bool:
        """Whether the loading must meet more than limits."""
        return not all(isinstance(each.check, LimitCheck) for each in self._of_loading)

    @cached_property
    def detailed_scores(self) -> list[tuple[Component, DetailedScore]]:
        scores: list[tuple[Component, object]] = [
            (scorer.owner, scorer.function) for scorer in self._objectives.values()
        ]
        return [(owner, score) for owner, score in scores if isinstance(score, DetailedScore)]

    def values(self, batch: Batch) -> Floats:
        """The objectives with their natural signs; NaN where one cannot be scored."""
        values = np.full((len(batch), len(self.goals)), np.nan, order="F")
        with np.errstate(all="ignore"):
            for index, scorer in self._objectives.items():
                if batch.solved is not None or not scorer.needs_hydraulics:
                    values[:, index] = scorer(batch)
        return values

    def violation(self, batch: Batch, *, with_own_cases: bool = True) -> Floats:
        """For a batch that is not solved, only that of the checks which need no hydraulics."""
        checks = self._checks
        if self.own_cases and not with_own_cases:
            checks = [each for each in checks if not _own_count(each.check)]
        return _total(checks, batch)

    def loading_violation(self, batch: Batch) -> Floats:
        """That of the checks which read the loading's hydraulics."""
        return _total(self._of_loading, batch)

    def loading_excess(self, batch: Batch, cases: Ints) -> Floats:
        """As `CaseCheck.by_case`, over all the checks, for a batch solved in these cases."""
        excess = np.full((len(batch), len(cases)), -np.inf)
        for _, check, scorer in self._reading_hydraulics:
            assert isinstance(check, CaseCheck)
            columns, own, view = np.arange(len(cases)), cases, batch
            if scorer.cases is not None:
                columns = np.flatnonzero(np.isin(cases, scorer.cases))
                own = np.searchsorted(scorer.cases, cases[columns])
                view = batch if len(columns) == len(cases) else batch.in_cases(columns)
            if len(columns):
                new = _by_case(check, scorer.owner, partial(check.by_case, view), len(view), own)
                old = excess[:, columns]
                excess[:, columns] = np.maximum(old, new) + np.minimum(old, new).clip(min=0)
        return excess

    def own_excess(self, batch: Batch, own: Ints) -> Floats:
        """As `CaseCheck.by_case`, for some places in `own_cases`."""
        excess, first = np.empty((len(batch), len(own))), 0
        for _, check, scorer in self._checks:
            end = first + _own_count(check)
            if end > first and (is_its := (first <= own) & (own < end)).any():
                assert isinstance(check, CaseCheck)
                by_case, cases = partial(check.by_case, batch), own[is_its] - first
                excess[:, is_its] = _by_case(check, scorer.owner, by_case, len(batch), cases)
            first = end
        return excess

    def score(self, batch: Batch, *, with_own_cases: bool = True) -> Scores:
        violation = self.violation(batch, with_own_cases=with_own_cases)
        return self.scores(batch, violation, failure(batch))

    def scores(self, batch: Batch, violation: Floats, failed: Floats) -> Scores:
        """`failed` is as `failure` gives it."""
        objectives = self.values(batch) * self.signs
        if self._ties_go_by_cost:
            share = _TIE_BREAK * np.log1p(batch.cost.clip(min=0))[:, None]
            objectives += share * np.abs(objectives).clip(min=1)
        if (violation + failed).max(initial=0) <= _HUGE and np.isfinite(objectives.sum()):
            return Scores(objectives, violation)
        is_unknown = ~np.isfinite(violation + objectives.sum(axis=1))
        violation = _compressed(violation)
        if is_unknown.any() or failed.any():
            unknown = FAILED * (1 + (batch.solved is None))
            violation = np.where(failed > 0, failed, np.where(is_unknown, unknown, violation))
            objectives[~np.isfinite(objectives)] = np.inf
        return Scores(objectives, violation)

    def floor(self, batch: Batch) -> Scores:
        objectives = self.values(batch) * self.signs
        objectives[np.isnan(objectives)] = -np.inf
        return Scores(objectives, np.minimum(self.violation(batch), _HUGE))

    def margins(self, design: Batch, *, of_loading: bool = False) -> list[Margin]:
        """Breaches first, each constraint's worst at its head. `of_loading` omits own cases."""
        margins = []
        for name, check, scorer in self._of_loading if of_loading else self._checks:
            with blaming(scorer.owner), np.errstate(all="ignore"):
                found = check.margins(scorer.view(design))
            margins += [margin.model_copy(update={"constraint": name}) for margin in found]
        return sorted(margins, key=lambda margin: margin.spare >= 0)

    @cached_property
    def _reading_hydraulics(self) -> list[NamedCheck]:
        """A plan's own check may read the hydraulics if it is given them."""
        return [
            each
            for each in self._of_loading
            if each.scorer.needs_hydraulics or each.scorer.owner.kind == "problem"
        ]


def failure(batch: Batch) -> Floats:
    """The violation of each candidate whose hydraulics fail, and 0 for the others."""
    if (solved := batch.solved) is None or not solved.failed.any():
        return np.zeros(len(batch))
    severity = np.where(solved.converged, solved.unserved, 1.0)
    return np.where(solved.failed, FAILED * (1 + severity), 0.0)


def with_excess(scores: Scores, excess: Floats) -> Scores:
    """Scores with the violations of more scenarios, of shape (candidates, scenarios)."""
    violations = np.column_stack([scores.violation, np.nan_to_num(excess.clip(min=0), nan=FAILED)])
    worst, total = violations.max(axis=1), _compressed(violations.sum(axis=1))
    return Scores(scores.objectives, np.where(worst >= FAILED, worst, total))


def _total(checks: list[NamedCheck], batch: Batch) -> Floats:
    total = np.zeros(len(batch))
    with np.errstate(all="ignore"):
        for _, check, scorer in checks:
            if batch.solved is not None or not scorer.needs_hydraulics:
                total += np.maximum(scorer(batch), 0.0) / check.scale
    return total


def _own_count(check: Check) -> int:
    return check.own_cases if isinstance(check, CaseCheck) else 0


def _compressed(violation: Floats) -> Floats:
    if (huge := violation > _HUGE).any():
        violation[huge] = _HUGE * (1 + np.log(violation[huge] / _HUGE))
    return violation


def _by_case(
    check: CaseCheck, owner: Component, by_case: Callable[[Ints], Floats], count: int, cases: Ints
) -> Floats:
    with np.errstate(all="ignore"):
        excess = np.asarray(calling(owner, by_case, cases), np.float64)
    if excess.shape != (shape := (count, len(cases))):
        raise fault(owner, f"its `by_case` gave shape {excess.shape} in place of {shape}.")
    return np.where(np.isnan(excess), FAILED, np.minimum(excess / check.scale, _HUGE))


def _distinct(goals: list[Goal]) -> list[Goal]:
    """Results hold objectives by name, so a repeated name is numbered."""
    seen: Counter[str] = Counter()
    named = []
    for goal in goals:
        seen[goal.name] += 1
        count = seen[goal.name]
        named.append(
            goal.model_copy(update={"name": f"{goal.name}_{count}"}) if count > 1 else goal
        )
    return named
