"""Scoring each new best design again with the reference, where the evaluator may differ from it."""

from typing import TYPE_CHECKING

import numpy as np

from wdnopt_core.arrays import Choices, Ints
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.runtime.searching.archive import Archive

if TYPE_CHECKING:
    from wdnopt_core.runtime.assembly import Assembly

_SAME_VIOLATION, _SAME_SHARE = 0.1, 0.005
"""The first is about 10 cm of pressure. The second is a share of an objective."""
_LEAST_DISAGREEMENTS, _SAMPLE = 8, 8


class CrossCheck:
    """A design on which the two disagree gets the reference's scores, so the solver learns of it.

    If they disagree on most designs, or before any has held, the reference takes the search over.
    """

    def __init__(self, assembly: "Assembly") -> None:
        self._assembly = assembly
        self._agreed = self._disagreed = self._failed_batches = 0

    def corrected(self, choices: Choices, scores: Scores, archive: Archive) -> Scores:
        scores, is_checked = scores[np.arange(len(scores))], np.zeros(len(scores), np.bool_)
        has_none = not (archive.feasible or scores.feasible.any())
        if has_none and self._is_too_strict(choices, scores):
            return self._handed_over(choices, scores, archive)
        while len(rows := (rows := archive.newcomers(scores))[~is_checked[rows]]):
            is_checked[rows] = True
            self._check(choices, scores, rows)
            is_usual = self._disagreed >= max(self._agreed, _LEAST_DISAGREEMENTS)
            if is_usual or (self._disagreed and not (archive.feasible or self._agreed)):
                return self._handed_over(choices, scores, archive)
        return scores

    def _check(self, choices: Choices, scores: Scores, rows: Ints) -> None:
        found = self._assembly.score_by_reference(choices[rows])
        is_close = np.isclose(scores.objectives[rows], found.objectives, rtol=_SAME_SHARE)
        differs = ~is_close.all(axis=1) | (found.violation > _SAME_VIOLATION)
        scores.violation[rows] = found.violation
        scores.objectives[rows[differs]] = found.objectives[differs]
        self._disagreed += int(differs.sum())
        self._agreed += int((~differs).sum())

    def _is_too_strict(self, choices: Choices, scores: Scores) -> bool:
        """Whether the reference passes a design that fails here. It is asked ever more seldom."""
        self._failed_batches += 1
        if self._failed_batches.bit_count() > 1:
            return False
        rows = scores.order()[:: -(-len(scores) // _SAMPLE)]
        found = self._assembly.score_by_reference(choices[rows])
        return bool((found.feasible & (scores.violation[rows] > _SAME_VIOLATION)).any())

    def _handed_over(self, choices: Choices, scores: Scores, archive: Archive) -> Scores:
        self._assembly.hand_over()
        if len(archive) and not archive.feasible:
            archive.rescore(self._assembly.score(archive.choices))
        rows = np.flatnonzero(scores.violation < np.inf)
        found = self._assembly.score(choices[rows])
        scores.objectives[rows], scores.violation[rows] = found.objectives, found.violation
        return scores
