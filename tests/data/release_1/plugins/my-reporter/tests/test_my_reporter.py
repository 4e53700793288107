import pytest
from wdnopt_core import evaluate
from wdnopt_core.testing import checks, sample_spec

from wdnopt_my_reporter import MyReporterReporter


@pytest.mark.parametrize("check", checks(MyReporterReporter()))
def test_conforms(check):
    check()


def test_it_writes_the_cost_under_its_title(tmp_path):
    design = dict.fromkeys("1234567", "250 mm")
    evaluate(sample_spec(), tmp_path, design=design, reporters=[MyReporterReporter(title="Mains")])
    page = (tmp_path / "summary.md").read_text("utf-8")
    assert page.startswith("# Mains\n")
    assert f"{4700 * 130:,}" in page
