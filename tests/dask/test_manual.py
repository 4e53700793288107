"""The cluster of docs/how-to/parallel.md, started with Dask's own commands but on loopback."""

import socket
from contextlib import ExitStack

import psutil
import pytest

from manual import block, shell, write_spec
from wdnopt_core import run

pytest.importorskip("distributed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def stop(process):
    for each in [*psutil.Process(process.pid).children(recursive=True), process]:
        each.kill()


def test_the_manuals_cluster_runs_the_manuals_spec(checkout):
    port = free_port()

    def local(text):
        return text.replace("10.0.0.5", "127.0.0.1").replace("8786", str(port))

    scheduler, worker = local(block("parallel", "sh", "dask scheduler")).splitlines()
    worker = worker.partition("#")[0].replace("auto", "2")
    spec = write_spec("parallel", local(block("parallel", "yaml", "address:")), checkout)
    with ExitStack() as stack:
        for command in (f"{scheduler} --port {port}", f"{worker} --host 127.0.0.1"):
            private = f"{command} --no-dashboard --dashboard-address 127.0.0.1:0 >/dev/null 2>&1"
            stack.callback(stop, stack.enter_context(shell(private, checkout)))
        result = run(spec, workers=2, budget={"evaluations": 4000})
    assert result.feasible
    assert "The search ran as 4 islands on Dask." in result.notes
    assert not any("this machine" in note for note in result.notes)
