"""A criterion's own simulator: the same candidates, under other conditions."""

import threading
import weakref
from contextlib import nullcontext
from dataclasses import replace

from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming, calling
from wdnopt_core.interfaces.evaluator import Evaluator, Simulator, Task
from wdnopt_core.runtime.preparing.choosing import choose_evaluator, evaluator_refusal


class SideSimulator:
    """It uses the evaluator that solved the batch, so the reference confirms these figures too."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._prepared: list[tuple[Evaluator | None, Evaluator, Simulator]] = []
        self._lock = threading.Lock()
        # A search may make thousands, so each is closed as soon as nobody holds it.
        weakref.finalize(self, _close, self._prepared)

    def __call__(self, batch: Batch) -> Batch:
        with self._lock:
            evaluator, simulator = self._for(batch.solved_by)
        with nullcontext() if evaluator.thread_safe else self._lock:
            solved = calling(evaluator, simulator.run_lean, batch.designs.settings)
        return replace(batch, task=self._task, solved=solved, solved_by=evaluator)

    def close(self) -> None:
        _close(self._prepared)

    def _for(self, wanted: Evaluator | None) -> tuple[Evaluator, Simulator]:
        for asked, evaluator, simulator in self._prepared:
            if asked == wanted:
                return evaluator, simulator
        is_able = wanted is not None and evaluator_refusal(wanted, self._task) is None
        evaluator, _ = choose_evaluator(wanted if is_able else None, self._task)
        with blaming(evaluator):
            self._prepared.append((wanted, evaluator, evaluator.prepare(self._task)))
        return self._prepared[-1][1:]


def _close(prepared: list[tuple[Evaluator | None, Evaluator, Simulator]]) -> None:
    while prepared:
        prepared.pop()[-1].close()
