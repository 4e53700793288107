"""Searching on the scenarios that govern, and checking the best designs against all of them."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Floats, Ints
from wdnopt_core.interfaces.solver import FAILED, Scores
from wdnopt_core.runtime.searching.archive import Archive

if TYPE_CHECKING:
    from wdnopt_core.runtime.assembly import Assembly
    from wdnopt_core.runtime.sampling.scorer import SampleScorer

Sieve = Callable[[Scores], Bools]

_LEAST_ADDED = 2
_CHECKED_AT_ONCE, _VALUES_AT_ONCE = 16, 100_000_000
"""Designs; and designs × scenarios × elements, which take a few seconds."""


class GoverningCases:
    """No design becomes the best, or joins a front, until it has held in every case.

    Any other score may be too good, since it counts only the cases that governed at the time.
    So it is with samples. The first of them govern; or, where even that is slow, single ones.
    """

    def __init__(
        self,
        assembly: "Assembly",
        score: Callable[[Choices, Ints | None], Scores],
        cut_short: Callable[[], bool],
    ) -> None:
        self._assembly, self._score, self._cut_short = assembly, score, cut_short
        self._count = assembly.case_count
        values = self._count * max(assembly.scenarios.main.elements, 1)
        self._at_once = int(np.clip(_VALUES_AT_ONCE // values, 1, _CHECKED_AT_ONCE))
        self.cases: Ints = np.zeros(1, np.intp)
        if self._samples and self._samples.sampling.is_quick:
            self.cases = np.array([0, self._samples.first_samples])
        self.has_misled = False
        """Whether cases were added before any design held, so a solver's ranking is out of date."""

    @property
    def _has_all(self) -> bool:
        return bool(self.cases.searchsorted(self._count) == self._count)

    def score(self, choices: Choices, archive: Archive, is_wanted: Sieve | None = None) -> Scores:
        scores = self._sifted(choices, archive, is_wanted)
        is_checked, is_first = np.zeros(len(choices), np.bool_), True
        while not self._has_all:
            rows = archive.newcomers(scores)
            if not (len(rows) or archive.feasible):
                rows = self._sound_closest(choices, scores, archive)
            if not len(rows := rows[~is_checked[rows]][: self._at_once]):
                break
            is_slow = self._at_once < _CHECKED_AT_ONCE or self._samples
            if not is_first and is_slow and self._cut_short():
                is_unknown = scores.feasible & ~is_checked
                return Scores(scores.objectives, np.where(is_unknown, FAILED, scores.violation))
            is_first = False
            if self._add_failing(choices[rows]):
                self._rescore(archive)
                scores = self._sifted(choices, archive, is_wanted)
                is_checked &= self._samples is None
            else:
                is_checked[rows] = True
                if self._samples and len(rows := rows[scores.feasible[rows]]):
                    violation = scores.violation.copy()
                    violation[rows] = self._samples.in_all(choices[rows]).clip(min=0)
                    scores = Scores(scores.objectives, violation)
        return scores

    def _sifted(self, choices: Choices, archive: Archive, is_wanted: Sieve | None) -> Scores:
        """The run itself comes first, since another at a finer step costs many times as much."""
        cases, context = None if self._has_all else self.cases, self._assembly.context
        can_sift = len(self.cases) > 1 and context.loading.extended and len(context.objectives) == 1
        if is_wanted is None or not can_sift:
            return self._score(choices, cases)
        scores = self._score(choices, self.cases[:1])
        if len(rows := np.flatnonzero(is_wanted(scores) | archive.would_keep(scores))):
            violation = scores.violation.copy()
            violation[rows] = self._score(choices[rows], cases).violation
            scores = Scores(scores.objectives, violation)
        return scores

    def _sound_closest(self, choices: Choices, scores: Scores, archive: Archive) -> Ints:
        """A new closest design whose hydraulics hold, as when only a budget is missed."""
        row: Ints = np.array([scores.violation.argmin()])
        violation = scores.violation[row]
        if violation >= archive.scores.violation.min(initial=np.inf):
            return row[:0]
        return np.asarray(row[violation <= self._assembly.floor(choices[row]).violation])

    def add_failing(self, choices: Choices, archive: Archive, above: float | None = None) -> bool:
        """Let the worst cases of these designs govern, though they may not be the best designs.

        With `above`, only the two worst are added, if they fail by more. Says whether any was.
        """
        if self._has_all or not self._add_failing(choices, above):
            return False
        was_misled = self.has_misled
        self._rescore(archive)
        self.has_misled = was_misled
        return True

    def _add_failing(self, choices: Choices, above: float | None = None) -> bool:
        """The worst first. A design that fixes those often fixes their neighbours too."""
        asked = np.arange(len(self._assembly.scenarios))
        # Many steady cases are solved in fixed blocks, whose results can be used again.
        others = asked[self._assembly.scenarios.is_in_block | ~np.isin(asked, self.cases)]
        excess: Floats = self._assembly.excess(choices, others).max(axis=0)
        excess[np.isin(others, self.cases)] = 0
        failing = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > (above or 0))]
        most = max(len(self.cases) * (above is None), _LEAST_ADDED)
        self.cases = np.union1d(self.cases, others[failing[:most]])
        return len(failing) > 0 or self._add_samples(choices)

    def _add_samples(self, choices: Choices) -> bool:
        assembly, count = self._assembly, len(self.cases)
        if self._samples is None or self._samples.sampling.is_quick:
            return False
        # The best design may be among the few that fail a given sample, which a proof must allow.
        if not (assembly.solver.gives_bounds or assembly.study.bound):
            self.cases = np.union1d(self.cases, self._samples.governing(choices))
        return len(self.cases) > count

    @property
    def _samples(self) -> "SampleScorer | None":
        """Where a reliability is asked."""
        samples = self._assembly.samples
        return samples if samples and samples.sampling.reliability else None

    def _rescore(self, archive: Archive) -> None:
        if archive.feasible:
            return
        self.has_misled = True
        if len(archive):
            archive.rescore(self._score(archive.choices, self.cases))
