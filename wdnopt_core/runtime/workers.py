"""This machine's cores: threads where the evaluator allows them, and otherwise processes."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial

from wdnopt_core.arrays import Choices, Ints
from wdnopt_core.interfaces.services import Workers
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.workers_process import WorkerProcess

# Handing a chunk to another core takes tens of microseconds, and starting a process a second.
_LEAST_CHUNK_SECONDS = 4e-4
_LEAST_PROCESS_SECONDS = 4.0
_MOST_BY_DEFAULT = 8


class _Pool(Workers):
    """The calling thread works too. Each worker takes the next chunk as it comes free."""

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
        own = partial(self._assembly.score, cases=cases)
        helpers = [partial(helper, cases=cases) for helper in self._helpers()]
        if len(chunks) == 1 or not helpers:
            return [own(chunk) for chunk in chunks]
        results: list[Scores | None] = [None] * len(chunks)
        waiting = iter(range(len(chunks)))

        def work(score: Callable[[Choices], Scores | None]) -> None:
            for index in waiting:
                results[index] = score(chunks[index])
                if results[index] is None:
                    return

        futures = [self._threads.submit(work, helper) for helper in helpers[: len(chunks) - 1]]
        work(own)
        for future in futures:
            future.result()
        # A plugin's error in a process comes up again here, and is reported under its name.
        return [own(c) if s is None else s for s, c in zip(results, chunks, strict=True)]

    def _helpers(self) -> list[Callable[..., Scores | None]]:
        for process in self._processes:
            if process.failure:
                self._assembly.site.note(
                    f"A worker stopped ({process.failure.rstrip('.')}). The others did its share."
                )
        ready = [process.score for process in self._processes if process.ready]
        return [*ready, *[self._assembly.score] * self._others]


@contextmanager
def local_workers(assembly: Assembly, workers: int | None) -> Iterator[Workers]:
    evaluator = assembly.evaluator
    shares_threads = evaluator is None or evaluator.thread_safe
    others = (workers or _cores_that_help(assembly, shares_threads)) - 1
    with ExitStack() as stack:
        threads = stack.enter_context(ThreadPoolExecutor(max(others, 1), "wdnopt"))
        processes = []
        if others and not shares_threads and (study := _pickled(assembly)):
            for _ in range(others):
                processes.append(WorkerProcess(study))
                stack.callback(processes[-1].close)
        yield _Pool(assembly, threads, others if shares_threads else 0, processes)


def _pickled(assembly: Assembly) -> bytes | None:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(assembly.study))
    except Exception as error:  # An object may refuse to be pickled with any error.
        assembly.site.note(f"One core was used, since the study cannot be sent to others: {error}.")
        return None


def _cores_that_help(assembly: Assembly, shares_threads: bool) -> int:
    budget, rate = assembly.study.budget, assembly.context.rate
    if assembly.evaluator is None or assembly.batch_size / rate < _LEAST_CHUNK_SECONDS:
        return 1
    seconds = min(budget.seconds or 1e9, (budget.evaluations or 1e18) / rate)
    if not shares_threads and seconds < _LEAST_PROCESS_SECONDS:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_BY_DEFAULT)
