import os
import socket
import sys
import threading

import pytest

from authors import Sampler, outcome
from wdnopt_core import InputError, PluginError, Study, run
from wdnopt_core.testing import checks, sample_spec
from wdnopt_dask import Dask


@pytest.fixture
def study():
    return Study.load(sample_spec(extended=True), solver=Sampler, budget={"evaluations": 400})


def test_costly_evaluations_are_spread_with_the_local_result(address, study, tmp_path):
    def cost(batch):
        (tmp_path / f"{os.getpid()} {len(batch) > 1}").touch()
        return batch.cost

    study = Study.load(study, objectives=[cost], workers=2)
    on_dask = run(study, executor={"type": "dask", "address": address})
    scored_chunks = {mark.name.split()[0] for mark in tmp_path.glob("* True")}
    assert len(scored_chunks - {str(os.getpid())}) == 2
    assert outcome(on_dask) == outcome(run(study, workers=1))
    assert not any("Dask" in note for note in on_dask.notes)


def test_workers_need_no_files_and_keep_nothing(address, tmp_path):
    from distributed import Client

    spec, network = sample_spec(), tmp_path / "network.inp"
    network.write_bytes(spec["network"].read_bytes())
    study = Study.load(spec, network=network, solver="annealing", budget={"evaluations": 200})
    network.unlink()
    on_dask = run(study, executor=Dask(address=address, spread="evaluations"), workers=2)
    assert outcome(on_dask) == outcome(run(study, workers=1))
    assert not any("Dask" in note for note in on_dask.notes)
    with Client(address, set_as_default=False) as client:
        plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
    assert len(plugins) == 2
    assert "wdnopt" not in str(list(plugins.values()))


def test_it_conforms(address):
    for check in checks(Dask(address=address, spread="evaluations")):
        check()


def test_a_plugins_error_on_a_worker_is_reported_under_its_name(address, study):
    def carbon(batch):
        return batch.cost if len(batch) == 1 else {}["steel"]

    with pytest.raises(PluginError, match="objective 'carbon' failed: KeyError: 'steel'"):
        run(study, objectives=[carbon], executor=Dask(address=address, spread="evaluations"))


def test_workers_that_lack_a_plugin_are_named_before_the_search(
    address, study, tmp_path, monkeypatch
):
    (tmp_path / "only_here.py").write_text("def carbon(batch):\n    return batch.cost\n")
    monkeypatch.syspath_prepend(tmp_path)
    from only_here import carbon

    with pytest.raises(InputError, match=r"executor: a worker cannot load.*only_here.*same wdnopt"):
        run(study, objectives=[carbon], executor=Dask(address=address))


def test_workers_that_score_otherwise_are_refused(address, study):
    with pytest.raises(InputError, match="scores designs otherwise"):
        here = os.getpid()
        run(
            study,
            objectives=[lambda b: b.cost * (1 + (os.getpid() != here))],
            executor=Dask(address=address),
        )


def test_a_study_that_cannot_be_sent_is_refused(address, study):
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to workers"):
        run(study, objectives=[lambda b: b.cost + lock.locked()], executor=Dask(address=address))


def test_too_few_workers_are_named(address, study):
    with pytest.raises(InputError, match=r"has [0-2] of 3 workers"):
        run(study, workers=3, executor=Dask(address=address, timeout=1.5))


def test_a_scheduler_that_does_not_answer_is_named(study):
    pytest.importorskip("distributed")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        nowhere = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"executor.address: no Dask scheduler .* {nowhere}"):
            run(study, executor=Dask(address=nowhere, timeout=0.3))


def test_without_the_extra_it_says_what_to_install(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"executor: Dask is not installed.*dask\[distributed\]"):
        run(study, executor="dask")
