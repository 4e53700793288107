"""Preparing a study's objectives and constraints for one group of scenarios."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.errors import InputError, Place, listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming, calling, fault
from wdnopt_core.interfaces.component import Component
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.criteria import CaseCheck, Check, Constraint, Criterion, Score
from wdnopt_core.interfaces.limit import LazyLimit, Limit, LimitCheck, LimitConstraint
from wdnopt_core.model.loading import Loading
from wdnopt_core.phases.study import phased_parts
from wdnopt_core.runtime.judging.coverage import (
    SomePressure,
    at_hydrants,
    unchecked_hydrants,
    without_dead_zones,
    without_unbuilt_areas,
)
from wdnopt_core.runtime.judging.fire_storage import TanksLastFire
from wdnopt_core.runtime.judging.no_worse import NoWorse, todays_violation
from wdnopt_core.runtime.judging.real_water import water_checks
from wdnopt_core.runtime.preparing.baseline import Reference, eased_limit, easing_note
from wdnopt_core.runtime.preparing.site import StudySite

_SIMULATED = frozenset({"hydraulics", "extended_period", "water_age"})
_EASED_NOISE = 0.02
"""In the scale of violations. Easing adds a little for the difference between engines."""
_OVER_TIME = "an extended period: give a `duration` under `conditions`, and set `loading: extended`"
_FIXES = {
    "hydraulics": "the hydraulics of a network, which this problem does not solve",
    "extended_period": _OVER_TIME,
    "water_age": _OVER_TIME,
    "phases": "`phases`: give at least `[{year: 0}]`, and works that can wait",
    "backlog": "`phases`, and a limit that has a `by_year`",
}


@dataclass(frozen=True, eq=False)
class Scorer:
    """A criterion's function, with the component to blame if it fails."""

    owner: Component
    function: Score
    needs_hydraulics: bool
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


class NamedCheck(NamedTuple):
    name: str
    check: Check
    scorer: Scorer


class StatedLimit(NamedTuple):
    """A limit as the spec gives it, before it is eased."""

    constraint: LimitConstraint
    limit: Limit
    cases: Ints | None
    is_of_study: bool
    """If not, it belongs to one loading case."""


class _Eased(NamedTuple):
    """A limit that is eased to today's values, with its places among the checks and the limits."""

    check: int
    number: int
    limit: Limit


class Placed(NamedTuple):
    """A constraint that applies to a group, in these of its cases or else in all."""

    constraint: Constraint
    place: Place
    cases: Ints | None


def placed_constraints(site: StudySite, of_entries: list[Ints]) -> Iterator[Placed]:
    """The study's constraints, and those of loading cases, which take the place of their like."""
    entries = list(zip(site.definition.entries, of_entries, strict=True))
    for index, constraint in enumerate(site.study.constraints):
        kept = [
            cases
            for (_, entry), cases in entries
            if all(own.label != constraint.label for own in entry.constraints)
        ]
        if len(kept) == len(entries):
            yield Placed(constraint, ("constraints", index), None)
        elif kept:
            yield Placed(constraint, ("constraints", index), np.concatenate(kept))
    for (place, entry), cases in entries:
        for index, constraint in enumerate(entry.constraints):
            yield Placed(constraint, (*place, "constraints", index), cases)


def supplied(site: StudySite, context: Context) -> frozenset[str]:
    """What a criterion may list in its `needs`."""
    if not site.study.problem.needs_network:
        return context.plan.provides
    simulated = _SIMULATED if context.loading.extended else {"hydraulics"}
    # A baseline from outside the plan's space has no phases of its own.
    over_years = {"phases", "backlog"} if site.has_backlog else {"phases"}
    return context.plan.provides | simulated | (over_years if phased_parts(context.plan) else set())


def is_eased_to_today(constraint: LimitConstraint, site: StudySite) -> bool:
    """In the site's own group of scenarios."""
    return bool(constraint.no_worse_than_today) or _is_deferred(constraint, site)


def _is_deferred(constraint: Constraint, site: StudySite) -> bool:
    stage = site.definition.stage
    return site.has_backlog and stage is not None and constraint.is_deferred_in(stage.year)


def needs_hydraulics(criterion: Criterion) -> bool:
    return bool(criterion.needs() & _SIMULATED)


