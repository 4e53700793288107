"""When a search with no budget ends: once doubling its evaluations has gained next to nothing."""

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.interfaces.context import Context
from wdnopt_core.runtime.searching.archive import Archive

_FIRST_REVIEW_SECONDS = 4
_SMALL_GAIN = 5e-4
_SMALL_FRONT_GAIN = 2e-3
_SMALL_VIOLATION_GAIN = 1e-2


class Review:
    """Counted in evaluations, never in seconds, so that an unbudgeted run repeats."""

    def __init__(self, context: Context) -> None:
        space = context.plan.space
        enough = min(12 * int(space.sizes.sum()) ** 2 + 20_000, 20 * min(space.count, 10**9))
        self.due = int(max(min(_FIRST_REVIEW_SECONDS * context.rate, enough), 200))
        self.seen: Floats = np.empty((0, len(context.objectives) + 1))
        """The archive at the last review: its objectives, then its violation."""

    def stalled(self, evaluations: int, archive: Archive) -> bool:
        if evaluations < self.due:
            return False
        before = self.seen
        self.seen = np.column_stack([archive.scores.objectives, archive.scores.violation])
        self.due = 2 * evaluations
        return len(before) > 0 and not _gained(before, self.seen)


def _gained(before: Floats, now: Floats) -> bool:
    if before[0, -1] > 0:
        return bool(now[0, -1] < before[0, -1] * (1 - _SMALL_VIOLATION_GAIN))
    before, now = before[:, :-1], now[:, :-1]
    if now.shape[1] == 1:
        return bool(before[0, 0] - now[0, 0] > _SMALL_GAIN * abs(before[0, 0]))
    import moocore

    corner = now.max(axis=0) + 0.1 * np.ptp(now, axis=0)
    earlier, later = (moocore.hypervolume(front, ref=corner) for front in (before, now))
    return bool(later > earlier * (1 + _SMALL_FRONT_GAIN))
