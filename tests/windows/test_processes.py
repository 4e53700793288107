"""Windows has no sessions and no SIGTERM to catch, and an orphan keeps its parent's id."""

import os
import signal
import subprocess
import sys
from unittest import mock

import pytest

from wdnopt_core import Study, portable
from wdnopt_core.runtime.parallel.process import WorkerProcess
from wdnopt_dask.loopback import loopback_cluster

NEW_GROUP = 0x200


def test_a_worker_waits_on_the_handle_of_its_parent(monkeypatch):
    winapi = mock.Mock()
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "_winapi", winapi)
        patch.setattr(sys, "platform", "win32")
        portable.wait_for_end(4242)
    assert winapi.OpenProcess.call_args.args[2] == 4242
    winapi.WaitForSingleObject.assert_called_once_with(winapi.OpenProcess(), winapi.INFINITE)


@pytest.fixture
def started(monkeypatch):
    """Stands in for `Popen`, and starts nothing."""
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", NEW_GROUP, raising=False)
    monkeypatch.setattr(subprocess, "Popen", popen := mock.Mock(side_effect=OSError))
    return popen


def test_ctrl_c_does_not_reach_a_worker_and_it_is_told_its_parent(started):
    with pytest.raises(OSError):
        WorkerProcess(b"", id)
    assert started.call_args.kwargs["creationflags"] == NEW_GROUP
    # In a virtual environment its own parent is a launcher.
    assert started.call_args.args[0][-1] == str(os.getpid())


def test_ctrl_c_does_not_reach_the_dask_cluster(started):
    with pytest.raises(OSError), loopback_cluster(1):
        pass
    assert started.call_args.kwargs["creationflags"] == NEW_GROUP


def test_ctrl_break_keeps_the_best_so_far(specs, monkeypatch):
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGUSR1, raising=False)

    def press(progress):
        if callable(signal.getsignal(signal.SIGBREAK)):
            signal.raise_signal(signal.SIGBREAK)

    study = Study.load(specs / "hanoi.yaml", evaluator="epanet", workers=1)
    assert study.run(progress=press).status == "interrupted"
