"""The examples in the manual run. Those of plugins.md are installed and run in tests/packaging."""

import re
import shutil

import pytest
import yaml

from networks import ROOT, SPECS
from wdnopt_core import Study

PAGES = [
    ROOT / "README.md",
    *sorted(set((ROOT / "docs").glob("*.md")) - {ROOT / "docs" / "plugins.md"}),
]
# An example that is part of a spec is completed from the spec that its page is about.
BASES = {"pumping.md": "hillside.yaml", "districts.md": "districts.yaml"}


def examples(language):
    return [
        pytest.param(page, code, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, code in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)
        )
    ]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(SPECS, tmp_path / "specs")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(("page", "code"), examples("yaml"))
def test_a_yaml_example_runs(page, code, checkout):
    base = yaml.load(
        (SPECS / BASES.get(page.name, "two_loop.yaml")).read_text("utf-8"), yaml.BaseLoader
    )
    given = yaml.load(code, yaml.BaseLoader)
    spec = checkout / "specs" / "example.yaml"
    spec.write_text(yaml.dump(given if "version" in given else base | given), "utf-8")
    study = Study.load(spec, budget={"evaluations": 300, "seconds": 3})
    if study.executor or study.bound:
        with study.assemble() as assembly:
            assert assembly.solver
    else:
        result = study.evaluate() if study.design else study.run(checkout / "out")
        assert result.solutions


@pytest.mark.parametrize(("page", "code"), examples("python"))
@pytest.mark.usefixtures("checkout")
def test_a_python_example_runs(page, code):
    names = {}
    exec(compile(code, page.name, "exec"), names)
    assert len(names) > 1


@pytest.mark.parametrize("page", [*PAGES, ROOT / "docs" / "plugins.md"], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
