from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from queue import SimpleQueue

from wdnopt_core import Assembly, Choices, Executor, Scores, Workers


class MyExecutorExecutor(Executor):
    """Threads that each hold their own copy of the study, so any evaluator can use them."""

    name = "my_executor"

    @contextmanager
    def start(self, assembly: Assembly, workers: int | None) -> Iterator[Workers]:
        count = workers or 2
        with ExitStack() as stack:
            # To work elsewhere, pickle assembly.study and call its assemble() there.
            copies = [stack.enter_context(assembly.study.assemble()) for _ in range(count)]
            yield _Threads(stack.enter_context(ThreadPoolExecutor(count)), copies)


class _Threads(Workers):
    def __init__(self, threads: ThreadPoolExecutor, copies: list[Assembly]) -> None:
        self._threads = threads
        self._idle: SimpleQueue[Assembly] = SimpleQueue()
        for copy in copies:
            self._idle.put(copy)

    def score(self, chunks: Sequence[Choices]) -> list[Scores]:
        return list(self._threads.map(self._score_one, chunks))

    def _score_one(self, chunk: Choices) -> Scores:
        assembly = self._idle.get()
        try:
            return assembly.score(chunk)
        finally:
            self._idle.put(assembly)
