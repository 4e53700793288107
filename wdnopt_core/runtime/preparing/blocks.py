"""Going through many cases in blocks: on all the workers, with progress, and open to Ctrl-C."""

import math
import os
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence, Sized
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import TypeVar

Block = TypeVar("Block", bound=Sized)
Found = TypeVar("Found")

_MOST_BY_DEFAULT = 8
_ALONE_SECONDS = 0.05
"""Shorter work is not worth sharing among threads."""
_LONG_SECONDS, _NEWS_SECONDS = 1.0, 10.0
_QUIET_SECONDS = 5.0


def default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_BY_DEFAULT)


class BlockRunner:
    def __init__(self, workers: int | None, announce: Callable[[str], None]) -> None:
        self._workers, self._announce = workers or default_workers(), announce
        self.is_interrupted: Callable[[], bool] = lambda: False
        """Where Ctrl-C only sets a flag, this reads it. Long work then raises KeyboardInterrupt."""
        self._announced, self._interrupted_at = -math.inf, math.inf
        self._quiet_since, self._is_searching = time.perf_counter(), False

    @contextmanager
    def searching(self) -> Iterator[None]:
        """A search shows its own progress, so `tell` says nothing meanwhile."""
        self._is_searching = True
        try:
            yield
        finally:
            self._quiet_since, self._is_searching = time.perf_counter(), False

    def check_interrupt(self) -> None:
        """End a search that is slow to stop. One that ends its step can be resumed from there."""
        if self._is_searching and self.is_interrupted():
            self._interrupted_at = min(self._interrupted_at, now := time.perf_counter())
            if now - self._interrupted_at >= _LONG_SECONDS:
                raise KeyboardInterrupt

    def tell(self, step: str) -> None:
        """Name the step that the study has come to, if nothing has been said for a while."""
        now, is_main = time.perf_counter(), threading.current_thread() is threading.main_thread()
        is_quiet = now - max(self._quiet_since, self._announced) > _QUIET_SECONDS
        if is_main and is_quiet and not self._is_searching:
            self._announce(step)
            self._announced = now

    def map(
        self, work: Callable[[Block], Found], blocks: Sequence[Block], noun: str, *, threads: bool
    ) -> list[Found]:
        """See `Site.in_blocks`."""
        if len(blocks) < 2 or threading.current_thread() is not threading.main_thread():
            return [work(block) for block in blocks]
        found, began = list[Found](), time.perf_counter()
        with closing(self._results(work, blocks, self._workers if threads else 1)) as results:
            for result in results:
                found.append(result)
                now = time.perf_counter()
                if now - began < _LONG_SECONDS or len(found) == len(blocks):
                    continue
                if self.is_interrupted():
                    raise KeyboardInterrupt
                if now - began > 2 * _LONG_SECONDS and now - self._announced > _NEWS_SECONDS:
                    done, total = (sum(map(len, each)) for each in (blocks[: len(found)], blocks))
                    self._announce(f"Solved {done:,} of {total:,} {noun}.")
                    self._announced = now
        return found

    @staticmethod
    def _results(
        work: Callable[[Block], Found], blocks: Sequence[Block], workers: int
    ) -> Generator[Found, None, None]:
        waiting, began = iter(blocks), time.perf_counter()
        for block in waiting:
            yield work(block)
            if workers > 1 and time.perf_counter() - began > _ALONE_SECONDS:
                with ThreadPoolExecutor(workers, "wdnopt") as pool:
                    # Closing this cancels the blocks that have not begun.
                    yield from pool.map(work, waiting)
