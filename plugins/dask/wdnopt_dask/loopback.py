"""A cluster on this machine, of processes that end with the one that started them.

Dask's own `LocalCluster` imports the user's script again in each worker, so it needs a main guard.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, cast

from wdnopt_core import PluginError

_SECONDS_TO_END = 5


@contextmanager
def loopback_cluster(workers: int) -> Iterator[str]:
    """The address of a new scheduler, which this many workers are about to join."""
    with ExitStack() as stack:
        # The workers start at once, so that their imports overlap with the scheduler's.
        scheduler = stack.enter_context(_node("scheduler"))
        waiting = [stack.enter_context(_node("worker")) for _ in range(workers)]
        address = cast("IO[str]", scheduler.stdout).readline().strip()
        if not address:
            raise PluginError("the executor 'dask' could not start a scheduler on 127.0.0.1.")
        for worker in waiting:
            print(address, file=worker.stdin, flush=True)
        yield address


@contextmanager
def _node(role: str) -> Iterator["subprocess.Popen[str]"]:
    search_path = os.pathsep.join(folder or os.curdir for folder in sys.path)
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "wdnopt_dask.node", role],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE if role == "scheduler" else None,
        text=True,
        env=os.environ | {"PYTHONPATH": search_path},
        # Ctrl-C is for the parent, which still needs this step's scores.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    ) as process:
        try:
            yield process
        finally:
            with suppress(OSError, subprocess.TimeoutExpired):
                cast("IO[str]", process.stdin).close()
                process.wait(_SECONDS_TO_END)
            process.kill()
