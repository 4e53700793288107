"""A study's objectives and constraints, prepared against one plan."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.errors import InputError, Place, listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming, calling, fault
from wdnopt_core.interfaces.component import Component
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.criteria import Check, Constraint, Criterion, Score
from wdnopt_core.interfaces.limit import Limit, LimitCheck, LimitConstraint
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.interfaces.solver import FAILED, Scores
from wdnopt_core.model.description import Goal, Margin
from wdnopt_core.model.loading import Loading
from wdnopt_core.runtime.real_water import water_checks
from wdnopt_core.runtime.site import StudySite

_SIMULATED = frozenset({"hydraulics", "extended_period", "water_age"})
# Above this, violations grow as their logarithm: still ordered, and always below FAILED.
_HUGE = 1e6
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
    """With `lenient`, what does not apply to the plan is left out, as it must be for a baseline."""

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
        """The study's own limits as stated, each with its name and whether the plan eased it."""

        placed = list(self._placed_constraints(groups))
        # Limits come first, since the other criteria may read them.
        for constraint, place, cases in placed:
            if isinstance(constraint, LimitConstraint):
                self._add_limit(constraint, place, cases)
        for constraint, place, cases in placed:
            if not isinstance(constraint, LimitConstraint):
                self._add_constraint(constraint, place, cases)
        for name, check in context.plan.checks().items():
            self._checks.append((name, check, _Scorer(site.study.problem, check.violation, False)))
        if site.study.problem.needs_network:
            allowed = site.study.allowed_shortfall
            for name, check in water_checks(context, site.dry_today, allowed):
                scorer = _Scorer(site.study.problem, check.violation, True)
                self._checks.append((name, check, scorer))
        for index in range(len(self.goals)):
            self._add_objective(index)

    @staticmethod
    def of(site: StudySite, study: Context, plan: Plan, *, lenient: bool = False) -> "Judge":
        """The same study's criteria, prepared against another plan."""
        loading, groups = site.loading(plan.network)
        context = replace(study, plan=plan, loading=loading, limits=())
        return Judge(site, context, groups, lenient=lenient)

    def values(self, batch: Batch) -> Floats:
        """The objectives with their natural signs; NaN where one cannot be scored."""
        values = np.full((len(batch), len(self.goals)), np.nan)
        with np.errstate(all="ignore"):
            for index, scorer in self._objectives.items():
                if batch.solved is not None or not scorer.simulated:
                    values[:, index] = scorer(batch)
        return values

    def violation(self, batch: Batch) -> Floats:
        total = np.zeros(len(batch))
        with np.errstate(all="ignore"):
            for _, check, scorer in self._checks:
                if batch.solved is not None or not scorer.simulated:
                    total += np.maximum(scorer(batch), 0.0) / check.scale
        return total

    def score(self, batch: Batch) -> Scores:
        objectives, violation = self.values(batch) * self.signs, self.violation(batch)
        failed = ~np.isfinite(violation + objectives.sum(axis=1))
        if batch.solved is not None:
            failed |= batch.solved.failed
        if (huge := violation > _HUGE).any():
            violation[huge] = _HUGE * (1 + np.log(violation[huge] / _HUGE))
        if failed.any():
            solved = batch.solved
            severity = 1.0 if solved is None else np.where(solved.converged, solved.unserved, 1.0)
            violation = np.where(failed, FAILED * (1 + severity), violation)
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
            limit = context.plan.adjust(stated, context.loading)
            if place[0] == "constraints":
                is_same = (limit.values == stated.values) | np.isnan(stated.values)
                self.stated_limits.append((constraint.label, stated, not is_same.all()))
            check = LimitCheck(limit, self.context.network)
            self._checks.append(
                (constraint.label, check, _Scorer(constraint, check.violation, True, cases))
            )
            rows = np.full(
                (max(len(self.context.loading.cases), 1), limit.values.shape[-1]), np.nan
            )
            rows[slice(None) if cases is None else cases] = limit.values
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
