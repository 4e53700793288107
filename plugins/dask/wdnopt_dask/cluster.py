"""A study on a Dask scheduler's workers. Whatever the cluster loses is done on this machine."""

import pickle
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import cloudpickle
import numpy as np
from distributed import Client, Future

from wdnopt_core import Assembly, InputError
from wdnopt_dask.resident import Resident, as_a_call, as_a_task

_Job = TypeVar("_Job")
_Outcome = TypeVar("_Outcome")

_FIRST_LOOK_SECONDS = 0.5


class AbandonedError(Exception):
    """The caller no longer wants the work."""


class Cluster:
    def __init__(self, client: Client, name: str, assembly: Assembly, workers: int | None) -> None:
        self._client = client
        self._name = name
        self._assembly = assembly
        self._deserted = False
        self._most_threads = workers
        self._seats = self._seated(client.nthreads())

    @property
    def threads(self) -> int:
        """How many jobs to have in hand at once."""
        return max(len(self._seats), 1)

    def call(
        self, work: Callable[[Assembly, _Job], _Outcome], jobs: Sequence[_Job]
    ) -> list[_Outcome]:
        """Like `run`, for one short job a thread: a call has a fifth of a task's overhead."""
        by_worker: dict[str, dict[int, _Job]] = {}
        for worker, (number, job) in zip(self._seats, enumerate(jobs), strict=False):
            by_worker.setdefault(worker, {})[number] = job
        replies = {}
        if self._client.status == "running":
            with suppress(Exception):  # Dask has no one class for a scheduler that has gone.
                replies = self._client.run(
                    as_a_call, by_worker, self._name, work, on_error="ignore"
                )
        self._seats = self._seated({worker: threads for worker, (threads, _) in replies.items()})
        outcomes = {number: each for _, own in replies.values() for number, each in own.items()}
        if lost := [number for number in range(len(jobs)) if number not in outcomes]:
            outcomes.update(zip(lost, self.run(work, [jobs[n] for n in lost]), strict=True))
        return [outcomes[number] for number in range(len(jobs))]

    def run(
        self,
        work: Callable[[Assembly, _Job], _Outcome],
        jobs: Sequence[_Job],
        abandon: Callable[[], bool] = lambda: False,
    ) -> list[_Outcome]:
        """`work` on each job, in order. Dask itself hands a dead worker's job to another."""
        futures: Sequence[Future | None] = [None] * len(jobs)
        if not (self._deserted and self._is_deserted()):
            with suppress(Exception):
                futures = self._client.map(as_a_task, jobs, name=self._name, work=work, pure=False)
        outcomes = []
        for job, future in zip(jobs, futures, strict=True):
            outcome = self._outcome(future, abandon) if future else None
            if outcome is None:
                # A plugin's own error comes up again here, and is reported under its name.
                outcome = work(self._assembly, job)
                self._assembly.context.note("Some work failed on Dask, and was redone here.")
            outcomes.append(outcome)
        return outcomes

    def check_workers(self) -> None:
        """Have each worker load the study, outside search time, and score as this machine does."""
        own = _score_a_sample(self._assembly, None)
        futures = [
            self._client.submit(
                as_a_task, None, self._name, _score_a_sample,
                workers=[worker], allow_other_workers=True, pure=False,
            )
            for worker in self._client.nthreads()
        ]  # fmt: skip
        fix = "Give the workers and the scheduler the same wdnopt and plugins as this machine."
        for future in futures:
            scores = self._outcome(future, lambda: False)
            if future.status == "error":
                raise InputError(f"a worker cannot load the study: {future.exception()!r}. {fix}")
            if scores is not None and not np.allclose(scores, own, rtol=1e-4):
                raise InputError(f"a worker scores designs otherwise than this machine. {fix}")

    def _seated(self, threads: Mapping[str, int]) -> list[str]:
        """A worker's address for each thread in use. Every worker gets one job before any two."""
        seats = sorted((turn, worker) for worker in threads for turn in range(threads[worker]))
        return [worker for _, worker in seats[: self._most_threads]]

    def _outcome(self, future: Future, abandon: Callable[[], bool]) -> Any:
        """None if the task failed, or if no worker is left to do it."""
        patience = _FIRST_LOOK_SECONDS
        while not (self._deserted and self._is_deserted()):
            try:
                return future.result(timeout=patience)
            except Exception as error:
                if not isinstance(error, TimeoutError) or future.status == "error":
                    break
            if abandon():
                raise AbandonedError
            self._deserted = self._is_deserted()
            if future.status == "finished":
                patience *= 2  # A large outcome is on its way, and each look starts it again.
        return None

    def _is_deserted(self) -> bool:
        try:
            self._deserted = self._client.status != "running" or not self._client.nthreads()
        except OSError:
            self._deserted = True
        return self._deserted


def _score_a_sample(assembly: Assembly, _: None) -> Any:
    scores = assembly.score(assembly.context.plan.space.sample(np.random.default_rng(0), 1))
    return scores.objectives


@contextmanager
def joined(
    address: str, assembly: Assembly, workers: int | None, timeout: float
) -> Iterator[Cluster]:
    """The cluster is left running, with nothing of the study on it."""
    study, name = _pickled(assembly), f"wdnopt-{uuid.uuid4().hex}"
    with _client(address, timeout) as client:
        try:
            client.wait_for_workers(workers or 1, timeout)
        except TimeoutError:
            raise InputError(
                f"after {timeout:g} s the scheduler at {address} has {len(client.nthreads())} of "
                f"{workers or 1} workers. Start more, ask for fewer, or raise `timeout`."
            ) from None
        try:
            try:
                client.register_plugin(Resident(study), name)
            except ImportError as error:
                raise InputError(f"a worker lacks wdnopt: {error}. Install it there.") from None
            cluster = Cluster(client, name, assembly, workers)
            cluster.check_workers()
            yield cluster
        finally:
            if client.status == "running":
                with suppress(Exception):  # The result matters more than a tidy cluster.
                    client.unregister_worker_plugin(name)


def _client(address: str, timeout: float) -> Client:
    try:
        return Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}: {error}. Check the address, and that "
            "`dask scheduler` runs there.",
            place=("address",),
        ) from None


def _pickled(assembly: Assembly) -> bytes:
    try:
        return bytes(cloudpickle.dumps(assembly.study))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"the study cannot be sent to workers: {error}. Keep open files and locks out of its "
            "functions."
        ) from None
