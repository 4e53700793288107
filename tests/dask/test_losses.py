"""Clusters of these tests' own, which they may break."""

import ipaddress
import os
import signal
import subprocess
import sys

import psutil
import pytest

from authors import has_ended, outcome, wait_until
from wdnopt_core import Study, run
from wdnopt_core.testing import sample_spec
from wdnopt_dask import Dask
from wdnopt_dask.loopback import loopback_cluster

pytest.importorskip("distributed")


def study_that_kills(fuse):
    """While the file `fuse` exists, the next worker to score a chunk is killed in the act."""
    here = os.getpid()

    def cost(batch):
        if os.getpid() != here and len(batch) > 1:
            try:
                fuse.unlink()
            except FileNotFoundError:
                return batch.cost
            os.kill(os.getpid(), signal.SIGKILL)
        return batch.cost

    solver = {"type": "annealing", "chains": 64}
    return Study.load(sample_spec(), objectives=[cost], solver=solver, budget={"evaluations": 2000})


def run_with_a_death(study, fuse, executor, workers):
    lit = []

    def light_the_fuse(progress):
        if progress.evaluations and not lit:
            lit.append(fuse.touch())

    result = Study.load(study, executor=executor, workers=workers).run(progress=light_the_fuse)
    assert lit and not fuse.exists()
    return result


def test_killing_workers_mid_run_loses_nothing(tmp_path):
    study = study_that_kills(fuse := tmp_path / "fuse")
    with loopback_cluster(3) as address:
        islands = Dask(address=address, spread="islands")
        spread = Dask(address=address, spread="evaluations")
        undisturbed = run(study, executor=islands, workers=3)
        assert outcome(run_with_a_death(study, fuse, islands, 3)) == outcome(undisturbed)

        local = outcome(run(study, workers=1))
        with_one_left = run_with_a_death(study, fuse, spread, 2)
        assert outcome(with_one_left) == local
        assert not any("redone here" in note for note in with_one_left.notes)

        with_none_left = run_with_a_death(study, fuse, spread, 1)
        assert outcome(with_none_left) == local
        assert "Some work failed on Dask, and was redone here." in with_none_left.notes


def test_losing_the_scheduler_loses_nothing(tmp_path):
    before = set(psutil.Process().children())

    def kill_the_scheduler(progress):
        for node in set(psutil.Process().children()) - before:
            if progress.evaluations and not has_ended(node) and "scheduler" in node.cmdline():
                node.kill()

    study = study_that_kills(tmp_path / "no fuse")
    on_dask = Study.load(study, executor=Dask(spread="evaluations"), workers=1)
    result = on_dask.run(progress=kill_the_scheduler)
    assert outcome(result) == outcome(run(study, workers=1))
    assert "Some work failed on Dask, and was redone here." in result.notes
    assert set(psutil.Process().children()) == before


UNGUARDED_SCRIPT = """
import pathlib, time
from wdnopt_core import Study
from wdnopt_core.testing import sample_spec

def pause(progress):
    if progress.evaluations:
        pathlib.Path("searching").touch()
        time.sleep(100)

spec = dict(sample_spec(), solver="annealing", budget=dict(evaluations=400))
Study.load(spec, executor="dask", workers=2).run(progress=pause)
"""


def test_its_own_cluster_stays_on_loopback_and_ends_with_a_killed_script(tmp_path):
    (tmp_path / "study.py").write_text(UNGUARDED_SCRIPT)
    with subprocess.Popen([sys.executable, "study.py"], cwd=tmp_path) as script:
        try:
            wait_until((tmp_path / "searching").exists)
            nodes = psutil.Process(script.pid).children(recursive=True)
            sockets = [each for node in nodes for each in node.net_connections()]
        finally:
            script.kill()
    assert len(nodes) == 3
    assert sockets
    assert all(ipaddress.ip_address(each.laddr.ip).is_loopback for each in sockets)
    wait_until(lambda: all(map(has_ended, nodes)), seconds=30)
    assert {path.name for path in tmp_path.iterdir()} == {"study.py", "searching"}
