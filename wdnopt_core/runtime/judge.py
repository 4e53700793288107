"""A study's objectives and constraints, prepared against one plan."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from wdnopt_core.arrays import Bools, Floats, Ints
from wdnopt_core.errors import InputError, Place, listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming, calling, fault
from wdnopt_core.interfaces.component import Component
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.criteria import (
    CaseCheck,
    Check,
    Constraint,
    Criterion,
    DetailedScore,
    Score,
)
from wdnopt_core.interfaces.limit import Limit, LimitCheck, LimitConstraint
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.interfaces.solver import FAILED, Scores
from wdnopt_core.model.description import Goal, Margin
from wdnopt_core.model.loading import Loading
from wdnopt_core.runtime.cases.today import eased_to_today
from wdnopt_core.runtime.real_water import water_checks
from wdnopt_core.runtime.scenarios import ScenarioCheck
from wdnopt_core.runtime.site import StudySite

_SIMULATED = frozenset({"hydraulics", "extended_period", "water_age"})
# Above this, violations grow as their logarithm: still ordered, and always below FAILED.
_HUGE = 1e6
_MANY_CASES = 12
_OVER_TIME = "an extended period: give a `duration` under `conditions`, and set `loading: extended`"
_FIXES = {
    "hydraulics": "the hydraulics of a network, which this problem does not solve",
    "extended_period": _OVER_TIME,
    "water_age": _OVER_TIME,
}


@dataclass(frozen=True, eq=False)
class _Scorer:
    owner: Component
    function: Score
    simulated: bool
    cases: Ints | None = None
    """The loading cases in which it applies, if not in all."""

    def view(self, batch: Batch) -> Batch:
        return batch if self.cases is None else batch.in_cases(self.cases)

    def __call__(self, batch: Batch) -> Floats:
        values = calling(self.owner, self._numbers, batch)
        if values.shape != (len(batch),):
            raise fault(self.owner, f"it gave shape {values.shape} for {len(batch)} candidates.")
        return values

    def _numbers(self, batch: Batch) -> Floats:
        return np.asarray(self.function(self.view(batch)), dtype=np.float64)


class Judge:
    """With `lenient`, what does not apply to the plan is left out, as it must be for a baseline.

    It numbers the study's cases: those of the loading, and then each check's own. A loading that
    is not judged case by case counts as one.
    """

    def __init__(
        self, site: StudySite, context: Context, groups: list[Ints], *, lenient: bool = False
    ) -> None:
        self._site = site
        self._lenient = lenient
        self.context = context
        self.goals = _distinct([objective.goal for objective in context.objectives])
        self.signs = np.array([1.0 if goal.sense == "min" else -1.0 for goal in self.goals])
        self._checks: list[tuple[str, Check, _Scorer]] = []
        self._objectives: dict[int, _Scorer] = {}
        self.stated_limits: list[tuple[str, Limit, bool]] = []
        """The study's own limits as stated, each with its name and whether it was eased."""
        self.asked: list[tuple[Limit, Ints | None]] = []
        """Every limit as stated, with its loading cases, if those are not all."""

        count = len(context.loading.cases)
        placed = [
            (constraint, place, None if cases is None or 0 < len(cases) == count else cases)
            for constraint, place, cases in self._placed_constraints(groups)
            if (cases is None or len(cases)) and constraint in context.constraints
        ]
        # Limits come first, since the other criteria may read them.
        for constraint, place, cases in placed:
            if isinstance(constraint, LimitConstraint):
                self._add_limit(constraint, place, cases)
        for constraint, place, cases in placed:
            if not isinstance(constraint, LimitConstraint):
                self._add_constraint(constraint, place, cases)
        for name, check in context.plan.checks().items():
            scorer = _Scorer(site.study.problem, check.violation, isinstance(check, CaseCheck))
            self._checks.append((name, check, scorer))
        if site.study.problem.needs_network:
            allowed = site.study.allowed_shortfall
            for name, check in water_checks(context, site.dry_today, allowed):
                scorer = _Scorer(site.study.problem, check.violation, True)
                self._checks.append((name, check, scorer))
        for scenario in context.plan.scenarios:
            if scenario.is_required:
                check = ScenarioCheck(site, self, scenario)
                scorer = _Scorer(site.study.problem, check.violation, True)
                self._checks.append((scenario.name, check, scorer))
        for index in range(len(self.goals)):
            self._add_objective(index)

    @staticmethod
    def of(
        site: StudySite,
        study: Context,
        plan: Plan,
        *,
        lenient: bool = False,
        cases: Ints | None = None,
    ) -> "Judge":
        """The same study's criteria, prepared against another plan or some of the loading."""
        loading, groups = site.loading(plan.network)
        if cases is not None:
            loading = Loading(tuple(loading.cases[case] for case in cases))
            groups = [np.flatnonzero(np.isin(cases, group)) for group in groups]
        context = replace(study, plan=plan, loading=loading, limits=())
        return Judge(site, context, groups, lenient=lenient)

    @cached_property
    def is_by_case(self) -> bool:
        """Whether the loading has many cases, and all that reads them can judge each by itself."""
        return (
            len(self.context.loading.cases) >= _MANY_CASES
            and not any(scorer.simulated for scorer in self._objectives.values())
            and all(isinstance(check, CaseCheck) for check, _ in self._of_loading)
        )

    @property
    def loading_count(self) -> int:
        return len(self.context.loading.cases) if self.is_by_case else 1

    @cached_property
    def case_count(self) -> int:
        return self.loading_count + sum(check.own_cases for check, _ in self._with_own_cases)

    @cached_property
    def detailed_scores(self) -> list[tuple[Component, DetailedScore]]:
        scores: list[tuple[Component, object]] = [
            (scorer.owner, scorer.function) for scorer in self._objectives.values()
        ]
        return [(owner, score) for owner, score in scores if isinstance(score, DetailedScore)]

    def values(self, batch: Batch) -> Floats:
        """The objectives with their natural signs; NaN where one cannot be scored."""
        values = np.full((len(batch), len(self.goals)), np.nan)
        with np.errstate(all="ignore"):
            for index, scorer in self._objectives.items():
                if batch.solved is not None or not scorer.simulated:
                    values[:, index] = scorer(batch)
        return values

    def violation(self, batch: Batch, own: Ints | None = None) -> Floats:
        """Of the checks' own cases, it counts those in `own`, or else all."""
        total = np.zeros(len(batch))
        with np.errstate(all="ignore"):
            for _, check, scorer in self._checks:
                is_left_out = own is not None and _has_own_cases(check)
                if (batch.solved is not None or not scorer.simulated) and not is_left_out:
                    total += np.maximum(scorer(batch), 0.0) / check.scale
        if own is not None and len(own):
            total += self.own_excess(batch, own).clip(min=0).sum(axis=1)
        return total

    def loading_excess(self, batch: Batch, cases: Ints) -> Floats:
        """As `CaseCheck.by_case`, over all the checks, for a batch solved in these cases."""
        if not self.is_by_case:
            return self.violation(batch, cases[:0])[:, None]
        excess = np.full((len(batch), len(cases)), -np.inf)
        for check, scorer in self._of_loading:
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

    def own_excess(self, batch: Batch, own: Ints, studied: Scores | None = None) -> Floats:
        """As `CaseCheck.by_case`. The checks' own cases are numbered in one row, from 0.

        Scenarios need no solved batch if they get `studied`: its `score` with no own cases.
        """
        excess = np.empty((len(batch), len(own)))
        for check, scorer, columns, cases in self._shares(own):
            by_case = partial(check.by_case, batch)
            if studied is not None and isinstance(check, ScenarioCheck):
                by_case = partial(check.beyond, studied, batch)
            excess[:, columns] = _by_case(check, scorer.owner, by_case, len(batch), cases)
        return excess

    def are_scenarios(self, own: Ints) -> bool:
        return all(isinstance(check, ScenarioCheck) for check, *_ in self._shares(own))

    def with_scenarios(self, studied: Scores, designs: Batch, own: Ints) -> Scores:
        """As `score`, for own cases that are all scenarios."""
        violation = studied.violation
        total = _tamed(violation + self.own_excess(designs, own, studied).sum(axis=1))
        return Scores(studied.objectives, np.where(violation < FAILED, total, violation))

    def own_case_name(self, own: int) -> str:
        """That of the check which has it."""
        names = (
            name
            for name, check, _ in self._checks
            if isinstance(check, CaseCheck)
            for _ in range(check.own_cases)
        )
        return list(names)[own]

    def score(self, batch: Batch, own: Ints | None = None) -> Scores:
        return self.scores(batch, self.violation(batch, own), failure(batch))

    def scores(self, batch: Batch, violation: Floats, failed: Floats) -> Scores:
        """`failed` is as `failure` gives it."""
        objectives = self.values(batch) * self.signs
        if (violation + failed).max(initial=0) <= _HUGE and np.isfinite(objectives.sum()):
            return Scores(objectives, violation)
        is_unknown = ~np.isfinite(violation + objectives.sum(axis=1))
        violation = _tamed(violation)
        if is_unknown.any() or failed.any():
            unknown = FAILED * (1 + (batch.solved is None))
            violation = np.where(failed > 0, failed, np.where(is_unknown, unknown, violation))
            objectives[~np.isfinite(objectives)] = np.inf
        return Scores(objectives, violation)

    def floor(self, batch: Batch) -> Scores:
        objectives = self.values(batch) * self.signs
        objectives[np.isnan(objectives)] = -np.inf
        return Scores(objectives, np.minimum(self.violation(batch), _HUGE))

    def margins(self, design: Batch) -> list[Margin]:
        """Breaches first, each constraint's worst at its head."""
        margins = []
        for name, check, scorer in self._checks:
            with blaming(scorer.owner), np.errstate(all="ignore"):
                found = check.margins(scorer.view(design))
            margins += [margin.model_copy(update={"constraint": name}) for margin in found]
        return sorted(margins, key=lambda margin: margin.spare >= 0)

    def _shares(self, own: Ints) -> Iterator[tuple[CaseCheck, _Scorer, Bools, Ints]]:
        """Each check that has some of these cases, with which they are and its numbers for them."""
        first = 0
        for check, scorer in self._with_own_cases:
            if (is_its := (first <= own) & (own < first + check.own_cases)).any():
                yield check, scorer, is_its, own[is_its] - first
            first += check.own_cases

    @cached_property
    def _with_own_cases(self) -> list[tuple[CaseCheck, _Scorer]]:
        return [(c, s) for _, c, s in self._checks if isinstance(c, CaseCheck) and c.own_cases]

    @cached_property
    def _of_loading(self) -> list[tuple[Check, _Scorer]]:
        """The checks that read the loading's hydraulics. A plan's own may read them if it can."""
        return [
            (check, scorer)
            for _, check, scorer in self._checks
            if (scorer.simulated or (check.is_simulated and scorer.owner.kind == "problem"))
            and not _has_own_cases(check)
        ]

    def _placed_constraints(
        self, groups: list[Ints]
    ) -> Iterator[tuple[Constraint, Place, Ints | None]]:
        study = self._site.study
        entries = (
            list(zip(study.loading, groups, strict=True))
            if isinstance(study.loading, tuple)
            else []
        )
        for index, constraint in enumerate(study.constraints):
            kept = [
                cases
                for entry, cases in entries
                if all(own.label != constraint.label for own in entry.constraints)
            ]
            if len(kept) == len(entries):
                yield constraint, ("constraints", index), None
            elif kept:
                yield constraint, ("constraints", index), np.concatenate(kept)
            else:
                self._site.note(
                    f"Every loading case has its own {constraint.label}, so those apply."
                )
        for number, (entry, cases) in enumerate(entries):
            for index, constraint in enumerate(entry.constraints):
                yield constraint, ("loading", number, "constraints", index), cases

    def _add_limit(self, constraint: LimitConstraint, place: Place, cases: Ints | None) -> None:
        with self._preparing(constraint, place):
            self._require_needs(constraint)
            context = self._within(cases)
            stated = constraint.limit(context)
            self.asked.append((stated, cases))
            limit = stated
            if constraint.no_worse_than_today:
                limit = eased_to_today(self._site, context, constraint.label, limit)
            limit = context.plan.adjust(limit, context.loading)
            if place[0] == "constraints":
                is_same = (limit.values == stated.values) | np.isnan(stated.values)
                self.stated_limits.append((constraint.label, stated, not is_same.all()))
            check = LimitCheck(limit, self.context.network)
            self._checks.append(
                (constraint.label, check, _Scorer(constraint, check.violation, True, cases))
            )
            shape = (max(len(self.context.loading.cases), 1), limit.values.shape[-1])
            if cases is None:
                rows = np.broadcast_to(limit.values, shape)
            else:
                rows = np.full(shape, np.nan)
                rows[cases] = limit.values
            limits = (*self.context.limits, Limit(limit.measure, limit.side, rows))
            self.context = replace(self.context, limits=limits)

    def _add_constraint(self, constraint: Constraint, place: Place, cases: Ints | None) -> None:
        with self._preparing(constraint, place):
            simulated = self._require_needs(constraint)
            check = constraint.prepare(self._within(cases))
            scorer = _Scorer(constraint, check.violation, simulated, cases)
            self._checks.append((constraint.label, check, scorer))

    def _add_objective(self, index: int) -> None:
        objective = self.context.objectives[index]
        with self._preparing(objective, ("objectives", index)):
            simulated = self._require_needs(objective)
            self._objectives[index] = _Scorer(objective, objective.prepare(self.context), simulated)

    @contextmanager
    def _preparing(self, criterion: Criterion, place: Place) -> Iterator[None]:
        excused = (InputError,) if self._lenient else ()
        with suppress(*excused), blaming(criterion, self._site.origin, place):
            yield

    def _within(self, cases: Ints | None) -> Context:
        if cases is None:
            return self.context
        loading = Loading(tuple(self.context.loading.cases[case] for case in cases))
        limits = tuple(replace(limit, values=limit.values[cases]) for limit in self.context.limits)
        return replace(self.context, loading=loading, limits=limits)

    def _require_needs(self, criterion: Criterion) -> bool:
        """Refuse a criterion that the study cannot supply. Says whether it reads hydraulics."""
        problem, supplied = self._site.study.problem, set(self.context.plan.provides)
        if problem.needs_network:
            supplied |= _SIMULATED if self.context.loading.extended else {"hydraulics"}
        if missing := sorted(criterion.needs() - supplied):
            fixes = {_FIXES.get(need, f"a problem that gives {need!r}"): 0 for need in missing}
            own = f" The problem's own objective is `{problem.default_objective}`."
            raise InputError(
                f"{criterion.label} cannot be used with {problem.label} here. "
                f"It needs {listing(fixes)}.{own if criterion.kind == 'objective' else ''}"
            )
        return bool(criterion.needs() & _SIMULATED)


def failure(batch: Batch) -> Floats:
    """The violation of each candidate whose hydraulics fail, and 0 for the others."""
    if (solved := batch.solved) is None or not solved.failed.any():
        return np.zeros(len(batch))
    severity = np.where(solved.converged, solved.unserved, 1.0)
    return np.where(solved.failed, FAILED * (1 + severity), 0.0)


def _has_own_cases(check: Check) -> bool:
    return isinstance(check, CaseCheck) and check.own_cases > 0


def _tamed(violation: Floats) -> Floats:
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
