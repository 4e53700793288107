"""The executor's options, and its choice between spreading evaluations and running islands."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Annotated, Literal

from pydantic import Field

from wdnopt_core import Assembly, Executor, InputError, Workers

# Evaluations a second. Above this, a step of a search takes less time than a trip to a worker.
_CHEAP = 2000
_REPEATABLE_ISLANDS = 4


class Dask(Executor):
    """Work on a Dask cluster: one started on this machine, or a scheduler that you name."""

    name = "dask"

    address: Annotated[str, Field(min_length=1)] | None = None
    """A scheduler that you trust, such as `tcp://127.0.0.1:8786`. The default starts a cluster on
    loopback."""
    spread: Literal["auto", "evaluations", "islands"] = "auto"
    """`evaluations` gives the same result as one core. `islands` runs whole searches that exchange
    their best designs. `auto` takes islands where evaluations are cheap."""
    islands: Annotated[int, Field(ge=1, le=1024)] | None = None
    """How many. The default is one a worker under a budget of seconds alone, and otherwise 4, so
    that the result does not depend on the workers."""
    timeout: Annotated[float, Field(gt=0)] = 60
    """Seconds to wait for the scheduler, and for the workers to join it."""

    @contextmanager
    def start(self, assembly: Assembly, workers: int | None) -> Iterator[Workers]:
        if find_spec("distributed") is None:
            raise InputError(
                "Dask is not installed. Run `pip install 'dask[distributed]'`, or install wdnopt "
                "with its extra [dask]."
            )
        from wdnopt_dask.cluster import joined
        from wdnopt_dask.islands import Islands
        from wdnopt_dask.loopback import loopback_cluster
        from wdnopt_dask.spreading import Spreading

        as_islands = self._as_islands(assembly)
        with ExitStack() as stack:
            address = self.address
            if address is None:
                workers = workers or _cores()
                address = stack.enter_context(loopback_cluster(workers))
            cluster = stack.enter_context(joined(address, assembly, workers, self.timeout))
            if not as_islands:
                yield Spreading(cluster, assembly, always=self.spread == "evaluations")
                return
            timed = assembly.study.budget.is_by_the_clock
            count = self.islands or (cluster.threads if timed else _REPEATABLE_ISLANDS)
            assembly.context.note(f"The search ran as {count} island{'s' * (count > 1)} on Dask.")
            yield Islands(cluster, assembly, count)

    def _as_islands(self, assembly: Assembly) -> bool:
        if self.spread == "evaluations":
            if self.islands:
                raise InputError("`spread: evaluations` runs none. Remove one.", place=("islands",))
            return False
        solver, asked = assembly.solver, self.spread == "islands" or self.islands is not None
        if asked and solver.gives_bounds:
            raise InputError(
                f"{solver.name} cannot run as islands, since its proof needs one search. "
                "Choose another solver, or `spread: evaluations`."
            )
        return asked or (assembly.context.rate > _CHEAP and not solver.gives_bounds)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
