"""For tests of plugins and workers: other interpreters, and what two runs must share."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

from wdnopt_core import Solver


class Sampler(Solver):
    """Random designs, from once enough processes have left a file in `marks`."""

    name = "sampler"
    marks: Path | None = None
    processes: int = 1

    def solve(self, search):
        def enough_have_worked():
            search._score([search.space.sample(np.random.default_rng(0), 2)] * 8)
            return len(list(self.marks.iterdir())) >= self.processes

        if self.marks:
            wait_until(enough_have_worked)
        while True:
            search.evaluate(search.space.sample(search.rng, 200))
            yield


def outcome(result):
    """All of a result that must not depend on where the work ran."""
    return (
        result.evaluations,
        [(each.objectives, each.decisions) for each in result.solutions],
        [(each.evaluations, each.objectives, each.violation) for each in result.history],
    )


def python(*arguments, cwd=None, path=None, status=0, executable=sys.executable):
    """Run an interpreter, with `path` ahead of its own packages. Gives what it printed."""
    quick = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
    environment = os.environ | quick | {"COLUMNS": "200", "PYTHONPATH": str(path or "")}
    done = subprocess.run(
        [executable, *map(str, arguments)], cwd=cwd, env=environment, text=True, timeout=600,
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False,
    )  # fmt: skip
    assert done.returncode == status, done.stdout
    return done.stdout


def wdnopt(*arguments, **how):
    return python("-m", "wdnopt_core", *arguments, **how)


def pip_install(*sources, target):
    """Into a folder of its own, with no network."""
    quick = ["--quiet", "--no-index", "--no-build-isolation", "--no-compile"]
    python("-m", "pip", "install", *quick, "--target", target, *sources)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE or not process.is_running()
    except psutil.NoSuchProcess:
        return True
