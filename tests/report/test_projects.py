"""A plan of works, as its client reads it."""

import json

import pytest

from networks import inp
from report import design, front, margin, result
from studies import sizing
from wdnopt_core import Sheet, Units, run
from wdnopt_report import GeoJson

TEXTS = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent.trim())"
WRITTEN = """
const [written, plain] = [[], CanvasRenderingContext2D.prototype.fillText];
CanvasRenderingContext2D.prototype.fillText = function (text, x) { written.push([text, x]); };
dispatchEvent(new Event("beforeprint"));
CanvasRenderingContext2D.prototype.fillText = plain;
return written;
"""


def texts(page, selector):
    return [text.replace("\xa0", " ") for text in page.execute_script(TEXTS, selector)]


def look_up(page, name):
    page.find_element("id", "find").clear()
    page.find_element("id", "find").send_keys(name)
    return page.find_element("id", "tip").text


@pytest.fixture(scope="module")
def town():
    """A tank feeds two streets, drawn at 10 m a unit. The demand doubles in the second hour."""
    text = inp(
        junctions=["a 0 0", "b 0 6 day", "c 0 6 day"],
        tanks=["t 40 4 1 5 20 0"],
        pipes=["ta t a 1000 300 130", "ab a b 1234 100 130", "ac t c 1000 100 130"],
        patterns=["day 1 2 1"],
        coordinates=["t 0 0", "a 100 0", "b 223.4 0", "c 0 100"],
        times=["DURATION 2"],
    )
    problem = {
        "works": [{"pipes": "all", "actions": ["leave", "duplicate"]}],
        "projects": {"fixed_cost": 1000},
        "never": "ta",
    }
    spec = sizing(text, "30 m", problem)
    spec["constraints"].append({"type": "max_water_age", "value": "100 h"})
    return run(spec, currency="EUR")


def test_it_leads_with_the_projects_numbered_on_a_map_with_a_scale(visit, town):
    page = visit(town)
    assert texts(page, "h2")[:2] == ["Where the projects are", "The projects"]
    assert texts(page, "#projects tbody td:nth-child(5)") == ["25,700", "21,000"]
    assert texts(page, "#answer .headline .value")[0] == "46,700 EUR"
    written = page.execute_script(WRITTEN)
    at = dict(reversed(written))
    assert at["2"] < at["1"]
    # The bar starts 12 pixels in, and its text is at its middle. The streets span 2,234 m.
    (bar,) = {text for text, _ in written[:8] if text.endswith(" m")}
    metres_a_pixel = float(bar[:-2].replace(",", "")) / (2 * (at[bar] - 12))
    assert 2234 / 840 < metres_a_pixel < 2234 / 600
    assert len(texts(page, "#plates figure")) == 1


def test_the_slider_shows_each_hour_and_each_tank_has_a_chart(visit, town):
    page = visit(town)
    assert texts(page, "#hours output") == ["The worst of the run"]
    pressures = []
    for hour in range(2):
        page.find_element("id", "hour").send_keys("\ue014")
        assert texts(page, "#hours output") == [f"Time {hour}:00"]
        pressures.append(float(look_up(page, "c").split("Pressure ")[1].split()[0]))
    # Two equal pipes share the flow.
    lost = [10.6668 * 1000 * flow**1.852 / (130**1.852 * 0.1**4.871) for flow in (0.003, 0.006)]
    fall = 0.012 * 3600 / 314.16
    assert pressures == pytest.approx([44 - lost[0], 44 - fall - lost[1]], abs=0.02)
    assert "Water age" in texts(page, "#layers button")
    assert texts(page, "#timelines figcaption b") == ["Level in tank t (m)"]


def test_geojson_has_each_works_project_and_cost(town, tmp_path):
    GeoJson().write(town, tmp_path)
    features = json.loads((tmp_path / "network.geojson").read_text())["features"]
    works = (each["properties"] for each in features if each["properties"]["cost"])
    found = {each["id"]: (each["project"], each["cost"]) for each in works}
    assert found == {"ab_dup": ("1", 1234 * 20), "ac_dup": ("2", 1000 * 20)}


def test_advice_goes_to_the_appendix(visit):
    caution = {"kind": "tank_empties", "text": "Tank T runs empty. Add `min_tank_level`."}
    notes = ["`front_size` does nothing here.", "Pipe p0 stays closed."]
    page = visit(result(design(margins=[margin("node n2", 31)]), cautions=[caution], notes=notes))
    assert texts(page, ".cautions li") == ["Caution. Tank T runs empty."]
    assert texts(page, "#notes li") == ["Pipe p0 stays closed."]
    assert texts(page, "#appendix-title ~ #advice li") == [
        "Tank T runs empty. Add min_tank_level.",
        "front_size does nothing here.",
    ]


def test_a_present_value_is_called_one_and_us_volumes_are_in_gallons(visit):
    tanks = Sheet.of("Tanks", {"volume": [3785.411784]}, volume="volume")
    goals = [{"name": "cost", "sense": "min", "dimension": "money"}]
    best = design(1_234_567.0, tables={"tanks": tanks})
    page = visit(result(best, goals=goals, spec={"discount_rate": 0.04}, units=Units("gpm", "psi")))
    assert texts(page, ".headline dd") == ["1,230,000", "present value, at 4% a year"]
    assert texts(page, ".sheet th, .sheet td") == ["Volume (gal)", "1,000,000"]


def test_a_front_shows_its_cheapest_design_beside_the_knee(visit):
    plain = front("leakage")
    cost = plain.goals[0].model_copy(update={"dimension": "money"})
    page = visit(plain.model_copy(update={"goals": [cost, plain.goals[1]]}))
    assert texts(page, ".headline:last-child > *") == [
        "Cheapest that meets the limits",
        "1,000",
        "design 0, with leakage 6",
    ]
    page.find_element("id", "cheapest").click()
    assert texts(page, "#design-name") == ["Design 0"]


def test_the_map_shows_each_alternative(visit):
    page = visit(result(design(), design(1100.0, diameter=(0.25, 0.2, 0.1, 0.2))))
    page.find_element("css selector", "#alternatives [value='1']").click()
    assert "250 mm" in look_up(page, "p0")
