"""Turning a library call that reports through callbacks into a generator."""

from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from queue import SimpleQueue

from wdnopt_core import Choices


@dataclass(frozen=True, eq=False)
class News:
    """What a library has found since it last reported."""

    bound: float
    design: Choices | None = None


Report = Callable[[News], bool]
"""It returns whether to carry on."""


def in_steps(call: Callable[[Report], None]) -> Generator[News, None, None]:
    """The call waits at each report until the next is asked for, so that runs repeat exactly.

    It must release the GIL. Closing the generator tells it to stop, and waits until it has.
    """
    reports: SimpleQueue[News | None] = SimpleQueue()
    answers: SimpleQueue[bool] = SimpleQueue()

    def report(news: News) -> bool:
        reports.put(news)
        if not (carry_on := answers.get()):
            answers.put(False)
        return carry_on

    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(call, report)
        running.add_done_callback(lambda _: reports.put(None))
        try:
            while (news := reports.get()) is not None:
                yield news
                answers.put(True)
        finally:
            answers.put(False)
        running.result()