class Criteria:
    """The prepared checks and objectives. `context` gains each limit as it is added.

    With `lenient`, what does not apply to the plan is left out, as it must be for a baseline.
    """

    def __init__(
        self,
        site: StudySite,
        context: Context,
        *,
        lenient: bool,
        adjust: Callable[[Limit], Limit] | None = None,
    ) -> None:
        self._site, self._lenient, self._adjust = site, lenient, adjust
        self.context = context
        self.checks: list[NamedCheck] = []
        self.objectives: dict[int, Scorer] = {}
        self.stated_limits: list[StatedLimit] = []
        self.failing_today: list[tuple[Constraint, NamedCheck]] = []
        """The constraints with a `by_year` that are no limits, and that today breaks."""
        self.eased: list[_Eased] = []

    def add_constraints(self, placed: list[Placed]) -> None:
        count = max(len(self.context.loading.cases), 1)
        # Limits come first, since the other criteria may read them.
        for constraint, place, cases in sorted(
            placed, key=lambda each: not isinstance(each.constraint, LimitConstraint)
        ):
            if cases is None or len(cases):
                with self._preparing(constraint, place):
                    self._require_needs(constraint)
                    is_in_all = cases is None or len(cases) == count
                    self._add(constraint, place, None if is_in_all else cases)
        self._add_hydrants()

    def add_check(self, name: str, check: Check, *, needs_hydraulics: bool | None = None) -> None:
        """One of the problem's own, or of the study's."""
        needs = isinstance(check, CaseCheck) if needs_hydraulics is None else needs_hydraulics
        scorer = Scorer(self._site.study.problem, check.violation, needs)
        self.checks.append(NamedCheck(name, check, scorer))

    def add_water_checks(self) -> None:
        site, context = self._site, self.context
        if site.study.problem.needs_network:
            has_tanks = context.loading.extended and context.network.tanks
            may_empty = self._plans_reference().dry_tanks if has_tanks else frozenset()
            for name, check in water_checks(context, may_empty, site.study.allowed_shortfall):
                self.add_check(name, check, needs_hydraulics=True)
            if context.network.tanks and any(case.fire_duration for case in context.loading.cases):
                self.add_check("tanks_last_the_fire", TanksLastFire())

    def add_objective(self, index: int, *, is_optional: bool) -> None:
        objective = self.context.objectives[index]
        # An objective over all the phases has no value for one of them.
        on_offer = supplied(self._site, self.context) - {"phases", "backlog"}
        if not (is_optional and objective.needs() - on_offer):
            with self._preparing(objective, ("objectives", index)):
                self._require_needs(objective)
                score = objective.prepare(self.context)
                self.objectives[index] = Scorer(objective, score, needs_hydraulics(objective))

    def without_eased(self) -> "Criteria":
        """With no limit where today's network breaks it. Today's value is for one demand alone."""
        other, limits = copy.copy(self), list(self.context.limits)
        other.checks, other.eased = list(self.checks), []
        for place, number, eased in self.eased:
            (name, _, scorer), stated = self.checks[place], self.stated_limits[number].limit
            count = max(len(self._within(scorer.cases).loading.cases), 1)
            limit = _unless_eased(stated, eased, count)
            check = LimitCheck(limit, self.context.network)
            other.checks[place] = NamedCheck(name, check, replace(scorer, function=check.violation))
            count = max(len(self.context.loading.cases), 1)
            limits[number] = _in_every_case(limit, scorer.cases, count)
        other.context = replace(self.context, limits=tuple(limits))
        return other

    def _add(self, constraint: Constraint, place: Place, cases: Ints | None) -> None:
        context = self._within(cases)
        if not isinstance(constraint, LimitConstraint):
            check = constraint.prepare(context)
            scorer = Scorer(constraint, check.violation, needs_hydraulics(constraint), cases)
            if constraint.by_year is not None and self._site.has_backlog:
                with self._site.silenced():
                    today = todays_violation(constraint, context, cases)
                if today > 0:
                    self.failing_today.append(
                        (constraint, NamedCheck(constraint.label, check, scorer))
                    )
                if today > 0 and _is_deferred(constraint, self._site):
                    check = NoWorse(check, today)
                    scorer = replace(scorer, function=check.violation)
            self.checks.append(NamedCheck(constraint.label, check, scorer))
            return
        limit = without_dead_zones(constraint.label, constraint.limit(context), context)
        if self._site.stages:
            limit = without_unbuilt_areas(limit, context)
        self._add_limit(StatedLimit(constraint, limit, cases, place[0] == "constraints"))

    def _add_hydrants(self) -> None:
        """A flowing hydrant that no limit covers takes the lowest pressure limit of its case."""
        is_left = unchecked_hydrants(self.context)
        pressures = [
            (float(np.nanmin(each.limit.values)), each.constraint, each.cases)
            for each in self.stated_limits
            if (each.limit.measure, each.limit.side) == ("pressure", "min")
            if is_left.any() and not np.isnan(each.limit.values).all()
        ]
        pressures.sort(key=lambda each: each[0])
        for least, constraint, within in [*pressures, (0.0, SomePressure(), None)]:
            cases = np.flatnonzero(is_left)
            if len(cases := cases if within is None else np.intersect1d(cases, within)):
                is_left[cases] = False
                limit = at_hydrants(self.context, cases, least)
                self._add_limit(StatedLimit(constraint, limit, cases, is_of_study=False))

    def _add_limit(self, given: StatedLimit) -> None:
        constraint, stated, cases, _ = given
        context = self._within(cases)
        self.stated_limits.append(given)
        eased = self._eased(constraint, stated, context)
        limit = context.plan.adjust(eased, context.loading)
        limit = self._adjust(limit) if self._adjust else limit
        if eased is not stated:
            self.eased.append(_Eased(len(self.checks), len(self.context.limits), limit))
        check = LimitCheck(limit, context.network)
        scorer = Scorer(constraint, check.violation, True, cases)
        self.checks.append(NamedCheck(constraint.label, check, scorer))
        whole = _in_every_case(limit, cases, max(len(self.context.loading.cases), 1))
        self.context = replace(self.context, limits=(*self.context.limits, whole))

    def _eased(self, constraint: LimitConstraint, limit: Limit, context: Context) -> Limit:
        is_asked_for = is_eased_to_today(constraint, self._site)
        references = {self._site.baseline.of_today: True} if is_asked_for else {}
        if context.plan.limits_eased_to:
            references.setdefault(self._plans_reference(), False)
        network, loading = context.network, context.loading
        for reference, is_asked_for in references.items():
            before = limit
            limit = eased_limit(limit, reference, network, loading, is_asked_for=is_asked_for)
            note = easing_note(constraint.label, before, limit, reference, network)
            if note and constraint.by_year is None:
                self._site.note(note)
        return limit

    def _plans_reference(self) -> Reference:
        baseline = self._site.baseline
        is_no_works = self.context.plan.limits_eased_to == "no_works"
        return baseline.of_no_works if is_no_works else baseline.of_today

    @contextmanager
    def _preparing(self, criterion: Criterion, place: Place) -> Iterator[None]:
        excused = (InputError,) if self._lenient else ()
        with suppress(*excused), blaming(criterion, self._site.origin, place):
            try:
                yield
            except InputError as error:
                # What the reader assumed of a tank is why it seems to be missing.
                if "no tank" in error.message:
                    notes = (n for n in self.context.network.notes if n.startswith("Tank "))
                    error.message = " ".join([error.message, *notes])
                raise

    def _within(self, cases: Ints | None) -> Context:
        if cases is None:
            return self.context
        loading = Loading(tuple(self.context.loading.cases[case] for case in cases))
        limits = tuple(_in_some_cases(limit, cases) for limit in self.context.limits)
        return replace(self.context, loading=loading, limits=limits)

    def _require_needs(self, criterion: Criterion) -> None:
        """Refuse a criterion that the study cannot supply."""
        problem = self._site.study.problem
        if missing := sorted(criterion.needs() - supplied(self._site, self.context)):
            fixes = {_FIXES.get(need, f"a problem that gives {need!r}"): 0 for need in missing}
            own = f" The problem's own objective is `{problem.default_objective}`."
            raise InputError(
                f"{criterion.label} cannot be used with {problem.label} here. "
                f"It needs {listing(fixes)}.{own if criterion.kind == 'objective' else ''}"
            )


