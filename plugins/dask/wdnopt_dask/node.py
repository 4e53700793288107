"""One process of the loopback cluster. It lives until its standard input closes."""

import asyncio
import logging
import os
import shutil
import sys
import tempfile

_LOOPBACK = "127.0.0.1"
# A node always opens an HTTP port. With no routes, it serves nothing.
_BARE = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
}


async def serve(role: str) -> None:
    import dask
    from distributed import Scheduler, Worker

    # On Windows, loading a library can hang while another thread waits on the standard input.
    lifeline = os.fdopen(os.dup(0), encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    scratch = tempfile.mkdtemp(prefix="wdnopt-dask-")
    dask.config.set(_BARE | {"temporary-directory": scratch})
    ports = {"host": _LOOPBACK, "port": 0, "dashboard_address": f"{_LOOPBACK}:0"}
    try:
        if role == "scheduler":
            scheduler = await Scheduler(dashboard=False, **ports)
            print(scheduler.address, flush=True)
        elif address := lifeline.readline().strip():
            await Worker(address, nthreads=1, memory_limit=0, death_timeout=30, **ports)
        await asyncio.to_thread(lifeline.read)
    except Exception as error:
        print(f"A Dask {role} failed: {error}", file=sys.stderr)
    finally:
        # An orderly close would wait for the task in hand, which nobody wants any more.
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)


if __name__ == "__main__":
    asyncio.run(serve(sys.argv[1]))
