"""What was written against a release still works: release_1 is 6808beb, and release_2 f3bd76d."""

import json
import os
import shutil
import tomllib
from pathlib import Path

import pytest

from authors import python
from public_api import signature, surface

RELEASE = Path(__file__).parents[1] / "data" / "release_1"


def breaks(released, today):
    for owner, was in released.items():
        if owner not in today:
            yield f"{owner} is gone"
            continue
        now = today[owner]
        yield from (f"{owner} lost {each}" for each in set(was["accepts"]) - set(now["accepts"]))
        yield from (f"{owner} needs {each}" for each in set(now["requires"]) - set(was["requires"]))


@pytest.mark.parametrize("release", ["release_1", "release_2"])
def test_every_released_name_flag_and_key_is_still_accepted(release):
    released = json.loads((RELEASE.with_name(release) / "api.json").read_text("utf-8"))
    assert sorted(breaks(released, surface())) == []


@pytest.mark.parametrize(
    ("later", "is_break"),
    [
        (lambda a, b=1, c=2: 0, False),
        (lambda a=0, b=1: 0, False),
        (lambda a, c=2, b=1: 0, True),
        (lambda a, b=2: 0, True),
        (lambda a, b=1, *, c: 0, True),
        (lambda x, b=1: 0, True),
    ],
)
def test_a_signature_may_only_grow(later, is_break):
    def facts(function):
        owner, accepts, requires = signature("f", function)
        return {owner: {"accepts": accepts, "requires": requires}}

    assert any(breaks(facts(lambda a, b=1: 0), facts(later))) == is_break


def test_the_plugins_that_the_release_wrote_pass_their_own_tests(tmp_path):
    folders = sorted(shutil.copytree(RELEASE / "plugins", tmp_path / "plugins").iterdir())
    for folder in folders:
        install_in_place(folder)
    path = os.pathsep.join(str(folder / "src") for folder in folders)
    tests = [folder / "tests" for folder in folders]
    printed = python("-m", "pytest", "--import-mode=importlib", *tests, cwd=tmp_path, path=path)
    assert "passed" in printed and "skipped" not in printed


def install_in_place(folder):
    """The metadata that pip would write, without the time that it takes to build."""
    project = tomllib.loads((folder / "pyproject.toml").read_text("utf-8"))["project"]
    name, version = project["name"], project["version"]
    (info := folder / "src" / f"{name.replace('-', '_')}-{version}.dist-info").mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    points = [f"{key} = {value}" for key, value in project["entry-points"]["wdnopt"].items()]
    (info / "entry_points.txt").write_text("\n".join(["[wdnopt]", *points]))
