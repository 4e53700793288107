"""This machine's cores: threads where the evaluator allows them, and otherwise processes."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager
from itertools import islice
from operator import length_hint

from wdnopt_core.arrays import Choices, Ints
from wdnopt_core.interfaces.services import Workers
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.parallel.islands import Islands
from wdnopt_core.runtime.parallel.process import WorkerProcess
from wdnopt_core.runtime.preparing.blocks import default_workers

# Handing a chunk to another core takes tens of microseconds, and starting a process a second.
_LEAST_CHUNK_SECONDS = 4e-4
_LEAST_PROCESS_SECONDS = 4.0
_LEAST_ISLAND_RATE = 300
"""A slower search spends nearly all its time on scoring, and needs every core for that."""
_PATIENCE_SECONDS, _PATIENCE = 1.0, 3
"""A process may take so long, and so many times as long as this one takes for the same work."""


class _Pool(Workers):
    """The calling thread works too. Each worker takes the next chunks as it comes free."""

    def __init__(
        self,
        assembly: Assembly,
        threads: ThreadPoolExecutor,
        others: int,
        processes: list[WorkerProcess],
    ) -> None:
        self._assembly = assembly
        self._threads = threads
        self._others = others
        self._processes = processes
        self.count = 1 + others + len(processes)

    def score(self, chunks: Sequence[Choices]) -> list[Scores]:
        return self.score_in(chunks, None)

    def score_in(self, chunks: Sequence[Choices], cases: Ints | None) -> list[Scores]:
        own = _scorer(self._assembly)
        for process in self._processes:
            process.note_failure(self._assembly.site)
        ready = [process for process in self._processes if process.ready][: len(chunks) - 1]
        if len(chunks) == 1 or not (ready or self._others):
            return own(chunks, cases)
        results: dict[int, Scores] = {}
        waiting = iter(range(len(chunks)))

        def work(score: Callable[..., object]) -> None:
            # A process stands idle between calls, so it gets many chunks first and few at the end.
            while taken := list(islice(waiting, length_hint(waiting) // (self.count + 1) or 1)):
                found = score([chunks[index] for index in taken], cases)
                if not isinstance(found, list):
                    return
                results.update(zip(taken, found, strict=True))

        calls = {self._threads.submit(work, process.call): process for process in ready}
        threads = [self._threads.submit(work, own) for _ in range(self._others)[: len(chunks) - 1]]
        began = time.perf_counter()
        work(own)
        for thread in threads:
            thread.result()
        if calls:
            wait(calls, _PATIENCE_SECONDS + time.perf_counter() - began)
        # A plugin's error in a process comes up again here, and is reported under its name.
        began = time.perf_counter()
        for index in range(len(chunks)):
            if index not in results:
                results[index] = self._assembly.score(chunks[index], cases)
        if calls:
            self._abandon_late(calls, _PATIENCE * (time.perf_counter() - began))
        return [results[index] for index in range(len(chunks))]

    def _abandon_late(self, calls: "dict[Future[None], WorkerProcess]", seconds: float) -> None:
        for call in wait(calls, _PATIENCE_SECONDS + seconds).not_done:
            calls[call].abandon()
            calls[call].note_failure(self._assembly.site)


def _scorer(assembly: Assembly) -> Callable[[Sequence[Choices], Ints | None], list[Scores]]:
    return lambda chunks, cases: [assembly.score(chunk, cases) for chunk in chunks]


@contextmanager
def local_workers(
    assembly: Assembly, workers: int | None, *, only_scores: bool = False
) -> Iterator[Workers]:
    evaluator = assembly.evaluator
    shares_threads = evaluator is None or evaluator.thread_safe
    others = (workers or _cores_that_help(assembly, shares_threads)) - 1
    with ExitStack() as stack:
        has_islands = others and not only_scores and _suits_islands(assembly)
        if has_islands and (study := _pickled(assembly, is_needed=False)):
            yield stack.enter_context(closing(Islands(assembly, study, others)))
            return
        threads = stack.enter_context(ThreadPoolExecutor(max(others, 1), "wdnopt"))
        processes = []
        if others and not shares_threads and (study := _pickled(assembly, is_needed=True)):
            for _ in range(others):
                processes.append(WorkerProcess(study, _scorer))
                stack.callback(processes[-1].close)
        yield _Pool(assembly, threads, others if shares_threads else 0, processes)


def _suits_islands(assembly: Assembly) -> bool:
    """Not under a budget of evaluations, where the result must not depend on the workers."""
    budget, context = assembly.study.budget, assembly.context
    return (
        budget.is_by_the_clock
        and (budget.seconds or 0) >= _LEAST_PROCESS_SECONDS
        and context.loading.extended
        and context.rate >= _LEAST_ISLAND_RATE
        and len(context.objectives) == 1
        and assembly.solver.shares_best
    )


def _pickled(assembly: Assembly, *, is_needed: bool) -> bytes | None:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(assembly.study))
    except Exception as error:  # An object may refuse to be pickled with any error.
        if is_needed:
            assembly.site.note(
                f"One core was used, since the study cannot be sent to others: {error}."
            )
        return None


def _cores_that_help(assembly: Assembly, shares_threads: bool) -> int:
    budget, rate = assembly.study.budget, assembly.context.rate
    if assembly.evaluator is None or assembly.batch_size / rate < _LEAST_CHUNK_SECONDS:
        return 1
    seconds = min(budget.seconds or 1e9, (budget.evaluations or 1e18) / rate)
    if not shares_threads and seconds < _LEAST_PROCESS_SECONDS:
        return 1
    return default_workers()
