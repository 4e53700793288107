"""Code pages, line ends, drives and backslashes, as Windows has them."""

import io
import ntpath
import os
import subprocess
import tempfile
from pathlib import Path

import pytest
import yaml

from studies import command, main_text, sizing
from wdnopt_core import InputError, Study, run
from wdnopt_core.cli import networks
from wdnopt_core.cli.console import typed


@pytest.mark.parametrize("evaluator", ["epanet", "wntr"])
def test_a_user_whose_name_is_not_ascii(tmp_path, monkeypatch, evaluator):
    """EPANET is handed UTF-8, and reads it in the code page."""
    for name in ("José 王", "shared"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "José 王"))
    monkeypatch.setenv("PROGRAMDATA", str(tmp_path / "shared"))
    monkeypatch.setattr(os, "fsencode", lambda path: str(path).encode().decode("cp1252").encode())
    text = main_text(pipes=["ra r a 1000 150 130", "ab a b 500 150 130"])
    keys = {"evaluator": {"type": "wntr", "simulator": "epanet"}} if evaluator == "wntr" else {}
    assert Study.load(sizing(text, **keys)).evaluate().feasible
    assert not list((tmp_path / "shared").iterdir())


def test_gdp_where_text_files_end_their_lines_with_crlf(monkeypatch):
    def windows_open(file, mode="r", buffering=-1, encoding=None, errors=None, newline=None):
        if newline is None and mode == "w":
            newline = "\r\n"
        return open(file, mode, buffering, encoding, errors, newline)  # noqa: PTH123

    monkeypatch.setattr(io, "open", windows_open)
    found, enumerated = (run(sizing(solver=name)) for name in ("gdp", "exhaustive"))
    assert found.best.objectives == enumerated.best.objectives


def test_redirected_output_has_a_code_page(tmp_path):
    (tmp_path / "a.inp").write_text(main_text(title=["Łódź 水"]), "utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        command("inspect", "a.inp"), cwd=tmp_path, env=environment, capture_output=True, check=True
    )
    assert r"\u0141ód\u017a \u6c34" in done.stdout.decode("cp1252")


def test_no_text_file_is_read_or_written_in_the_code_page(specs, tmp_path):
    spec = yaml.safe_load((specs / "two_loop.yaml").read_text("utf-8"))
    spec["network"] = str(specs / spec["network"])
    spec["problem"]["catalogue"] = str(specs / spec["problem"]["catalogue"])
    spec |= {"budget": {"evaluations": 200}, "evaluator": "epanet", "workers": 1}
    (tmp_path / "a.yaml").write_text(yaml.dump(spec), "utf-8")
    environment = os.environ | {"PYTHONWARNDEFAULTENCODING": "1", "PYTHONWARNINGS": "always"}
    done = subprocess.run(
        command("run", "a.yaml"), cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert (tmp_path / "results" / "a" / "report.html").exists()
    lines = done.stderr.splitlines()
    assert [line for line in lines if "EncodingWarning" in line and "wdnopt_" in line] == []


def test_a_spec_on_another_drive_gets_the_whole_path(tmp_path, monkeypatch):
    (tmp_path / "a.inp").write_text(main_text())
    monkeypatch.setattr(os.path, "relpath", lambda *_: ntpath.relpath("D:/a.inp", "C:/"))
    networks.init(str(tmp_path / "a.inp"), out=tmp_path / "a.yaml")
    assert Study.load(tmp_path / "a.yaml").network.source.name == str(tmp_path / "a.inp")


def test_a_spec_with_backslashes_runs_anywhere(checkout):
    spec = checkout / "specs" / "two_loop.yaml"
    spec.write_text(spec.read_text().replace("/two_loop", "\\two_loop"))
    assert len(Study.load(spec).network.links) == 8


@pytest.mark.parametrize("path", [r"C:\Users\a.inp", r"C:\data\a.inp", r"models\new.inp"])
def test_a_backslash_in_double_quotes_is_explained(tmp_path, path):
    (tmp_path / "a.yaml").write_text(f'version: 1\nnetwork: "{path}"\n')
    with pytest.raises(InputError, match=r"line 2: .*Write a path with /"):
        Study.load(tmp_path / "a.yaml")


def test_a_command_to_type_has_no_single_quotes():
    assert [typed(Path(name)) for name in ("my study", r"a\b.yaml")] == ['"my study"', r"a\b.yaml"]
