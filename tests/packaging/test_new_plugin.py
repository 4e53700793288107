"""`wdnopt new-plugin`, followed through to an installed package whose tests pass."""

import pytest
from typer.testing import CliRunner

from authors import pip_install, python, wdnopt
from wdnopt_core import Component, InputError
from wdnopt_core.cli.app import app
from wdnopt_core.scaffold import KINDS


def new_plugin(*arguments):
    command = ["new-plugin", *map(str, arguments)]
    return CliRunner().invoke(app, command, catch_exceptions=False).stdout


def test_there_is_a_template_for_every_interface():
    def kinds(base):
        return {getattr(base, "kind", None)}.union(*map(kinds, base.__subclasses__()))

    assert set(KINDS) == kinds(Component) - {None}


def test_every_kind_installs_and_passes_its_own_tests(tmp_path):
    folders = [tmp_path / f"my-{kind}" for kind in KINDS]
    for kind, folder in zip(KINDS, folders, strict=True):
        new_plugin(folder, "--kind", kind)
    pip_install("--no-deps", *folders, target=(site := tmp_path / "site"))
    tests = [folder / "tests" for folder in folders]
    printed = python("-m", "pytest", "--import-mode=importlib", *tests, cwd=tmp_path, path=site)
    assert "skipped" not in printed
    listed = wdnopt("plugins", path=site)
    assert all(f"my_{kind}  wdnopt-my-{kind} 0.1.0" in listed for kind in KINDS)
    assert "Warning" not in listed


@pytest.mark.parametrize(
    ("folder", "flags", "module"),
    [
        ("wdnopt-carbon", [], "wdnopt_carbon"),
        ("Pressão Média", [], "wdnopt_pressao_media"),
        ("json", [], "wdnopt_json"),
        ("2024", ["--name", "carbon"], "wdnopt_carbon"),
    ],
)
def test_it_writes_an_objective_named_after_the_folder(tmp_path, folder, flags, module):
    assert "pip install" in new_plugin(tmp_path / folder, *flags)
    assert (tmp_path / folder / "src" / module / "objective.py").exists()


@pytest.mark.parametrize(
    ("folder", "flags", "complaint"),
    [
        ("2024", [], "--name"),
        ("cost", [], "an installed plugin uses the name 'cost'"),
        ("search", [], "an installed plugin uses the name 'search'"),
        ("carbon", ["--kind", "objectve"], "Did you mean 'objective'"),
    ],
)
def test_a_bad_name_or_kind_writes_nothing(tmp_path, folder, flags, complaint):
    with pytest.raises(InputError, match=complaint):
        new_plugin(tmp_path / folder, *flags)
    assert not list(tmp_path.iterdir())


def test_nothing_is_overwritten(tmp_path):
    (own := tmp_path / "README.md").write_text("mine")
    with pytest.raises(InputError, match="not empty"):
        new_plugin(tmp_path, "--name", "carbon")
    with pytest.raises(InputError, match="cannot write here"):
        new_plugin(own, "--name", "carbon")
    assert (list(tmp_path.iterdir()), own.read_text()) == ([own], "mine")
