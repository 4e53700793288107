"""The specs and the Python in the manual run, and its links lead somewhere."""

import re

import pytest

from manual import PAGES, examples, write_spec
from wdnopt_core import InputError, Study


@pytest.mark.parametrize(("page", "code"), examples("yaml"))
def test_a_yaml_example_runs(page, code, checkout):
    spec, budget = write_spec(page, code, checkout), {"evaluations": 300, "seconds": 3}
    if "address:" in code:
        # It names another machine. tests/dask/test_manual.py runs it on this one.
        assert Study.load(spec).executor.address
    elif "baron" in code:
        with pytest.raises(InputError, match="baron"):
            Study.load(spec, budget=budget).run()
    else:
        study = Study.load(spec, budget=budget, **{"workers": 2} if "dask" in code else {})
        result = study.evaluate() if study.design else study.run(checkout / "out")
        assert result.solutions


@pytest.mark.parametrize(("page", "code"), examples("python"))
@pytest.mark.usefixtures("checkout")
def test_a_python_example_runs(page, code):
    names = {}
    exec(compile(code, page, "exec"), names)
    assert len(names) > 1


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", PAGES[page].read_text("utf-8"))
    assert [target for target in targets if not (PAGES[page].parent / target).exists()] == []
