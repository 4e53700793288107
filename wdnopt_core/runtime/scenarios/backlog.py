"""Finding a study's backlog, and testing designs against it in only the cases that it has."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Floats, Ints
from wdnopt_core.interfaces.backlog import Backlog
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.evaluator import Evaluator
from wdnopt_core.interfaces.limit import Limit
from wdnopt_core.interfaces.solver import FAILED
from wdnopt_core.model.loading import Loading
from wdnopt_core.phases.stages import Stage
from wdnopt_core.phases.study import standing_key
from wdnopt_core.runtime.judging.criteria import NamedCheck, StatedLimit
from wdnopt_core.runtime.scenarios.group import ScenarioGroup
from wdnopt_core.runtime.scenarios.scenario_list import ScenarioList

Simulate = Callable[[Choices, int, Ints | None, Evaluator | None], Batch]
"""As `ScenarioList.simulate`, by the study's evaluator or by the reference."""

_CASES_AT_ONCE, _MOST_VALUES, _MOST_REMEMBERED = 96, 2_000_000, 20_000
_EVERY_ELEMENT = -1


@dataclass(frozen=True, eq=False)
class _Rows:
    """Where one limit fails today, in one group of scenarios. The arrays are by row."""

    place: int
    group: ScenarioGroup
    limit: Limit
    is_due: bool
    own_case: Ints
    """Among the limit's own cases."""
    case: Ints
    element: Ints
    entries: list[Backlog.Entry]


@dataclass(frozen=True, eq=False)
class _Whole:
    """A constraint that is no limit, and that today breaks. It is one entry."""

    place: int
    check: NamedCheck
    is_due: bool

    @property
    def entries(self) -> list[Backlog.Entry]:
        return [Backlog.Entry("constraint", self.check.name)]


