"""Scheduling the works, testing the schedule and learning from it, until nothing is gained."""

from collections.abc import Iterator

import numpy as np

from wdnopt_core import Bools, Choices, Scores, Search
from wdnopt_search.programme.candidates import blank_schedule, candidates
from wdnopt_search.programme.learning import Learner

_PATIENCE, _MOST_ROUNDS = 6, 200
"""It ends after so many sound plans with no gain, or so many rounds in all."""
_MOST_SOLVER_SECONDS = 5.0


def rounds(search: Search, start: Choices) -> Iterator[None]:
    timing, needed = candidates(search, start)
    if not timing.works:
        return
    learner = Learner(search, timing, needed, schedule := blank_schedule(search, timing))
    learner.begin()
    least, in_vain = (np.inf, np.inf, np.inf), 0
    closest: tuple[Choices, Scores] | None = None
    for _ in range(_MOST_ROUNDS):
        seconds = min(max(search.seconds_left, 0.1), _MOST_SOLVER_SECONDS)
        stands = schedule.best(seconds if search.budget.is_by_the_clock else np.inf)
        if stands is None:
            return
        rules = len(schedule.rules)
        failing = np.array([learner.failing(own, stage) for stage, own in enumerate(stands)])
        overdue = _overdue(search, failing)
        broken = sum(
            learner.find_rules(own, stage, is_overdue=bool(overdue[stage].any()))
            for stage, own in enumerate(stands)
        )
        design = timing.choices(stands)[None]
        scores = search.evaluate(design)
        in_vain += len(schedule.rules) == rules
        if (rank := (broken, overdue.sum(), scores.objectives[0, 0])) < least and rank[-1] < np.inf:
            least, closest, in_vain = rank, (design, scores), 0
        if closest and search.context.backlog and not search.archive.feasible:
            # The archive would rather spread the money thinly, and fix nothing whole.
            search.archive.choices, search.archive.scores = closest
        yield
        if in_vain >= _PATIENCE * bool(failing.any()) and len(schedule.rules) == rules:
            return
        for stage, own in enumerate(stands):
            learner.find_fixes(own, stage, failing[stage])


def _overdue(search: Search, failing: Bools) -> Bools:
    return failing & search.context.backlog.is_due if search.context.backlog else failing