def _in_every_case(limit: Limit, cases: Ints | None, count: int) -> Limit:
    """With a row for each of so many cases. It is NaN in all but its own `cases`."""
    shape, plain = (count, _width(limit)), Limit(limit.measure, limit.side, np.empty(0))
    if cases is None and limit.is_same_in_all_cases:
        return replace(plain, values=np.broadcast_to(limit.values, shape))
    own = np.full(count, -1)
    own[slice(None) if cases is None else cases] = np.arange(count if cases is None else len(cases))

    def rows(asked: Ints) -> Floats:
        return np.where(own[asked, None] >= 0, limit.in_cases(own[asked].clip(0)).values, np.nan)

    return LazyLimit.of(plain, shape, rows)


def _unless_eased(stated: Limit, eased: Limit, count: int) -> Limit:
    """What is eased only by its `tolerance` holds today, and is kept."""

    def rows(cases: Ints) -> Floats:
        own = eased.in_cases(cases).values
        slack = (stated.in_cases(cases).values - own) * (1 if stated.side == "min" else -1)
        return np.where(slack > stated.tolerance + _EASED_NOISE * stated.scale, np.nan, own)

    return LazyLimit.of(eased, (count, _width(eased)), rows)


def _in_some_cases(limit: Limit, cases: Ints) -> Limit:
    shape = len(cases), _width(limit)
    return LazyLimit.of(limit, shape, lambda asked: limit.in_cases(cases[asked]).values)


def _width(limit: Limit) -> int:
    return int(limit.in_cases(np.zeros(1, np.intp)).values.shape[-1])
