"""The commands in the manual run, with their budgets cut short and with no network."""

import csv
import json
import re
import runpy

from manual import PAGES, block, blocks, printed_by
from networks import ROOT

TESTED_ELSEWHERE = {
    "bin/pytest": ".ci/run",
    "dask scheduler": "tests/dask/test_manual.py",
    "pip install ./wdnopt_core": "tests/packaging/test_builds.py",
}
TESTED_HERE = ("run specs/growth", "wdnopt report", "wdnopt inspect", "wdnopt compare",
               "wdnopt new-plugin", "benchmarks/run.py")  # fmt: skip


def test_every_block_of_commands_has_a_test():
    known = (*TESTED_HERE, *TESTED_ELSEWHERE)
    # test_tutorial.py follows the tutorial.
    commands = [code for page in PAGES if page != "tutorial" for code in blocks(page, "sh")]
    assert [code for code in commands if not any(each in code for each in known)] == []
    assert len(commands) == len(known)


def test_the_first_example_is_run_and_reported_again(checkout):
    spec = checkout / "specs" / "growth.yaml"
    spec.write_text(spec.read_text().replace("{seconds: 15}", "{evaluations: 1000}"))
    # What comes before it is the install, which .ci/run makes.
    printed_by(block("README", "sh", "run specs/growth").rpartition(".venv/bin/")[2], checkout)
    results = checkout / "results" / "growth"
    assert json.loads((results / "result.json").read_text())["status"] == "feasible"
    assert not list(results.rglob("*.svg"))

    printed_by(block("report", "sh", "wdnopt report"), checkout)
    assert list(results.rglob("*.svg"))
    assert list(results.glob("*.xlsx"))


def test_a_library_network_is_inspected(checkout):
    assert re.search(r"92 junctions", printed_by(block("wntr", "sh", "wdnopt inspect"), checkout))


def test_solvers_are_compared(checkout):
    command = block("plugins", "sh", "wdnopt compare")
    printed_by(command.replace("10 --evaluations 100000", "2 --evaluations 500"), checkout)
    (runs,) = checkout.rglob("runs.csv")
    assert len(list(csv.DictReader(runs.read_text("utf-8-sig").splitlines()))) == 3 * 2


def test_a_new_plugin_installs_passes_its_tests_and_runs(tmp_path):
    site = tmp_path / "site"
    offline = f"-q --no-index --no-deps --no-build-isolation --target '{site}'"
    commands = block("plugins", "sh", "wdnopt new-plugin").replace("-e ", f"{offline} ")
    assert " passed" in printed_by(commands, tmp_path, PYTHONPATH=str(site))
    (result,) = tmp_path.rglob("result.json")
    assert "wall_mass" in json.loads(result.read_text())["solutions"][0]["objectives"]


def test_the_benchmark_command_names_only_scripts_that_start():
    """The parts themselves take hours and the public networks, so each only shows its usage."""
    command, _ = block("benchmarks", "sh", "benchmarks/run.py").split(" DATA_FOLDER")
    assert "usage:" in printed_by(f"{command} --help", ROOT)
    parts = runpy.run_path(str(ROOT / "benchmarks" / "run.py"))
    for script in {each.split()[0] for each in (parts["ALONE"] | parts["ON_ONE_CORE"]).values()}:
        assert "usage:" in printed_by(f"python benchmarks/{script}.py --help", ROOT)
