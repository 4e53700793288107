import json
import subprocess
from pathlib import Path

import pytest

from networks import replay
from studies import command, main_text, wdnopt

SPEC = """\
network: main.inp
problem:
  type: pipe_sizing
  catalogue: [{diameter_mm: 100, cost_per_m: 20}, {diameter_mm: 150, cost_per_m: 35}]
constraints: [{type: min_pressure, value: 30 m}]
evaluator: epanet
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "main.inp").write_text(main_text())
    (tmp_path / "spec.yaml").write_text(SPEC)
    return tmp_path


def test_run_then_export_and_report(folder):
    done = wdnopt("run", "spec.yaml", "--out", "out", "--seed", 7, cwd=folder)
    assert done.returncode == 0
    assert "45,000" in done.stdout
    written = {path.name for path in (folder / "out").iterdir()}
    assert {
        "result.json",
        "network.inp",
        "report.html",
        "nodes.csv",
        "pipes.csv",
        "bill_of_quantities.csv",
    } <= written
    assert json.loads((folder / "out" / "result.json").read_text())["seed"] == 7

    again = wdnopt("run", "spec.yaml", "--out", "out", cwd=folder)
    assert (again.returncode, "--overwrite" in again.stderr) == (2, True)
    assert wdnopt("export", "out", "--out", "main.inp", cwd=folder).returncode == 2
    assert wdnopt("export", "out", "--out", "best.inp", cwd=folder).returncode == 0
    assert replay((folder / "best.inp").read_bytes()).pressure["b"][0] > 30
    assert (
        wdnopt("report", "out", "--reporter", "{type: xlsx}", "--overwrite", cwd=folder).returncode
        == 0
    )
    assert (folder / "out" / "report.html").exists()
    assert list((folder / "out").glob("*.xlsx"))


def test_two_runs_at_once_take_a_folder_each(folder):
    runs = [
        subprocess.Popen(command("run", "spec.yaml"), cwd=folder, stdout=subprocess.DEVNULL)
        for _ in range(2)
    ]
    assert [process.wait(120) for process in runs] == [0, 0]
    assert sorted(path.parent.name for path in folder.glob("results/*/result.json")) == [
        "spec",
        "spec-2",
    ]


@pytest.mark.skipif(
    not Path("/proc").is_dir(), reason="needs a folder that even root cannot write to"
)
def test_a_read_only_working_directory(folder):
    assert wdnopt("run", folder / "spec.yaml", "--out", folder / "out", cwd="/proc").returncode == 0
    refused = wdnopt("run", folder / "spec.yaml", cwd="/proc")
    assert (refused.returncode, "--out" in refused.stderr) == (2, True)


def test_no_feasible_design_gives_the_closest_and_what_fails(folder):
    (folder / "spec.yaml").write_text(SPEC.replace("30 m", "40 m"))
    done = wdnopt("run", "spec.yaml", "--out", "out", cwd=folder)
    assert done.returncode == 3
    shortfall = 40 - replay((folder / "out" / "network.inp").read_bytes()).pressure["b"][0]
    assert f"against 40 m: {shortfall:.4g} m short" in done.stdout
    assert "node b" in done.stdout


def test_check_and_evaluate_write_nothing(folder):
    assert "is valid" in wdnopt("check", "spec.yaml", cwd=folder).stdout
    assert "45,000" in wdnopt("evaluate", "spec.yaml", cwd=folder).stdout
    (folder / "spec.yaml").write_text(SPEC + "design: {ra: 100 mm, ab: 100 mm}\n")
    assert wdnopt("evaluate", "spec.yaml", cwd=folder).returncode == 3
    assert len(list(folder.iterdir())) == 2


def test_bad_input_exits_with_2(folder):
    (folder / "spec.yaml").write_text(SPEC.replace("value", "valeu"))
    done = wdnopt("run", "spec.yaml", cwd=folder)
    assert done.returncode == 2
    assert "spec.yaml, line 5, constraints[0].valeu" in done.stderr
    assert not (folder / "results").exists()


def test_inspect_names_what_is_wrong(folder):
    pipes = ["ra r a 1000 0.0001 130", "bc b c 500 100 130"]
    (folder / "odd.inp").write_text(main_text(junctions=["a 0 10", "b 0 1", "c 0 1"], pipes=pipes))
    shown = wdnopt("inspect", "odd.inp", cwd=folder).stdout
    assert "3 junctions, 1 reservoir" in shown
    assert "no path to a reservoir or tank: b, c." in shown
    assert "placeholder diameter, to be sized: ra." in shown


@pytest.mark.parametrize("network", ["main.inp", "wntr:Net1"])
def test_init_writes_a_spec_that_runs(folder, network):
    (folder / "studies").mkdir()
    spec = folder / "studies" / "new.yaml"
    assert wdnopt("init", network, "--out", "studies/new.yaml", cwd=folder).returncode == 0
    assert wdnopt("init", network, "--out", "studies/new.yaml", cwd=folder).returncode == 2
    spec.write_text(spec.read_text().replace("{seconds: 30}", "{evaluations: 500}"))
    assert wdnopt("run", spec, cwd=folder).returncode == 0


def test_plugins_lists_components_and_explains_one(folder):
    assert "pipe_sizing" in wdnopt("plugins", cwd=folder).stdout
    assert "40 psi" in wdnopt("plugins", "min_pressure", cwd=folder).stdout
