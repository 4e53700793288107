"""Finding by simulation which sets of works fix each failure, and which break a constraint."""

from functools import partial

import numpy as np

from wdnopt_core import Bools, Floats, Ints, Search, Timing
from wdnopt_search.programme.schedule import Rule, Schedule, Works

_NOISE = 0.7
"""The spread of the logarithm of a work's merit, so that each try finds another set."""
_RULES_AT_ONCE = 4
_FIRST_SHARE, _LATER_SHARE = 0.5, 0.1
"""Of what is left of the budget, for finding fixes. A short run must still test some plans."""


class Learner:
    """It adds what it finds to `schedule`. Sets of works are masks, by work."""

    def __init__(self, search: Search, timing: Timing, needed: int, schedule: Schedule) -> None:
        """The first `needed` works are those that may fix or cure something."""
        self._search, self._timing, self.schedule = search, timing, schedule
        self._needed: Bools = np.arange(len(timing.works)) < needed
        self._backlog = backlog = search.context.backlog
        self._entries = np.arange(len(backlog.entries) if backlog else 0)
        self._stages = range(len(timing.stages))
        self._price = schedule.price.clip(min=1e-9)
        names = [stage.name for stage in timing.stages]
        of_scenario = np.array([names.index(each.stage) for each in search.context.scenarios])
        self._scenarios = [np.flatnonzero(of_scenario == stage) for stage in self._stages]
        self._help: Floats = np.zeros((len(self._entries), len(self._price)))
        """By entry and work: how much more it would lack without that work."""
        self._fixable: list[Bools] = []
        self._has_one_fix = np.zeros(len(self._entries), np.bool_)

    def begin(self) -> None:
        """Find one set of works for each entry that the needed works fix."""
        needed, share = self._needed, self._search.share(_FIRST_SHARE)
        lacking_one = needed & ~np.eye(len(needed), dtype=np.bool_)[needed]
        for stage in self._stages:
            self._fixable.append(~self.failing(needed, stage))
        for stage in reversed(self._stages):
            known = [e for (at, e), sets in self.schedule.fixes.items() if at == stage and sets]
            is_new = self._fixable[stage] & self.failing(np.zeros_like(needed), stage)
            entries = np.setdiff1d(np.flatnonzero(is_new), known)
            if len(new := entries[~self._help[entries].any(axis=1)]):
                shortfall = self._shortfall(np.vstack([needed, lacking_one]), stage, new)
                self._help[np.ix_(new, needed)] = (shortfall[1:] - shortfall[0]).T
                self._find_only_fixes(stage, new, shortfall[1:].T > 0)
            for entry in entries.tolist():
                if not (share.stopping or self.schedule.fixes[stage, entry]):
                    self._find_fix(np.zeros_like(needed), stage, entry, noise=0.0)
            for entry in np.flatnonzero(self._fixable[stage] & ~is_new).tolist():
                self.schedule.fixes[stage, entry].add(frozenset())

    def failing(self, is_built: Bools, stage: int) -> Bools:
        """By entry."""
        return np.asarray(self._shortfall(is_built[None], stage, self._entries)[0] > 0)

    def find_fixes(self, is_built: Bools, stage: int, failing: Bools) -> None:
        """For each entry that still fails, a set that needs little beside what is built."""
        standing, share = _works(is_built), self._search.share(_LATER_SHARE)
        entries = self._search.rng.permutation(np.flatnonzero(failing & self._fixable[stage]))
        for entry in entries.tolist():
            # A work that helps elsewhere can undo a fix.
            sets = self.schedule.fixes[stage, entry]
            sets -= {works for works in sets if works <= standing}
            if not (share.stopping or (sets and self._has_one_fix[entry])):
                self._find_fix(is_built, stage, entry, _NOISE)

    def find_rules(self, is_built: Bools, stage: int, *, is_overdue: bool) -> bool:
        """Whether these works break a constraint. If so, the cause and the cure are looked for.

        A stage that `is_overdue` cannot hold, so it need only be no worse than with no works.
        """
        scenarios, nothing = self._scenarios[stage], np.zeros_like(is_built)
        allowed = self._excess(nothing[None], scenarios)[0].clip(min=0) if is_overdue else 0.0
        allowed = np.broadcast_to(allowed, len(scenarios))
        excess = self._excess(is_built[None], scenarios)[0] - allowed
        worst = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 0)]
        for place in worst[:_RULES_AT_ONCE].tolist():
            holds = partial(self._holds, scenario=scenarios[place], allowed=allowed[place])
            self.schedule.rules.add(self._rule(is_built, stage, holds))
        return len(worst) > 0

    def _rule(self, is_built: Bools, stage: int, holds: "partial[Bools]") -> Rule:
        order = np.argsort(-self._price, kind="stable")
        cause = Timing.thinned(is_built, order[is_built[order]], lambda sets: ~holds(sets))
        every = is_built | self._needed
        if not holds(every[None])[0]:
            return Rule(stage, _works(cause), None)
        cured = Timing.thinned(every, order[(every & ~is_built)[order]], holds)
        return Rule(stage, _works(cause), _works(cured & ~is_built))

    def _find_fix(self, is_built: Bools, stage: int, entry: int, noise: float) -> None:
        """The works that help least for their price go first, and those that are built last."""
        needed, only = self._needed, np.array([entry])
        merit = self._help[entry] / self._price
        merit *= np.exp(noise * self._search.rng.standard_normal(len(merit)))
        order = np.lexsort((merit, is_built & (merit > 0)))
        found = Timing.thinned(
            needed, order[needed[order]], lambda sets: self._shortfall(sets, stage, only)[:, 0] <= 0
        )
        self._add_fix(found, stage, entry)

    def _find_only_fixes(self, stage: int, entries: Ints, is_vital: Bools) -> None:
        """Where the works that an entry cannot do without are enough, there is no other set."""
        for entry, vital in zip(entries.tolist(), is_vital, strict=True):
            found = np.zeros_like(self._needed)
            found[self._needed] = vital
            if self._shortfall(found[None], stage, np.array([entry]))[0, 0] <= 0:
                self._add_fix(found, stage, entry)
                self._has_one_fix[entry] = True

    def _add_fix(self, found: Bools, stage: int, entry: int) -> None:
        """It is tried in every stage."""
        works, only = _works(found), np.array([entry])
        if works in self.schedule.fixes[stage, entry]:
            return
        for other in self._stages:
            if self._shortfall(found[None], other, only)[0, 0] <= 0:
                sets = self.schedule.fixes[other, entry]
                if not any(known <= works for known in sets):
                    sets -= {known for known in sets if works < known}
                    sets.add(works)

    def _holds(self, sets: Bools, scenario: int, allowed: float) -> Bools:
        return self._excess(sets, np.array([scenario]))[:, 0] <= allowed

    def _excess(self, sets: Bools, scenarios: Ints) -> Floats:
        return self._search.excess(self._timing.at_once(sets), scenarios)

    def _shortfall(self, sets: Bools, stage: int, entries: Ints) -> Floats:
        if self._backlog is None or not len(entries):
            return np.empty((len(sets), 0))
        self._search.spend(len(sets))
        return self._backlog.shortfall(self._timing.at_once(sets), stage, entries)


def _works(is_built: Bools) -> Works:
    return frozenset(np.flatnonzero(is_built).tolist())
