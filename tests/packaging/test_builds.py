"""Building and installing as users do, though with no network: the libraries are borrowed."""

import json
import re
import shutil
import subprocess
import sysconfig
import tarfile
import venv
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from hatchling.builders.sdist import SdistBuilder
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

from authors import python
from manual import block
from networks import replay

ROOT = Path(__file__).parents[2]
SHARED = ("core", "numerics")
PLUGINS = sorted(path.parent.name for path in ROOT.glob("plugins/*/pyproject.toml"))
LEAN = re.split("[{,}]", block("plugins", "sh", "pip install ./wdnopt_core"))[1:-1]


def build(source, folder):
    """The wheel of the sdist, as `python -m build` makes it, so both must be whole."""
    (sdist,) = SdistBuilder(str(source)).build(directory=str(folder))
    with tarfile.open(sdist) as archive:
        archive.extractall(folder / "unpacked", filter="data")
    (unpacked,) = (folder / "unpacked").iterdir()
    (wheel,) = WheelBuilder(str(unpacked)).build(directory=str(folder), versions=["standard"])
    return Path(wheel)


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A copy of the sources, which builds may litter."""
    copy = tmp_path_factory.mktemp("checkout")
    litter = shutil.ignore_patterns("__pycache__", ".*", "dist", "*.egg-info")
    for name in ("wdnopt_core", "wdnopt_numerics", "plugins", "specs"):
        shutil.copytree(ROOT / name, copy / name, ignore=litter)
    for path in [ROOT / ".gitignore", ROOT / "pyproject.toml", *ROOT.glob("[A-Z]*")]:
        shutil.copy(path, copy)
    return copy


@pytest.fixture(scope="module")
def wheels(checkout, tmp_path_factory):
    sources = {"whole": checkout} | {name: checkout / f"wdnopt_{name}" for name in SHARED}
    sources |= {name: checkout / "plugins" / name for name in PLUGINS}
    return {name: build(source, tmp_path_factory.mktemp(name)) for name, source in sources.items()}


def payload(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name for name in archive.namelist() if ".dist-info/" not in name}


@pytest.mark.parametrize("part", [*SHARED, *PLUGINS])
def test_each_part_builds_alone_with_its_types_and_data(part, wheels, checkout):
    parent = checkout if part in SHARED else checkout / "plugins" / part
    files = [path for path in (parent / f"wdnopt_{part}").rglob("*") if path.is_file()]
    own = {path.relative_to(parent).as_posix() for path in files} - {
        f"wdnopt_{part}/pyproject.toml"
    }
    assert payload(wheels[part]) == own
    assert f"wdnopt_{part}/py.typed" in own


def test_the_whole_is_the_sum_of_the_parts(wheels):
    parts = [payload(wheel) for name, wheel in wheels.items() if name != "whole"]
    code = {name for name in payload(wheels["whole"]) if not name.startswith("wdnopt_examples/")}
    assert code == set().union(*parts)
    assert "wdnopt_core/scaffold/templates/objective.py.tmpl" in payload(wheels["whole"])


def libraries(needs, found):
    """The installed distributions that these requirements bring, by name."""
    for need in map(Requirement, needs):
        wanted = not need.marker or need.marker.evaluate({"extra": ""})
        if wanted and not need.name.startswith("wdnopt") and need.name not in found:
            found[need.name] = metadata.distribution(need.name)
            libraries(found[need.name].requires or (), found)
    return found


class Environment:
    """A bare virtual environment. It is lent just the libraries that what it installs declares."""

    def __init__(self, folder, *sources):
        venv.create(folder, symlinks=True)
        paths = sysconfig.get_paths("venv", {"base": folder, "platbase": folder})
        self.site, self.scripts = Path(paths["purelib"]), Path(paths["scripts"])
        self._lend(["hatchling"])
        python(
            "-m", "pip", "--python", self.scripts / "python", "install", "--quiet", "--no-index",
            "--no-deps", "--no-build-isolation", "--no-compile", *sources,
        )  # fmt: skip
        installed = metadata.distributions(path=[str(self.site)])
        self._lend([need for each in installed for need in each.requires or ()])

    def _lend(self, needs):
        for library in libraries(needs, {}).values():
            for top in {file.parts[0] for file in library.files} - {"..", "__pycache__"}:
                if not (self.site / top).exists():
                    (self.site / top).symlink_to(library.locate_file(top))

    def wdnopt(self, *arguments, cwd):
        return python(*arguments, executable=self.scripts / "wdnopt", cwd=cwd)


def runs_hanoi(environment, folder, evaluator):
    shutil.copytree(ROOT / "specs", folder, dirs_exist_ok=True)
    spec = (folder / "hanoi.yaml").read_text().replace("{seconds: 10}", "{evaluations: 2000}")
    (folder / "hanoi.yaml").write_text(f"{spec}evaluator: {evaluator}\n")
    assert "Warning" not in environment.wdnopt("run", "hanoi.yaml", "--out", "out", cwd=folder)
    result = json.loads((folder / "out" / "result.json").read_text())
    assert (result["status"], result["evaluations"]) == ("feasible", 2000)
    pressure = replay((folder / "out" / "network.inp").read_bytes()).pressure
    assert min(pressure[str(node)][0] for node in range(2, 33)) >= 30
    return result


def test_five_plugins_size_a_network_with_no_other_installed(wheels, tmp_path):
    environment = Environment(tmp_path / "venv", *(wheels[name] for name in [*SHARED, *LEAN]))
    result = runs_hanoi(environment, tmp_path / "work", "auto")
    assert (result["evaluator"], result["solver"]) == ("epanet", "annealing")
    ours = {path.name for path in environment.site.glob("wdnopt_*[a-z]") if "." not in path.name}
    assert ours == {f"wdnopt_{name}" for name in [*SHARED, *LEAN]}
    for library in ("numba", "matplotlib", "pandas", "pyomo", "wntr"):
        assert not (environment.site / library).exists()


def test_a_built_wheel_runs_hanoi_outside_the_checkout(wheels, tmp_path):
    environment = Environment(tmp_path / "venv", wheels["whole"])
    # A fresh copy of `native` would spend longer compiling than all these tests take.
    runs_hanoi(environment, tmp_path / "work", "epanet")
    assert (tmp_path / "work" / "out" / "report.html").exists()
    environment.wdnopt("example", "r9", cwd=tmp_path)
    assert "is valid" in environment.wdnopt("check", "r9/r9.yaml", cwd=tmp_path)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_git_url_runs_hanoi_outside_the_checkout(checkout, wheels, tmp_path):
    repository = shutil.copytree(checkout, tmp_path / "repository")
    git = ["git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], ["commit", "-m", "Add the sources"]):
        subprocess.run([*git, *command], cwd=repository, check=True, capture_output=True)
    environment = Environment(tmp_path / "venv", f"git+{repository.as_uri()}")
    assert all((environment.site / name).exists() for name in payload(wheels["whole"]))
    runs_hanoi(environment, tmp_path / "work", "epanet")