class StudyBacklog(Backlog):
    """See `Backlog`. The constraints keep all else from failing, so only this need be counted."""

    def __init__(
        self, scenarios: Callable[[], ScenarioList], stages: Sequence[Stage], simulate: Simulate
    ) -> None:
        """The criteria are handed this as they prepare, so `scenarios` is called only later."""
        self._scenarios, self._stages, self._simulate = scenarios, stages, simulate
        self._years: Floats = np.array([sum(stage.chances) for stage in stages])
        self._known: OrderedDict[tuple[int, str, bytes], Bools] = OrderedDict()
        """Most moves leave all but one stage as it was."""
        self._lock = threading.Lock()

    @property
    def years(self) -> Floats:
        return self._years

    @cached_property
    def entries(self) -> list[Backlog.Entry]:
        return list(dict.fromkeys(e for own in self._rows for rows in own for e in rows.entries))

    @cached_property
    def is_due(self) -> Bools:
        is_due = np.zeros((len(self._stages), len(self.entries)), np.bool_)
        for stage, own in enumerate(self._rows):
            for rows in own:
                is_due[stage, self._numbers[rows]] |= rows.is_due
        return is_due

    @property
    def case_count(self) -> int:
        """How many cases and runs `failing` solves for a design."""
        every = (rows for own in self._rows for rows in own)
        return sum(len(np.unique(rows.case)) if isinstance(rows, _Rows) else 1 for rows in every)

    def shortfall(
        self, choices: Choices, stage: int, entries: Ints, evaluator: Evaluator | None = None
    ) -> Floats:
        worst = np.full((len(self.entries), len(choices)), -np.inf)
        for rows in self._rows[stage]:
            numbers = self._numbers[rows]
            is_asked = np.isin(numbers, entries)
            if isinstance(rows, _Whole):
                if is_asked.any():
                    np.maximum.at(worst, numbers, self._of_whole(choices, rows, evaluator)[None])
                continue
            cases = np.unique(rows.case[is_asked])
            size = max(_MOST_VALUES // (rows.group.elements * len(choices)), 1)
            for first in range(0, len(cases), size):
                asked = np.flatnonzero(is_asked & np.isin(rows.case, cases[first : first + size]))
                found = self._of_rows(choices, rows, asked, evaluator)
                np.maximum.at(worst, numbers[asked], found.T)
        return worst[entries].T

    def failing(self, batch: Batch) -> Bools:
        failing = np.zeros((len(batch), len(self._stages), len(self.entries)), np.bool_)
        if batch.solved_by is not None:
            for stage in range(len(self._stages)):
                failing[:, stage] = self._failing_in(batch.choices, stage, batch.solved_by)
        return failing

    def _failing_in(self, choices: Choices, stage: int, evaluator: Evaluator) -> Bools:
        plan = self._scenarios().main.prepared.given.stages[self._stages[stage].name]
        keys = [(stage, evaluator.name, key) for key in standing_key(plan, choices)]
        with self._lock:
            found = {key: self._known[key] for key in keys if key in self._known}
        if new := {key: row for row, key in enumerate(keys) if key not in found}:
            every = np.arange(len(self.entries))
            fails = self.shortfall(choices[list(new.values())], stage, every, evaluator) > 0
            found |= zip(new, fails, strict=True)
        with self._lock:
            self._known.update(found)
            while len(self._known) > _MOST_REMEMBERED:
                self._known.popitem(last=False)
        return np.array([found[key] for key in keys])

    def _of_rows(
        self, choices: Choices, rows: _Rows, asked: Ints, evaluator: Evaluator | None
    ) -> Floats:
        cases, first, column = np.unique(rows.case[asked], return_index=True, return_inverse=True)
        batch = self._simulate(choices, rows.place, cases, evaluator)
        limit = rows.limit.in_cases(rows.own_case[asked][first])
        shortfall = limit.shortfall(batch) / limit.scale
        if batch.task.loading.extended:
            shortfall = shortfall.max(axis=1, keepdims=True)
        element = rows.element[asked]
        found = np.where(
            element == _EVERY_ELEMENT,
            shortfall.max(axis=2)[:, column],
            shortfall[:, column, element],
        )
        return np.where(batch.hydraulics.failed[:, None], FAILED, found)

    def _of_whole(self, choices: Choices, whole: _Whole, evaluator: Evaluator | None) -> Floats:
        batch = self._simulate(choices, whole.place, None, evaluator)
        with np.errstate(all="ignore"):
            violation = whole.check.scorer(batch) / whole.check.check.scale
        return np.where(batch.hydraulics.failed, FAILED, violation)

    @cached_property
    def _numbers(self) -> dict[_Rows | _Whole, Ints]:
        """For each row, the place of its entry in `entries`."""
        number = {entry: place for place, entry in enumerate(self.entries)}
        return {
            rows: np.array([number[entry] for entry in rows.entries], np.intp)
            for own in self._rows
            for rows in own
        }

    @cached_property
    def _rows(self) -> list[list[_Rows | _Whole]]:
        """By stage."""
        by_stage: dict[str, list[_Rows | _Whole]] = {stage.name: [] for stage in self._stages}
        for place, group in enumerate(self._scenarios().groups):
            if (stage := group.definition.stage) is None or group.definition.declared is not None:
                continue
            for stated in group.judge.stated_limits:
                if stated.constraint.by_year is not None:
                    by_stage[stage.name].append(_found(place, group, stated))
            for constraint, check in group.judge.failing_today:
                is_due = not constraint.is_deferred_in(stage.year)
                by_stage[stage.name].append(_Whole(place, check, is_due))
        return list(by_stage.values())


def _found(place: int, group: ScenarioGroup, stated: StatedLimit) -> _Rows:
    network, given, stage = group.task.network, group.task.loading.cases, group.definition.stage
    assert stage is not None
    cases = np.arange(max(len(given), 1)) if stated.cases is None else stated.cases
    loading = Loading(tuple(given[case] for case in cases) if given else ())
    with group.site.silenced():
        limit = group.prepared.plan.adjust(stated.limit, loading)
    eased = group.site.baseline.of_today.eased(limit, network, loading) or limit
    kind: Literal["node", "link"] = "node" if limit.on_nodes else "link"
    ids = (network.nodes if limit.on_nodes else network.links).ids
    rows: list[tuple[int, int]] = []
    entries = []
    for case, elements in _differences(limit, eased, len(cases)):
        if given and (hydrant := loading.cases[case].hydrant) is not None:
            rows.append((case, _EVERY_ELEMENT))
            entries.append(Backlog.Entry("hydrant", network.nodes.ids[hydrant]))
        else:
            rows += [(case, element) for element in elements.tolist()]
            entries += [Backlog.Entry(kind, ids[element]) for element in elements]
    own_case, element = np.array(rows, np.intp).reshape(-1, 2).T
    is_due = not stated.constraint.is_deferred_in(stage.year)
    return _Rows(place, group, limit, is_due, own_case, cases[own_case], element, entries)


def _differences(limit: Limit, eased: Limit, count: int) -> Iterator[tuple[int, Ints]]:
    """Each case in which the limit is eased, with the elements at which it is."""
    for first in range(0, count, _CASES_AT_ONCE):
        block = np.arange(first, min(first + _CASES_AT_ONCE, count))
        differs = np.abs(limit.in_cases(block).values - eased.in_cases(block).values) > 0
        differs = np.broadcast_to(differs, (len(block), differs.shape[-1]))
        for row in np.flatnonzero(differs.any(axis=1)).tolist():
            yield first + row, np.flatnonzero(differs[row])
