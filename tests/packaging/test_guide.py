"""The code in docs/how-to/plugins.md, exactly as it stands there."""

import json
import re
import shutil
from pathlib import Path

import pytest

from authors import pip_install, python, wdnopt
from networks import replay

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs" / "how-to" / "plugins.md").read_text("utf-8")
FILES = dict(re.findall(r"^`(\S+)`\n\n```\w+\n(.*?)^```", GUIDE, re.S | re.M))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guide")
    for name, code in FILES.items():
        (path := folder / "source" / name).parent.mkdir(exist_ok=True)
        path.write_text(code, "utf-8")
    pip_install("--no-deps", folder / "source", target=folder / "site")
    shutil.rmtree(folder / "source" / "wdnopt_carbon")  # Only the installed copy is left.
    return folder


def test_its_objective_and_solver_run_from_yaml_with_first_party_parts(folder, specs):
    shutil.copytree(specs, folder / "specs")
    shutil.copy(folder / "source" / "carbon.yaml", folder / "specs")
    wdnopt("run", "specs/carbon.yaml", "--out", "out", cwd=folder, path=folder / "site")
    result = json.loads((folder / "out" / "result.json").read_text())
    assert (result["solver"], result["status"]) == ("shrink", "feasible")
    assert result["versions"]["wdnopt-carbon"] == "0.1.0"

    replayed = replay((folder / "out" / "network.inp").read_bytes())
    assert min(replayed.pressure[node][0] for node in "234567") >= 30
    # The spec's factors come to 0.4 kg a metre for each millimetre, and each pipe is 1 km long.
    tonnes = sum(0.4 * diameter[0] for diameter in replayed.diameter.values())
    assert result["solutions"][0]["objectives"] == {"embodied_carbon": pytest.approx(tonnes)}
    assert tonnes < 0.4 * 8 * 609.6, "it did not shrink its start, of eight 24-inch pipes"


def test_its_tests_pass(folder):
    assert " passed" in python("-m", "pytest", cwd=folder / "source", path=folder / "site")


def test_its_plain_functions_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    (code,) = re.findall(r"## With no package.*?```python\n(.*?)```", GUIDE, re.S)
    exec(code, names := {})
    assert names["result"].feasible
    assert names["result"].best.objectives["mean_pressure"] > 30


def test_it_lists_every_check():
    suite = (ROOT / "wdnopt_core" / "testing" / "suite.py").read_text()
    used = set(re.findall(r"(?:yield |    manners)\w*\.(\w+)", suite))
    table = GUIDE.partition("| for | checks |")[2].partition("\n\n")[0]
    assert set(re.findall(r"`(\w+)`", table)) == used
