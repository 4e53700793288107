"""The scores of the last few batches, found again by design."""

from collections import deque

import numpy as np

from wdnopt_core.arrays import Choices
from wdnopt_core.interfaces.solver import Scores

_BATCHES = 32


class RecentScores:
    """Threads may share it."""

    def __init__(self) -> None:
        self._batches: deque[tuple[dict[bytes, int], Scores]] = deque(maxlen=_BATCHES)

    def add(self, choices: Choices, scores: Scores) -> None:
        rows = {choice.tobytes(): row for row, choice in enumerate(choices)}
        # A copy, since the caller's arrays go on to a solver.
        self._batches.appendleft((rows, scores[np.arange(len(scores))]))

    def scores_of(self, choices: Choices) -> Scores | None:
        """None unless all are known."""
        batches, found = self._batches.copy(), []
        for key in (choice.tobytes() for choice in choices):
            for rows, scores in batches:
                if (row := rows.get(key)) is not None:
                    found.append(scores[row : row + 1])
                    break
            else:
                return None
        return Scores.join(found)
