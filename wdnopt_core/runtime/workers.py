"""This machine's cores: threads where the evaluator allows them, and otherwise processes."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any, cast

from wdnopt_core.arrays import Choices
from wdnopt_core.errors import WdnoptError
from wdnopt_core.interfaces.services import Workers
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.runtime.assembly import Assembly

# Handing a chunk to another core takes tens of microseconds, and starting a process a second.
_LEAST_CHUNK_SECONDS = 4e-4
_LEAST_PROCESS_SECONDS = 4.0
_MOST_BY_DEFAULT = 8

_BOOT = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from wdnopt_core.runtime.workers import serve; serve()"
)


class _Process:
    """A fresh interpreter that loads the study once, then scores the chunks sent down a pipe.

    Unlike multiprocessing's spawn, it never imports the user's script, which so needs no main
    guard; and it ends when its pipe does, however the parent died.
    """

    def __init__(self, study: bytes) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-c", _BOOT],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the parent, which still needs this step's scores.
        )
        self._requests = cast("IO[bytes]", self._process.stdin)
        self._replies = cast("IO[bytes]", self._process.stdout)
        self.ready = False
        self._starter = threading.Thread(target=self._start, args=(study,), daemon=True)
        self._starter.start()

    def _start(self, study: bytes) -> None:
        with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            pickle.dump(sys.path, self._requests)
            self.ready = self._ask(study) is None

    def _ask(self, request: object) -> Any:
        pickle.dump(request, self._requests, pickle.HIGHEST_PROTOCOL)
        self._requests.flush()
        return pickle.load(self._replies)

    def score(self, chunk: Choices) -> Scores | None:
        """None if the process has died or failed; the caller then scores the chunk itself."""
        try:
            scores = self._ask(chunk)
        except (OSError, EOFError, pickle.UnpicklingError):
            scores = None
        self.ready = scores is not None
        return cast("Scores | None", scores)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._starter.join()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()


def serve() -> None:
    """The worker process's side of `_Process`."""
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a plugin prints must not reach the pipe.

    def reply(message: object) -> None:
        pickle.dump(message, replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()

    # After an error the parent meets the same chunk itself, and reports it under its name.
    with suppress(EOFError, BrokenPipeError, WdnoptError):
        with pickle.loads(pickle.load(requests)).assemble() as assembly:
            reply(None)
            while True:
                reply(assembly.score(pickle.load(requests)))


class _Pool(Workers):
    """The calling thread works too. Each worker takes the next chunk as it comes free."""

    def __init__(
        self,
        assembly: Assembly,
        threads: ThreadPoolExecutor,
        others: int,
        processes: list[_Process],
    ) -> None:
        self._assembly = assembly
        self._threads = threads
        self._others = others
        self._processes = processes

    def score(self, chunks: Sequence[Choices]) -> list[Scores]:
        own = self._assembly.score
        helpers: list[Callable[[Choices], Scores | None]] = [own] * self._others
        if self._processes:
            helpers = [process.score for process in self._processes if process.ready]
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
        return [own(c) if s is None else s for s, c in zip(results, chunks, strict=True)]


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
                processes.append(_Process(study))
                stack.callback(processes[-1].close)
        yield _Pool(assembly, threads, others if shares_threads else 0, processes)


def _pickled(assembly: Assembly) -> bytes | None:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(assembly.study))
    except (pickle.PicklingError, TypeError) as error:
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
