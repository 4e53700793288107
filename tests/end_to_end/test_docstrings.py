"""Every public class and function is explained, is in the reference, and its examples run."""

import doctest
import inspect
import re
from importlib import import_module

import pytest

import wdnopt_core
from networks import ROOT

PACKAGES = ["wdnopt_core", "wdnopt_core.testing"]
PACKAGES += sorted(path.name for path in ROOT.glob("plugins/*/wdnopt_*"))
PUBLIC = {
    f"{package}.{name}": value
    for package in PACKAGES
    for name in import_module(package).__all__
    if inspect.isclass(value := getattr(import_module(package), name)) or inspect.isfunction(value)
    if value.__module__.startswith("wdnopt")
}


def test_each_has_a_docstring_of_its_own():
    # A dataclass with none gets its signature.
    def has_one(value):
        return value.__doc__ and not value.__doc__.startswith(f"{value.__name__}(")

    assert [name for name, value in PUBLIC.items() if not has_one(value)] == []


def test_each_name_of_the_core_is_in_the_reference():
    pages = (ROOT / "docs" / "reference" / "api").glob("*.md")
    text = "".join(page.read_text("utf-8") for page in pages)
    listed = re.findall(r"^::: wdnopt_core\.(\w+)$", text, re.M)
    assert sorted(listed) == sorted(wdnopt_core.__all__), "add it to docs/reference/api/"


@pytest.mark.parametrize("name", [n for n, value in PUBLIC.items() if ">>>" in str(value.__doc__)])
@pytest.mark.usefixtures("checkout")
def test_an_example_runs(name):
    value = PUBLIC[name]
    names = {value.__name__: value}
    test = doctest.DocTestParser().get_doctest(value.__doc__, names, name, None, 0)
    assert doctest.DocTestRunner().run(test).failed == 0
