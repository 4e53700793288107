import gc
import json
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from studies import command, wdnopt
from wdnopt_core import InputError, Result, Solver, Study, run
from wdnopt_core.runtime.searching import driver

STORED = Path(__file__).parents[1] / "data" / "format_1"


@pytest.fixture
def folder(tmp_path):
    for name in ("spec.yaml", "two_loop.inp", "two_loop_pipes.csv"):
        shutil.copy(STORED / name, tmp_path)
    return tmp_path


def outcome(result):
    return (
        result.evaluations,
        result.best.decisions,
        [(m.evaluations, m.objectives) for m in result.history],
    )


def start_until_checkpointed(folder, evaluations):
    spec = folder / "spec.yaml"
    spec.write_text(spec.read_text().replace("300000", str(evaluations)))
    process = subprocess.Popen(
        command("run", "spec.yaml", "--out", "out"), cwd=folder, stdout=subprocess.DEVNULL
    )
    while process.poll() is None:
        if (folder / "out" / "checkpoint.npz").exists():
            with np.load(folder / "out" / "checkpoint.npz", allow_pickle=False) as stored:
                if json.loads(stored["facts"].tobytes())["evaluations"]:
                    return process
        time.sleep(0.02)
    pytest.fail("the run ended before it could be stopped")


def test_after_a_kill_resume_ends_as_an_unbroken_run(folder):
    process = start_until_checkpointed(folder, 3_000_000)
    process.kill()
    process.wait()
    assert wdnopt("run", "spec.yaml", "--out", "out", cwd=folder).returncode == 2
    assert wdnopt("run", "spec.yaml", "--out", "out", "--resume", cwd=folder).returncode == 0
    assert outcome(Result.load(folder / "out")) == outcome(run(folder / "spec.yaml"))
    assert not (folder / "out" / "checkpoint.npz").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_the_best_so_far(folder, number):
    process = start_until_checkpointed(folder, 10**12)
    process.send_signal(number)
    assert process.wait(120) == 130
    result = Result.load(folder / "out")
    assert (result.status, result.feasible) == ("interrupted", True)
    assert (folder / "out" / "network.inp").exists()


def interrupted(spec, out, after, **changes):
    def press_ctrl_c(progress):
        if progress.evaluations > after and not pressed:
            pressed.append(True)
            signal.raise_signal(signal.SIGINT)

    pressed = []
    result = Study.load(spec, **changes).run(out, progress=press_ctrl_c)
    assert result.status == "interrupted"
    return result


@pytest.fixture
def watchful(monkeypatch):
    monkeypatch.setattr(driver, "_PROGRESS_SECONDS", 0)


@pytest.mark.usefixtures("watchful")
@pytest.mark.parametrize("after", [0, 30_000, 200_000])
def test_an_interrupted_search_resumes_exactly(specs, tmp_path, after):
    spec, budget = specs / "r9.yaml", {"evaluations": 250_000}
    interrupted(spec, tmp_path, after, budget=budget)
    resumed = Study.load(spec, budget=budget).run(tmp_path, resume=True)
    assert outcome(resumed) == outcome(run(spec, budget=budget))


@pytest.mark.usefixtures("watchful")
@pytest.mark.parametrize(
    ("name", "old", "new", "changed"),
    [
        ("spec.yaml", "30 m", "31 m", "constraints"),
        ("two_loop.inp", "210", "211", "two_loop.inp"),
        ("two_loop_pipes.csv", "550", "551", "two_loop_pipes.csv"),
    ],
)
def test_changed_inputs_are_refused(folder, name, old, new, changed):
    interrupted(folder / "spec.yaml", folder / "out", 1000)
    (folder / name).write_text((folder / name).read_text().replace(old, new))
    with pytest.raises(InputError, match=f"changed since the run began: {changed}"):
        Study.load(folder / "spec.yaml").run(folder / "out", resume=True)


class Guessing(Solver):
    name = "guessing"

    def solve(self, search):
        while True:
            search.evaluate(search.space.sample(search.rng, 10_000))
            yield None


@pytest.mark.usefixtures("watchful")
def test_a_solver_that_cannot_resume_restarts_and_says_so(folder):
    before = interrupted(folder / "spec.yaml", folder / "out", 200_000, solver=Guessing())
    after = Study.load(folder / "spec.yaml", solver=Guessing()).run(folder / "out", resume=True)
    assert "restarted from its best designs" in str(after)
    assert after.best.objectives["cost"] <= before.best.objectives["cost"]


def test_a_damaged_checkpoint_is_named(folder):
    (folder / "checkpoint.npz").write_bytes((STORED / "checkpoint.npz").read_bytes()[:500])
    with pytest.raises(InputError, match="damaged"):
        Study.load(folder / "spec.yaml").run(folder, resume=True)


def test_a_format_1_checkpoint_resumes(folder):
    shutil.copy(STORED / "checkpoint.npz", folder)
    result = Study.load(folder / "spec.yaml").run(folder, resume=True)
    assert (result.evaluations, result.best.objectives["cost"]) == (300_000, 419_000)


@pytest.mark.usefixtures("watchful")
@pytest.mark.parametrize(("evaluator", "evaluations"), [("native", 1_200_000), ("epanet", 12_000)])
def test_memory_descriptors_and_disk_stay_flat(folder, evaluator, evaluations):
    process, samples = psutil.Process(), []

    def sample(progress):
        if progress.evaluations > evaluations / 6 * (len(samples) + 1):
            gc.collect()
            disk = sum(path.stat().st_size for path in (folder / "out").iterdir())
            samples.append((process.memory_info().rss, len(process.open_files()), disk))

    keys = {"evaluator": evaluator, "solver": "annealing", "budget": {"evaluations": evaluations}}
    Study.load(folder / "spec.yaml", workers=1, **keys).run(folder / "out", progress=sample)
    memory, descriptors, disk = np.subtract(samples[-1], samples[1])
    assert memory < 10e6
    assert descriptors == 0
    assert disk < 2e6
