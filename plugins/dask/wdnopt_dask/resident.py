"""What runs on a Dask worker."""

import asyncio
import pickle
from collections.abc import Callable, Mapping
from typing import Any

from distributed import WorkerPlugin, get_worker

from wdnopt_core import Assembly

Work = Callable[[Assembly, Any], Any]


class Resident(WorkerPlugin):  # type: ignore[misc]
    """The study, files and all, on each worker: also on one that joins later."""

    def __init__(self, study: bytes) -> None:
        self._study = study
        self._idle: list[Assembly] = []

    def do(self, work: Work, job: object) -> Any:
        """Each thread at work has its own assembly, which is kept for the next job."""
        try:
            assembly = self._idle.pop()
        except IndexError:
            assembly = pickle.loads(self._study).assemble()
        outcome = work(assembly, job)
        self._idle.append(assembly)
        return outcome

    def teardown(self, worker: object) -> None:
        while self._idle:
            self._idle.pop().close()


def as_a_task(job: object, name: str, work: Work) -> Any:
    return get_worker().plugins[name].do(work, job)


async def as_a_call(
    jobs: Mapping[str, Mapping[int, object]], name: str, work: Work, dask_worker: Any
) -> tuple[int, dict[int, Any]]:
    """This worker's number of threads, and the outcomes of the jobs under its address."""
    own, loop = jobs.get(dask_worker.address, {}), asyncio.get_running_loop()
    do = dask_worker.plugins[name].do
    running = (loop.run_in_executor(dask_worker.executor, do, work, job) for job in own.values())
    return dask_worker.state.nthreads, dict(zip(own, await asyncio.gather(*running), strict=True))
