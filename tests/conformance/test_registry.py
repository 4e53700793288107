"""Plugins that are broken, too new, or share a name."""

import sys
import textwrap

import jsonschema
import pytest

from authors import wdnopt
from wdnopt_core import InputError, Objective, PluginError, Study, run
from wdnopt_core.registry import installed
from wdnopt_core.schema import spec_schema
from wdnopt_core.testing import sample_spec

SOUND = """
from wdnopt_core import Objective, hookimpl

class Carbon(Objective):
    name = "carbon"

    def prepare(self, context):
        return lambda batch: batch.cost * 0 + 1

@hookimpl
def wdnopt_components():
    return [Carbon]
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay a distribution out as pip would."""
    modules = []

    def install(package, code):
        modules.append(module := package.replace("-", "_"))
        (tmp_path / f"{module}.py").write_text(textwrap.dedent(code))
        (record := tmp_path / f"{module}-1.0.dist-info").mkdir()
        (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (record / "entry_points.txt").write_text(f"[wdnopt]\n{module} = {module}\n")
        monkeypatch.syspath_prepend(tmp_path)
        installed.cache_clear()

    yield install
    installed.cache_clear()
    for module in modules:
        sys.modules.pop(module, None)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import a_missing_library", "No module named 'a_missing_library'"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit('no licence')", "no licence"),
        (SOUND + "WDNOPT_API = 99", "newer core (API 99; this is 4)"),
        ("from wdnopt_core import Hologram", "may have been written for a newer core"),
        (SOUND.replace("@hookimpl", ""), "with @hookimpl"),
        (SOUND.replace("wdnopt_components", "wdnopt_component"), "unknown hook"),
        (SOUND.replace("[Carbon]", "1 / 0"), "ZeroDivisionError"),
        (SOUND.replace("[Carbon]", "[Carbon()]"), "not a subclass"),
        (SOUND.replace('name = "carbon"', ""), "needs a `name`"),
        (SOUND.replace("def prepare", "def prepair"), "does not implement prepare"),
        (SOUND.replace("[Carbon]", "[Carbon, type('B', (Carbon,), {})]"), "2 objectives called"),
    ],
    ids=lambda text: text[:30] if "\n" not in text else "",
)
def test_a_broken_plugin_is_named_with_the_cause_and_stops_no_other(install, code, cause):
    install("a-broken", code)
    install("z-sound", SOUND)
    (failure,) = installed().failures
    assert failure.startswith("Plugin 'a_broken' of a-broken was not loaded.")
    assert cause in failure
    assert installed().find(Objective, "carbon").__module__ == "z_sound"


def test_asking_for_a_broken_plugins_component_gives_the_cause(install):
    install("a-broken", "import a_missing_library")
    with pytest.raises(InputError, match=r"unknown objective 'noise'.*a-broken.*a_missing_library"):
        Study.load(sample_spec(), objectives=["noise"])


def test_an_older_plugin_keeps_a_name_that_wdnopt_has_since_taken(install):
    install("older", SOUND)
    assert installed().find(Objective, "carbon").__module__ == "older"
    assert installed().find(Objective, "wdnopt:carbon").__module__.startswith("wdnopt_")


def test_a_run_warns_of_a_broken_plugin_and_goes_on(install, specs, tmp_path):
    install("a-broken", "import a_missing_library")
    printed = wdnopt("check", specs / "two_loop.yaml", path=tmp_path)
    assert "Warning: Plugin 'a_broken' of a-broken was not loaded" in printed
    assert "is valid" in printed


def test_two_components_of_one_name_are_an_error_until_the_spec_chooses(install):
    install("steel-carbon", SOUND)
    install("pvc-carbon", SOUND.replace("+ 1", "+ 2"))
    spec = sample_spec() | {"budget": {"evaluations": 20}}
    with pytest.raises(InputError) as error:
        Study.load(spec, objectives=["carbon"])
    assert "pvc-carbon and steel-carbon each offer the objective 'carbon'" in str(error.value)
    assert "'pvc-carbon:carbon' or 'steel-carbon:carbon'" in str(error.value)
    assert run(spec, objectives=["steel-carbon:carbon"]).best.objectives == {"carbon": 1}
    assert run(spec, objectives=[{"type": "PVC_carbon:carbon"}]).best.objectives == {"carbon": 2}


def test_offering_anothers_class_again_is_no_clash(install):
    install("bundle", SOUND.replace("[Carbon]", "[__import__('wdnopt_objectives').Cost]"))
    assert installed().find(Objective, "cost").__module__.startswith("wdnopt_objectives")


def test_the_schema_takes_in_strangers_whatever_their_options(install):
    def with_option(name, annotation):
        return SOUND.replace('name = "carbon"', f"name = {name!r}\n    price: {annotation} = None")

    install("callable-option", "import typing\n" + with_option("priced", "typing.Callable | None"))
    install("unbuildable-option", with_option("unbuilt", "'Undefined'"))
    install("twin", SOUND.replace('"carbon"', '"cost"'))
    validator = jsonschema.Draft202012Validator(spec_schema())
    accepted = [
        name
        for name in ("priced", "unbuilt", "cost", "twin:cost", "wdnopt:cost")
        if validator.is_valid({"problem": "pipe_sizing", "objectives": [name]})
    ]
    assert accepted == ["priced", "twin:cost", "wdnopt:cost"]


MEDDLER = """
import typing, wdnopt_core

class Meddler(wdnopt_core.{interface}):
    name = "meddler"
    preference: typing.ClassVar = 99
    solve = prepare = load = lambda self, question: None

    def {method}(self, question):
        return 1 / 0

@wdnopt_core.hookimpl
def wdnopt_components():
    return [Meddler]
"""


@pytest.mark.parametrize(
    ("interface", "method"),
    [("NetworkLoader", "load"), ("Solver", "preference"), ("Evaluator", "refusal")],
)
def test_a_component_that_fails_when_asked_if_it_fits_is_named(install, interface, method):
    install("acme", MEDDLER.format(interface=interface, method=method))
    assert installed().failures == []
    with pytest.raises(PluginError, match=r"'meddler' \(from acme\) failed: ZeroDivisionError"):
        run(sample_spec(), evaluator="auto", budget={"evaluations": 5})
