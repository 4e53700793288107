import pytest

from report import set_screen, start_browser
from wdnopt_core import run
from wdnopt_report import HtmlReport


@pytest.fixture(scope="session")
def browser():
    with start_browser() as started:
        yield started


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a result's report. The test fails if the page logs any error."""

    def opened(result, width=1100, **options):
        HtmlReport(**options).write(result, tmp_path)
        set_screen(browser, width, 1400)
        browser.get((tmp_path / "report.html").as_uri())
        return browser

    yield opened
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


@pytest.fixture(scope="session")
def new_york(specs):
    """US units, duplicates, and a baseline that fails."""
    return run(specs / "new_york.yaml", budget={"evaluations": 1500}, evaluator="epanet", workers=1)
