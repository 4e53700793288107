"""Windows cannot rename or delete a file that another program has open. That is emulated here."""

import errno
import os
from pathlib import Path

import pytest

from studies import sizing
from wdnopt_core import InputError, Result, Study, portable
from wdnopt_core.results.folder import OutputFolder


@pytest.fixture
def held(monkeypatch):
    """The paths that are open in another program."""
    paths = set()

    def refusing(call):
        def checked(*arguments, **options):
            for path in arguments:
                if Path(path) in paths:
                    raise PermissionError(errno.EACCES, "it is in use", str(path))
            return call(*arguments, **options)

        return checked

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    monkeypatch.setattr(portable, "_PAUSES", (0, 0))
    return paths


def study(pressure):
    return Study.load(sizing(pressure=pressure, reporters=[]))


def contents(folder):
    return {
        path.name: path.read_bytes()
        for path in folder.iterdir()
        if path.is_file() and path.name not in ("checkpoint.npz", ".wdnopt.lock")
    }


def cost(folder):
    return Result.load(folder).best.objectives["cost"]


def test_an_open_table_is_named_before_the_search(tmp_path, held):
    study("30 m").run(tmp_path)
    before, seen = contents(tmp_path), []
    held.add(tmp_path / "pipes.csv")
    with pytest.raises(InputError, match=r"pipes\.csv: .*open in another program\. Close it"):
        study("49 m").run(tmp_path, overwrite=True, progress=seen.append)
    assert (contents(tmp_path), seen) == (before, [])


@pytest.mark.parametrize("name", ["result.json", "network.inp", "pipes.csv"])
def test_a_file_opened_during_the_search_loses_neither_result(tmp_path, held, name):
    study("30 m").run(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{name} cannot be replaced.*new-result"):
        study("49 m").run(tmp_path, overwrite=True, progress=lambda _: held.add(tmp_path / name))
    assert contents(tmp_path) == before
    assert cost(tmp_path / "new-result") == study("49 m").run().best.objectives["cost"]
    assert cost(tmp_path / "new-result") > cost(tmp_path)


class CrashError(BaseException):
    pass


@pytest.mark.parametrize("moves", range(8))
def test_a_crash_at_any_move_leaves_one_whole_result(tmp_path, monkeypatch, moves):
    def publish(names, text):
        with OutputFolder(tmp_path, overwrite=True) as folder, folder.publishing() as staging:
            for name in names:
                (staging / name).write_text(text)

    def crashing(source, target, replace=os.replace):
        left.append(source != target)
        if sum(left) > moves:
            raise CrashError
        replace(source, target)

    publish(["result.json", "a.csv", "b.csv"], "old")
    (tmp_path / "notes.txt").write_text("mine")
    left, expected = [], contents(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", crashing)
        try:
            publish(["result.json", "b.csv", "c.csv"], "new")
            expected = contents(tmp_path)
            assert sorted(expected) == [
                ".wdnopt.files",
                "b.csv",
                "c.csv",
                "notes.txt",
                "result.json",
            ]
        except CrashError:
            assert moves < 7
    with OutputFolder(tmp_path, overwrite=True):
        assert contents(tmp_path) == expected


def test_an_open_checkpoint_does_not_end_the_search(tmp_path, held):
    held.add(tmp_path / "checkpoint.npz")
    result = study("30 m").run(tmp_path)
    assert cost(tmp_path) == study("30 m").run().best.objectives["cost"]
    assert sum("checkpoint could not be written" in note for note in result.notes) == 1


def test_a_file_that_a_virus_scanner_holds_for_a_moment_is_moved(tmp_path, held, monkeypatch):
    (tmp_path / "a").write_text("new")
    held.add(tmp_path / "b")
    monkeypatch.setattr(portable.time, "sleep", lambda _: held.clear())
    portable.move(tmp_path / "a", tmp_path / "b")
    assert (tmp_path / "b").read_text() == "new"
