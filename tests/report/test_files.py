"""Plots, the workbook and GeoJSON, read back with other libraries."""

import csv
import json
from xml.etree import ElementTree

import openpyxl
import pytest
from matplotlib.image import imread

from networks import replay
from report import design, front, margin, result, schedule, square
from wdnopt_core import Sheet, run
from wdnopt_report import GeoJson, Plots, Workbook

NASTY = ["=A1", "#N/A", "010", "<b>水厂</b>", "_$x^$", "+1"]


def svg_texts(path):
    return {each.text for each in ElementTree.parse(path).iterfind(".//{*}text")}


def features(result, folder, **options):
    GeoJson(**options).write(result, folder)
    collection = json.loads((folder / "network.geojson").read_text("utf-8"))
    by_id = {(f["geometry"]["type"], f["properties"]["id"]): f for f in collection["features"]}
    return collection, by_id


def test_a_spec_asks_for_every_reporter(specs, tmp_path):
    reporters = ["html", "xlsx", "geojson", {"type": "plots", "dpi": 50}]
    budget = {"evaluations": 500}
    run(specs / "two_loop.yaml", tmp_path, reporters=reporters, budget=budget, evaluator="epanet")
    assert {"report.html", "report.xlsx", "network.geojson"} < {p.name for p in tmp_path.iterdir()}
    image = imread(tmp_path / "plots" / "map_diameter.png")
    assert image.shape[1] == 400
    assert image.std() > 0.02


@pytest.mark.parametrize(
    ("outcome", "file", "says"),
    [
        (front("leakage", "energy"), "front.svg", {"Cost", "Leakage", "Best compromise (1)"}),
        (schedule(*NASTY[3:5]), "timelines.svg", {"Tariff", "Levels (m)", "18:00", *NASTY[3:5]}),
        (
            result(
                design(margins=[margin("node n2", 9)], links={"device": ["meter", *[None] * 3]})
            ),
            "map_diameter.svg",
            {"Diameter (mm)", "100", "300", "Meter", "Fails", "n2"},
        ),
    ],
)
def test_plots_as_svg(outcome, file, says, tmp_path):
    Plots(format="svg").write(outcome, tmp_path)
    assert says <= svg_texts(tmp_path / "plots" / file)


@pytest.mark.parametrize("network", [None, square()])
def test_a_result_with_no_design_troubles_no_reporter(network, tmp_path):
    for reporter in (Plots(), Workbook(), GeoJson()):
        reporter.write(result(status="infeasible", network=network), tmp_path)
    assert (tmp_path / "network.geojson").exists() == (network is not None)
    assert openpyxl.load_workbook(tmp_path / "report.xlsx").sheetnames == ["Summary"]


def test_the_workbook_holds_epanets_figures_as_numbers(new_york, tmp_path):
    Workbook().write(new_york, tmp_path)
    header, *rows = openpyxl.load_workbook(tmp_path / "report.xlsx")["Nodes"].values
    heads = {row[0]: row[header.index("Head (ft)")] for row in rows}
    expected = {node: head[0] for node, head in replay(new_york.network_bytes()).head.items()}
    assert heads == pytest.approx(expected, abs=0.01)


def test_ids_and_titles_stay_text_in_the_workbook(tmp_path):
    titles = ["=[a/b]: " + "long " * 9] * 2 + ["summary"]
    columns = {"=SUM(1)": [*NASTY, "bell\x07"]}
    tables = {f"t{n}": Sheet.of(title, columns) for n, title in enumerate(titles)}
    Workbook().write(result(design(tables=tables), network=square(title="=1+1")), tmp_path)
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert len({name.lower() for name in book.sheetnames if len(name) <= 31}) == 4
    assert book["Summary"]["A1"].value == "=1+1"
    assert [cell.value for cell in book.worksheets[1]["A"]] == ["=SUM(1)", *NASTY, "bell\ufffd"]
    assert {cell.data_type for tab in book for cell in tab["A"] if cell.value} == {"s"}


def test_ids_stay_text_in_csv(tmp_path):
    tables = {"works": Sheet.of("Works", {"id": ["=A1", "<b>水</b>", "@x"]})}
    result(design(tables=tables), network=None).save(tmp_path)
    with (tmp_path / "works.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [["id"], ["'=A1"], ["<b>水</b>"], ["'@x"]]


def test_geojson_holds_the_exported_network(new_york, tmp_path):
    _, found = features(new_york, tmp_path)
    state = replay(new_york.network_bytes())
    links = {name: f["properties"] for (kind, name), f in found.items() if kind == "LineString"}
    assert {name: link["diameter_in"] for name, link in links.items()} == pytest.approx(
        {name: sizes[0] for name, sizes in state.diameter.items()}
    )
    node = found["Point", "19"]["properties"]
    assert node["pressure_psi"] == pytest.approx(state.pressure["19"][0], abs=0.01)
    assert (node["before_fails"], node["fails"]) == (True, False)


def test_geojson_keeps_coordinates_and_bends(tmp_path):
    outcome = result(design(), network=square(vertices={0: [(50, 120)]}))
    collection, found = features(outcome, tmp_path, epsg=27700)
    assert found["LineString", "p0"]["geometry"]["coordinates"] == [[0, 100], [50, 120], [100, 100]]
    assert collection["crs"]["properties"]["name"] == "urn:ogc:def:crs:EPSG::27700"


def test_a_schematic_layout_claims_no_place_on_earth(tmp_path):
    outcome = result(design(), network=square() | {"xy": [None] * 4})
    collection, found = features(outcome, tmp_path, epsg=27700)
    assert "crs" not in collection
    assert all(feature["properties"]["schematic"] for feature in found.values())


def test_a_result_gives_frames_and_shows_itself_in_a_notebook(new_york):
    bill = new_york.table("bill_of_quantities")
    assert bill["cost"].sum() == pytest.approx(new_york.best.objectives["cost"])
    assert "length_ft" in bill
    assert "&lt;b&gt;" in result(design(notes=["<b>"]))._repr_html_()


def test_a_duplicate_follows_the_course_of_its_pipe(tmp_path):
    ends = [(0, 1), (1, 2), (2, 3), (0, 1)]
    network = square() | {"ends": ends, "vertices": {0: [(50, 120)]}, "added_links": [3]}
    outcome = result(design(links={"diameter": [0.1] * 4}), network=network)
    line = features(outcome, tmp_path)[1]["LineString", network["link_ids"][3]]
    assert line["geometry"]["coordinates"] == [[0, 100], [50, 120], [100, 100]]
