"""`workers` on this machine's cores."""

import os
import signal
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from authors import Sampler, has_ended, outcome, python, wait_until
from wdnopt_core import Budget, PluginError, Study, objective, run
from wdnopt_core.runtime.parallel.workers import local_workers
from wdnopt_core.runtime.searching.search import _even_chunks
from wdnopt_core.testing import sample_spec
from wdnopt_search.cooling import Schedule, _step_size


def marking(folder):
    """The cost, leaving the id of each process that works it out."""

    def cost(batch):
        print("a plugin may print")
        (folder / str(os.getpid())).touch()
        return batch.cost

    return cost


def patient_study(folder, workers, function=None):
    folder.mkdir(exist_ok=True)
    return Study.load(
        sample_spec(),
        objectives=[objective(function or marking(folder), name="cost")],
        solver=Sampler(marks=folder, processes=workers),
        budget={"evaluations": 1000},
        workers=workers,
    )


@pytest.fixture(scope="module")
def on_one_core(tmp_path_factory):
    return outcome(patient_study(tmp_path_factory.mktemp("marks"), 1).run())


def test_processes_give_the_result_of_one_core_and_then_end(tmp_path, on_one_core):
    result = patient_study(tmp_path, 3).run()
    assert outcome(result) == on_one_core
    others = {int(mark.name) for mark in tmp_path.iterdir()} - {os.getpid()}
    assert len(others) == 2
    assert not any(map(psutil.pid_exists, others))
    assert not any("worker" in note for note in result.notes)


def test_threads_give_the_result_of_one_core(specs):
    threads = set()

    def cost(batch):
        threads.add(threading.get_ident())
        time.sleep(0.002)
        return batch.cost

    study = Study.load(
        specs / "hanoi.yaml",
        objectives=[cost],
        evaluator="native",
        solver={"type": "annealing", "chains": 5000},
        budget={"evaluations": 40_000},
    )
    assert outcome(run(study, workers=3)) == outcome(run(study, workers=1))
    assert len(threads) > 1


def signalled_study(folder, number):
    """Each worker sends itself this signal in the middle of the search."""
    mark, parent = marking(folder), os.getpid()

    def signalling(batch):
        if os.getpid() != parent and len(batch) > 2:
            os.kill(os.getpid(), number)
        time.sleep(0.005)
        return mark(batch)

    return patient_study(folder, 2, signalling)


def test_a_killed_worker_loses_nothing(tmp_path, on_one_core):
    result = signalled_study(tmp_path, signal.SIGKILL).run()
    assert outcome(result) == on_one_core
    assert "A worker stopped (it ended). The others did its share." in result.notes


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="Windows cannot freeze a process so.")
def test_a_frozen_worker_holds_nothing_up(tmp_path, on_one_core):
    result = signalled_study(tmp_path, signal.SIGSTOP).run()
    assert outcome(result) == on_one_core
    assert "A worker stopped (it did not answer). The others did its share." in result.notes


def test_an_error_met_in_a_process_is_reported_under_its_name(tmp_path):
    mark = marking(tmp_path)

    def failing(batch):
        return mark(batch) if len(batch) <= 2 else {}["steel"]

    with pytest.raises(PluginError, match="objective 'cost' failed: KeyError: 'steel'"):
        patient_study(tmp_path, 2, failing).run()


def test_a_study_that_cannot_be_sent_runs_on_one_core():
    lock = threading.Lock()

    def cost(batch):
        with lock:
            return batch.cost

    result = run(sample_spec(), objectives=[cost], workers=2, budget={"evaluations": 100})
    assert result.evaluations == 100
    assert any(note.startswith("One core was used") for note in result.notes)


def test_a_short_run_starts_no_process():
    study = Study.load(sample_spec(), budget={"evaluations": 1000})
    before = psutil.Process().children()
    with study.assemble() as assembly, local_workers(assembly, None):
        assert psutil.Process().children() == before


# The function lives in `__main__`, and nothing guards the run. With -c, as in a notebook, there is
# no file either.
SCRIPT = """
import multiprocessing, os, pathlib, time
from wdnopt_core import Solver, run
from wdnopt_core.testing import sample_spec

multiprocessing.set_start_method("spawn")
print("the script ran")
PARENT, MARK = os.getpid(), pathlib.Path("worker").absolute()

def price(batch):
    if os.getpid() != PARENT:
        MARK.with_suffix(".new").write_text(str(os.getpid()))
        MARK.with_suffix(".new").replace(MARK)
        time.sleep({pause})
    return batch.cost

class UntilHelped(Solver):
    name = "until_helped"

    def solve(self, search):
        while not MARK.exists():
            search.evaluate(search.space.sample(search.rng, 200))
            time.sleep(0.05)
            yield

spec = dict(sample_spec(), objectives=[price], solver=UntilHelped, budget=dict(seconds=120))
result = run(spec, workers=2)
print(result.status, result.notes)
"""


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT.format(pause=0))
    printed = python("study.py", cwd=tmp_path)
    assert printed.splitlines() == ["the script ran", "feasible []"]
    assert (tmp_path / "worker").exists()


def test_a_worker_runs_a_notebooks_function_and_does_not_outlive_its_parent(tmp_path):
    with subprocess.Popen([sys.executable, "-c", SCRIPT.format(pause=100)], cwd=tmp_path) as parent:
        try:
            wait_until((tmp_path / "worker").exists)
            worker = psutil.Process(int((tmp_path / "worker").read_text()))
        finally:
            parent.kill()
    wait_until(lambda: has_ended(worker), seconds=30)


def test_only_a_timed_search_widens_its_steps_for_more_workers():
    def step_size(workers, **budget):
        search = SimpleNamespace(
            context=SimpleNamespace(rate=1000),
            space=range(200),
            batch_size=16,
            budget=Budget(**budget),
            workers=workers,
        )
        return _step_size(search, Schedule(1, 1.0, 0, 10_000))

    assert [step_size(1, seconds=10), step_size(2, seconds=10)] == [16, 32]
    assert step_size(2, seconds=10, evaluations=10_000) == step_size(1, evaluations=10_000)


@pytest.mark.parametrize(
    ("count", "size", "lengths"),
    [(16, 3, [3, 3, 3, 3, 2, 2]), (9, 3, [3, 2, 2, 2]), (3, 3, [3]), (40, 16, [16, 16, 8])],
)
def test_two_workers_can_share_the_chunks_evenly(count, size, lengths):
    assert [len(chunk) for chunk in _even_chunks(np.zeros((count, 1)), size)] == lengths
