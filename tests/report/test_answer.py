"""What the page says, read as it is written: with no script run."""

import math
import re
import subprocess
import sys
from html.parser import HTMLParser

import pytest

from report import design, front, margin, result, schedule
from wdnopt_core import Result, Sheet, Units
from wdnopt_report import HtmlReport


class Prose(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.pieces, self.tag = [], None
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tag = tag

    def handle_data(self, data):
        if self.tag not in ("script", "style"):
            self.pieces += data.split()


@pytest.fixture
def page(tmp_path):
    def written(result, **options):
        HtmlReport(**options).write(result, tmp_path)
        return (tmp_path / "report.html").read_text("utf-8")

    return written


@pytest.fixture
def read(page):
    return lambda result, **options: " ".join(Prose(page(result, **options)).pieces)


def test_it_opens_with_the_answer(read):
    best = design(750_000, margins=[margin("node n2", 31.5)])
    text = read(result(best, baseline=design(1_000_000), bound=735_000, gap=0.02))
    assert text.startswith(
        "Town Pipe sizing Town "
        "Feasible. The design meets every requirement, as confirmed by simulation in EPANET. "
        "Cost 750,000 Saving 250,000 25.0% of today's 1,000,000 "
        "Gap 2.00% no design is below 735,000 "
        "What limits the design Requirement Where Value Limit Margin "
        "Min pressure Node n2 31.50 m 30.00 m 1.50 m to spare"
    )


def test_a_dearer_design_is_not_called_a_saving(read):
    today = design(800, margins=[margin("node n2", 12)])
    text = read(result(design(1000, margins=[margin("node n2", 31)]), baseline=today))
    assert "there is 1 failure. Min pressure: 12 m against 30 m (node n2)." in text
    assert "Saving" not in text
    assert "Increase 200 25.0% of today's 800, which breaks the requirements" in text
    assert "Increase 200 25.0% of today's 800" in read(result(design(1000), baseline=design(800)))


def history(objectives, violations):
    return [
        {"evaluations": 10**step, "seconds": step, "objectives": best, "violation": violation}
        for step, (best, violation) in enumerate(zip(objectives, violations, strict=True))
    ]


FAILING = design(margins=[margin("node n2", 27.25)])


@pytest.mark.parametrize(
    ("outcome", "says"),
    [
        (result(design(), status="optimal"), "Feasible, and proven best."),
        (result(design(), status="interrupted"), "Feasible. The search was interrupted"),
        (result(status="interrupted"), "No feasible design found. The search was interrupted"),
        (result(status="infeasible"), "Not feasible. It is proven that no design"),
        (result(FAILING, status="none_found"), "Node n2 27.25 m 30.00 m 2.75 m short"),
        (result(FAILING, status="none_found", solver=None), "Not feasible. The design does not"),
        (result(design(None), solver=None), "Cost not known"),
        (front("leakage"), "3 feasible designs."),
        (result(design(objectives={"age": 1}), knee=0, hypervolume=1), "1 feasible design."),
        (result(design(margins=[margin("node n2", -math.inf)])), "water not delivered"),
        (result(design(pressure=[None] * 4, diameter=[None] * 4)), "The network"),
        (result(FAILING, history=history([None] * 3, [math.inf, 9, 4])), "Least violation"),
        (result(design(), history=history([[9], [5]], [None] * 2), bound=2), "Best found Bound"),
        (schedule(), "P1: 0:00 to 12:00"),
    ],
)
def test_each_outcome_is_named(read, outcome, says):
    assert says in read(outcome)


def test_epanets_dissent_is_beside_the_verdict(read):
    second = {"feasible": False, "objectives": {}, "margins": [margin("node n2", 29.5)]}
    text = read(result(design() | {"reference": second}, confirmed_by="native"))
    assert "constants it is not feasible: node n2 has 29.5 m against 30 m" in text


def test_a_hair_short_does_not_read_as_met(read):
    text = read(result(design(margins=[margin("node n2", 29.997)]), status="none_found"))
    assert "29.997 m 30.000 m 0.003 m short" in text


def test_many_failures_of_one_constraint_do_not_hide_another(read):
    failures = [margin(f"node {n}", n) for n in range(25)] + [margin("node x", 1, 2, "rare")]
    text = read(result(design(margins=failures), status="none_found"))
    opening, appendix = text.split("Appendix")
    assert "Rare Node x" in opening
    assert "worst of 26 failures" in opening
    assert "Node 24" in appendix


def test_the_bill_is_in_the_files_units_with_totals(read):
    columns = {"action": ["build"] * 2, "diameter": [0.3048, 0.6096], "length": [304.8, 609.6]}
    bill = Sheet.of("Bill", columns, totals=["length"], diameter="diameter", length="length")
    # 70.34 m of water is 100 psi.
    best = design(margins=[margin("node n2", 70.3439)], tables={"bill": bill})
    text = read(result(best, units=Units("gpm", "psi")))
    assert "Action Diameter (in) Length (ft) build 12 1,000 build 24 2,000 Total 3,000" in text
    assert "100.00 psi" in text


def test_title_and_subtitle_can_be_set(read):
    assert "Phase 2 For the board" in read(
        result(design()), title="Phase 2", subtitle="For the board"
    )


def test_no_folder_of_the_authors_reaches_the_client(page):
    spec = {"problem": {"type": "pipe_sizing", "catalogue": "/home/someone/pipes.csv"}}
    text = page(result(design(), spec=spec, inputs={r"C:\Users\someone\town.inp": "ab"}))
    assert "pipes.csv" in text
    assert "someone" not in text


def test_the_page_refers_to_nothing_outside_itself(page, new_york):
    text = page(new_york)
    assert re.findall(r'(?:src|href)="([^"]*)"', text) == ["data:,"]
    assert not re.search(r"https?:|url\(|@import", text)


def test_a_stored_result_gives_the_same_report(new_york, tmp_path):
    new_york.save(tmp_path / "first")
    Result.load(tmp_path / "first").save(tmp_path / "again")
    first, again = ((tmp_path / name / "report.html").read_text() for name in ("first", "again"))
    assert "Bill of quantities" in first
    assert first == again


def test_the_default_report_loads_no_heavy_library(new_york, tmp_path):
    (tmp_path / "result.json").write_text(new_york.model_dump_json())
    program = (
        "import sys, pathlib, wdnopt_core, wdnopt_report\n"
        "assert 'jinja2' not in sys.modules\n"
        "folder = pathlib.Path(sys.argv[1])\n"
        "wdnopt_report.HtmlReport().write(wdnopt_core.Result.load(folder), folder)\n"
        "print(*{'jinja2', 'matplotlib', 'pandas', 'scipy', 'networkx'} & set(sys.modules))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True)
    assert loaded.split() == ["jinja2"]
