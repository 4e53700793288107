"""A search on each core, all of which learn the best designs as they go.

Sharing out the scoring leaves the other cores idle while moves are drawn and starts are planned.
With a fast engine, that is a third of the time or more.
"""

import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue

from wdnopt_core.arrays import Choices
from wdnopt_core.inputs.budget import Budget
from wdnopt_core.interfaces.services import Workers
from wdnopt_core.interfaces.solver import Scores, Solver, State
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.parallel.process import WorkerProcess
from wdnopt_core.runtime.searching.restarts import restarting
from wdnopt_core.runtime.searching.search import Search

_EXCHANGE_SECONDS = 0.5
_WAIT_SECONDS, _LAST_WAIT_SECONDS = 0.1, 2.0
"""For an answer, during the search and at its end. One that is late is read the next time."""


@dataclass(frozen=True)
class _News:
    choices: Choices
    scores: Scores
    evaluations: int

    @staticmethod
    def of(search: Search) -> "_News":
        """Only feasible designs: how far the others fail depends on the cases that govern."""
        archive = search.archive
        rows = archive.scores.feasible
        return _News(archive.choices[rows], archive.scores[rows], search.evaluations)


class Islands(Workers):
    """This process searches as it would alone, and only its state goes into a checkpoint."""

    def __init__(self, assembly: Assembly, study: bytes, others: int) -> None:
        self._assembly, self._study, self._others = assembly, study, others
        self._counted: dict[WorkerProcess, int] = {}
        self._threads = ThreadPoolExecutor(others, "wdnopt")
        self._calls: dict[WorkerProcess, Future[object]] = {}

    def score(self, chunks: Sequence[Choices]) -> list[Scores]:
        return [self._assembly.score(chunk) for chunk in chunks]

    def solve(self, solver: Solver, search: Search) -> Iterator[State | None]:
        if not self._counted:
            self._start(search)
        due = 0.0
        for state in solver.solve(search):
            if search.seconds >= due or search.stopping:
                self._exchange(search, _LAST_WAIT_SECONDS if search.stopping else _WAIT_SECONDS)
                due = search.seconds + _EXCHANGE_SECONDS
            yield state
        self._exchange(search, _LAST_WAIT_SECONDS)

    def close(self) -> None:
        for process in self._counted:
            process.close()
        self._threads.shutdown()

    def _start(self, search: Search) -> None:
        starts = search.archive.choices if search.saved else search.starts
        ends_at = time.time() + search.seconds_left
        # Spawning draws no numbers, so this process's own search stays as it was.
        for rng in search.rng.spawn(self._others):
            seed = int(rng.integers(2**63)) ^ search.evaluations
            role = partial(_Island, seed=seed, starts=starts, ends_at=ends_at)
            self._counted[WorkerProcess(self._study, role)] = 0

    def _exchange(self, search: Search, seconds: float) -> None:
        for process in self._counted:
            if process.ready and process not in self._calls:
                self._calls[process] = self._threads.submit(process.call, _News.of(search))
        answered = wait(self._calls.values(), seconds).done
        for process, counted in self._counted.items():
            if (call := self._calls.get(process)) not in answered:
                if call and search.stopping:
                    process.abandon()
            elif isinstance(news := self._calls.pop(process).result(), _News):
                search.archive.add(news.choices, news.scores)
                search.evaluations_elsewhere += news.evaluations - counted
                self._counted[process] = news.evaluations
            process.note_failure(self._assembly.site)


class _Island:
    """It searches in a thread, so that it can answer in the middle of a long step."""

    def __init__(self, assembly: Assembly, seed: int, starts: Choices, ends_at: float) -> None:
        budget = Budget(seconds=max(ends_at - time.time(), 1e-3))
        search = Search(assembly, budget, seed, after_scoring=self._publish)
        search.starts = starts
        self._publish(search)
        self._heard: SimpleQueue[_News] = SimpleQueue()
        self._error: Exception | None = None
        threading.Thread(target=self._run, args=(assembly.solver, search), daemon=True).start()

    def __call__(self, news: _News) -> _News:
        if self._error:
            raise self._error
        self._heard.put(news)
        return self._news

    def _publish(self, search: Search) -> None:
        self._news = _News.of(search)

    def _run(self, solver: Solver, search: Search) -> None:
        try:
            for _ in restarting(solver, search, solver.solve):
                if search.stopping:
                    break
                while not self._heard.empty():
                    news = self._heard.get()
                    search.archive.add(news.choices, news.scores)
        except Exception as error:
            self._error = error
