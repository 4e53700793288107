"""The root distribution holds the core and every plugin, so it repeats what each declares."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from authors import python

ROOT = Path(__file__).parents[2]
PARTS = [
    path.parent for where in ("wdnopt_*", "plugins/*") for path in ROOT.glob(f"{where}/*.toml")
]
HEAVY = {
    "dask", "distributed", "epanet", "epanet_plus", "highspy", "jinja2", "llvmlite", "matplotlib",
    "moocore", "networkx", "numba", "openpyxl", "pandas", "pymoo", "pyomo", "pyscipopt",
    "pyswarms", "scipy", "wntr",
}  # fmt: skip


def manifest(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text("utf-8"))


WHOLE, EACH = manifest(ROOT)["project"], {part.name: manifest(part)["project"] for part in PARTS}


def test_the_entry_points_and_commands_are_the_parts_own():
    points = [each.get("entry-points", {}).get("wdnopt", {}) for each in EACH.values()]
    assert [len(own) for own in points] == [0, 0] + [1] * (len(PARTS) - 2)
    assert WHOLE["entry-points"]["wdnopt"] == {k: v for own in points for k, v in own.items()}
    assert WHOLE["scripts"] == EACH["wdnopt_core"]["scripts"]


def test_the_dependencies_are_the_parts_own():
    def needs(names):
        asked = {need for name in names for need in EACH[name]["dependencies"]}
        return asked - {"wdnopt-core", "wdnopt-numerics"}

    required = needs(EACH.keys() - {"dask"})
    assert set(WHOLE["dependencies"]) == required
    assert set(WHOLE["optional-dependencies"]["dask"]) == needs(["dask"]) - required


def test_the_whole_needs_nothing_of_ours_from_an_index():
    extras = [need for extra in WHOLE["optional-dependencies"].values() for need in extra]
    assert not [need for need in WHOLE["dependencies"] + extras if need.startswith("wdnopt-")]


def test_the_parts_share_one_version_and_python():
    for key in ("version", "requires-python"):
        assert {each[key] for each in EACH.values()} == {WHOLE[key]}


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.name)
def test_a_part_declares_the_libraries_that_it_imports(part, providers):
    declared = {
        canonicalize_name(Requirement(need).name)
        for name in ("wdnopt_core", part.name)
        for need in EACH[name]["dependencies"]
    }
    extras = EACH[part.name].get("optional-dependencies", {}).values()
    declared |= {canonicalize_name(Requirement(need).name) for extra in extras for need in extra}
    imported = {
        name.partition(".")[0]
        for path in part.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for name in [getattr(node, "module", None) or node.names[0].name]
    }
    foreign = {n for n in imported - sys.stdlib_module_names if not n.startswith("wdnopt_")}
    undeclared = {name for name in foreign if not providers.get(name, {name}) & declared}
    assert ("wdnopt_numerics" in imported) <= ("wdnopt-numerics" in declared or part.parent == ROOT)
    # These come with a declared library; and without pandas, `Result.table` says to install it.
    assert undeclared <= {"distributed", "llvmlite", "markupsafe", "pandas", "pydantic_core"}


@pytest.fixture(scope="module")
def providers():
    return {name: set(map(canonicalize_name, by)) for name, by in packages_distributions().items()}


@pytest.mark.parametrize("command", ["--help", "plugins"])
def test_light_commands_import_no_heavy_library(command):
    printed = python("-X", "importtime", "-m", "wdnopt_core", command)
    lines = [line for line in printed.splitlines() if line.startswith("import time:")]
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}
    assert "typer" in imported
    assert not imported & HEAVY
