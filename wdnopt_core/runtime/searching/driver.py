"""The loop around a solver: budget, history, progress, checkpoints and interrupts."""

import math
import signal
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace

from wdnopt_core.interfaces.solver import Scores, Solver, State
from wdnopt_core.model.description import Goal
from wdnopt_core.results.result import Milestone
from wdnopt_core.runtime.searching.checkpoint import Checkpoint
from wdnopt_core.runtime.searching.progress import Progress
from wdnopt_core.runtime.searching.search import Search

_PROGRESS_SECONDS = 0.1
_CHECKPOINT_SECONDS = (1.0, 30.0)
_MOST_MILESTONES, _RECORD_GROWTH = 1000, 1.05
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK")  # The last is Ctrl-Break on Windows.


class Driver:
    def __init__(
        self,
        goals: list[Goal],
        progress: Callable[[Progress], None] | None,
        checkpoint: Checkpoint | None,
        currency: str = "",
    ) -> None:
        self.history: list[Milestone] = []
        self._goals, self._currency = goals, currency
        self._signs = [1 if goal.sense == "min" else -1 for goal in goals]
        self._progress = progress
        self._checkpoint = checkpoint
        self._show_at = self._save_at = self._record_at = 0.0
        self._recorded: Scores | None = None

    def drive(self, solver: Solver, search: Search, steps: Iterator[State | None]) -> None:
        may_stall = search.budget.is_unlimited and not solver.gives_bounds
        if search.saved is None:
            self._save(search, None)
        self._record_at = _next_record(search.evaluations)
        with _interruptible(search):
            for state in steps:
                self.observe(search)
                stalled = may_stall and search.review.stalled(search.evaluations, search.archive)
                is_due = search.seconds >= self._save_at or search.is_asked_to_stop
                if is_due and not (search.was_cut_short and solver.resumes):
                    self._save(search, state)
                if stalled or search.stopping:
                    break
            if isinstance(steps, Generator):
                steps.close()
        self._record(search)

    def observe(self, search: Search) -> None:
        """Note the progress. A step can be long, so a search also calls this as it scores."""
        # Reading a front makes the archive merge its newcomers, so that is done seldom.
        due = search.objective_count == 1
        if not due and (due := search.evaluations >= self._record_at):
            self._record_at = _next_record(search.evaluations)
        if due and search.archive.scores is not self._recorded:
            self._recorded = search.archive.scores
            self._record(search)
        if self._progress and search.seconds >= self._show_at:
            self._progress(self._status(search))
            self._show_at = search.seconds + _PROGRESS_SECONDS

    def _save(self, search: Search, state: State | None) -> None:
        if self._checkpoint:
            self._checkpoint.save(search, state, self.history)
        # A tenth of the time so far: a crash loses little, and long runs write seldom.
        least, most = _CHECKPOINT_SECONDS
        self._save_at = search.seconds + min(max(search.seconds / 10, least), most)

    def _record(self, search: Search) -> None:
        archive = search.archive
        if not len(archive):
            return
        best = (
            (archive.scores.objectives[archive.scores.feasible].min(axis=0) * self._signs).tolist()
            if archive.feasible
            else None
        )
        violation = None if archive.feasible else float(archive.scores.violation[0])
        if self.history and (self.history[-1].objectives, self.history[-1].violation) == (
            best,
            violation,
        ):
            return
        if len(self.history) == _MOST_MILESTONES:
            del self.history[1::2]
        self.history.append(
            Milestone(
                evaluations=search.all_evaluations,
                seconds=search.seconds,
                objectives=best,
                violation=violation,
            )
        )

    def _status(self, search: Search) -> Progress:
        units, goal = search.context.units, self._goals[0]
        units = replace(units, currency=self._currency)
        best = self.history[-1].objectives if self.history else None
        if best is None:
            message = "nothing feasible yet"
        elif len(best) > 1:
            message = f"{len(search.archive):,} designs on the front"
        else:
            message = f"{goal.name} {units.show(best[0], goal.dimension, goal.unit)}"
        if abs(search.proof.bound) < float("inf"):
            message += f", bound {units.show(search.proof.bound * self._signs[0], goal.dimension)}"
        return Progress(message, search.all_evaluations, search.seconds, search.spent, best)


def _next_record(evaluations: int) -> float:
    """On a fixed scale, so that a resumed run records a front where the unbroken one would."""
    return float(_RECORD_GROWTH ** (math.floor(math.log(max(evaluations, 1), _RECORD_GROWTH)) + 1))


@contextmanager
def _interruptible(search: Search) -> Iterator[None]:
    """Ctrl-C or SIGTERM ends the search after its step. A second Ctrl-C ends it at once."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(number: int, frame: object) -> None:
        if search.is_asked_to_stop and number == signal.SIGINT:
            raise KeyboardInterrupt
        search.interrupted = True

    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    before = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    except KeyboardInterrupt:
        search.interrupted = True
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
