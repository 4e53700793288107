"""The page in headless Chromium, used as a reader would use it."""

import base64

import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin

from report import design, front, grid_ends, margin, network_map, result, schedule, square
from wdnopt_core import Sheet

RED = [198, 40, 40]
NASTY = ["<b>x</b>", "</script><script>document.title='run'</script>", "=A1", "水厂<!--\"'&amp;"]

PIXELS = """
const canvas = document.querySelector(".frame canvas");
const frames = new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
return frames.then(() => {
  const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const found = [];
  for (let n = 0; n < data.length; n += 4)
    if (data[n + 3] > 200 && arguments[0].every((value, c) => Math.abs(data[n + c] - value) < 4))
      found.push([(n / 4) % width, Math.floor(n / 4 / width)]);
  const mean = (axis) => found.reduce((sum, place) => sum + place[axis], 0) / found.length;
  return found.length ? [mean(0) - width / 2, mean(1) - canvas.height / 2] : null;
});
"""


def one(page, selector):
    return page.find_element("css selector", selector)


def texts(page, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
    return page.execute_script(script, selector)


def press(page, label):
    page.find_element(
        "xpath", f"(//button | //*[@role='button'])[normalize-space()='{label}']"
    ).click()


def where(page, colour):
    """The middle of the pixels of a colour, from the middle of the map; None if there are none."""
    return page.execute_script(PIXELS, colour)


def legend_colour(page, label):
    swatch = page.find_element("xpath", f"//*[@id='legend']/span[.='{label}']/i")
    return [int(n) for n in swatch.value_of_css_property("background-color")[5:].split(",")[:3]]


def hover(page, place):
    pointer = ActionChains(page, duration=0)
    pointer.move_to_element_with_offset(one(page, ".frame canvas"), *map(round, place)).perform()
    return one(page, "#tip").text


def look_up(page, name):
    one(page, "#find").clear()
    one(page, "#find").send_keys(name)
    return one(page, "#tip").text


def test_pipes_have_the_legends_colours_with_north_up(visit):
    page = visit(result(design()))
    top, bottom = (where(page, legend_colour(page, size)) for size in ("300", "100"))
    assert top[1] < -100 < 100 < bottom[1]
    assert hover(page, top) == "Pipe p0\nDiameter 300 mm"
    assert hover(page, bottom) == "Pipe p2\nDiameter 100 mm"
    assert hover(page, (0, 0)) == ""


def test_before_and_after_and_failures(visit):
    today = design(diameter=[0.1] * 4, pressure=(0, 45, 12, 40), margins=[margin("node n2", 12)])
    page = visit(result(design(), baseline=today))
    assert where(page, RED) is None
    assert look_up(page, "n2") == "Junction n2\nPressure 31.5 m (before: 12)"
    press(page, "Before")
    press(page, "Pressure")
    ring = where(page, RED)
    assert min(ring) > 100
    assert hover(page, ring) == "Junction n2\nPressure 12 m\nFails"
    assert texts(page, "#legend b") == ["Pressure (m)"]


def test_zoom_drag_and_fit(visit):
    page = visit(result(design(margins=[margin("link p1", 1)]), status="none_found"))
    canvas, (x, y) = one(page, ".frame canvas"), where(page, RED)
    press(page, "+")
    assert where(page, RED) == pytest.approx([2 * x, y], abs=3)
    ActionChains(page, duration=0).drag_and_drop_by_offset(canvas, -50, 20).perform()
    assert where(page, RED) == pytest.approx([2 * x - 50, y + 20], abs=3)
    press(page, "Fit")
    assert where(page, RED) == pytest.approx([x, y], abs=1)

    canvas.click()
    ActionChains(page).scroll_from_origin(ScrollOrigin(canvas, 0, 0), 0, -120).perform()
    assert where(page, RED)[0] > 1.2 * x


def test_two_fingers_zoom(visit):
    page = visit(result(design(margins=[margin("link p1", 1)]), status="none_found"))
    box, (x, _) = one(page, ".frame canvas").rect, where(page, RED)
    middle = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
    for kind, apart in (("touchStart", 60), ("touchMove", 90), ("touchMove", 120), ("touchEnd", 0)):
        fingers = [middle, middle | {"x": middle["x"] + apart}] if apart else []
        page.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert where(page, RED)[0] == pytest.approx(2 * x, abs=5)


def test_districts_show_their_meters_and_valves(visit):
    plan = design(
        diameter=(0.3, 0.2, None, 0.2),
        nodes={"district": [None, "D10", "D10", "D2"]},
        links={"district": [None, "D10", None, None], "device": ["meter", None, "valve", "meter"]},
    )
    page = visit(result(plan, problem="districts"))
    assert texts(page, "#legend > *") == [
        "District", "D2", "D10", "Valve", "Meter", "Reservoir", "Closed",
    ]  # fmt: skip
    assert where(page, legend_colour(page, "D10"))[0] > 100
    assert look_up(page, "p2") == "Pipe p2\nDevice valve\nClosed"


@pytest.mark.parametrize("objectives", [["leakage"], ["leakage", "energy", "age"]])
def test_choosing_a_point_of_a_front_shows_that_design(visit, objectives):
    page = visit(front(*objectives))
    assert len(texts(page, ".front figure")) == len(objectives)
    assert "200 mm" in look_up(page, "p0")
    ActionChains(page, duration=0).click(
        page.find_elements("css selector", ".design")[-1]
    ).perform()
    facts = texts(page, "#design-facts dd")
    assert (facts[0], facts[1], facts[-1]) == ("3,000", "2", "3\xa0m to spare")
    assert one(page, "#export").text == "wdnopt export result.json --point 2 --out design-2.inp"
    assert "300 mm" in look_up(page, "p0")
    press(page, "Best compromise")
    assert one(page, "#design-name").text == "Design 1, the best compromise"


def test_pumps_run_where_the_clock_says(visit):
    page = visit(schedule())
    plot, bar = one(page, ".timeline figure:nth-child(2) .plot").rect, one(page, ".bar").rect
    assert (bar["x"] - plot["x"]) / plot["width"] == pytest.approx(6 / 24, abs=0.005)
    assert bar["width"] / plot["width"] == pytest.approx(12 / 24, abs=0.005)
    shades = page.find_elements("css selector", ".timeline figure:last-child .shade")
    assert [float(shade.get_attribute("opacity")) for shade in shades] == [1, 0.5]


def test_ids_and_titles_stay_text(visit):
    table = Sheet.of(NASTY[0], {NASTY[1]: NASTY * 60})
    best = design(
        margins=[margin(f"node {NASTY[1]}", 31)],
        nodes={NASTY[0]: NASTY},
        links={"device": NASTY},
        tables={"works": table},
        notes=NASTY,
        timelines=schedule(NASTY[0], NASTY[1]).best.details.timelines,
    )
    network = square(node_ids=NASTY, link_ids=NASTY, title=NASTY[1])
    page = visit(result(best, network=network), subtitle=NASTY[0])
    assert page.title == one(page, "h1").text == NASTY[1]
    assert texts(page, "#notes li") == NASTY
    for name in (NASTY[0], NASTY[3]):
        assert look_up(page, name).splitlines()[0].endswith(f" {name}")
    one(page, "summary").click()
    press(page, "Show more")
    assert texts(page, "details td") == NASTY * 60
    assert "x" not in texts(page, "b")


def test_fifteen_thousand_links_without_coordinates(visit):
    ends, count = grid_ends(88), 88 * 88
    pipes = Sheet.of("Pipes", {"id": [f"p{n}" for n in range(len(ends))], "n": range(len(ends))})
    best = design(
        diameter=[0.1] * len(ends),
        pressure=[20 + n / 200 for n in range(count)],
        margins=[margin("node n4000", 10)],
        tables={"pipes": pipes},
    )
    page = visit(result(best, network=network_map([None] * count, ends), status="none_found"))
    assert len(ends) > 15_000
    assert page.execute_script("return document.querySelectorAll('*').length") < 2000
    assert look_up(page, "n4000") == "Junction n4000\nPressure 40 m\nFails"
    assert where(page, RED) == pytest.approx([0, 0], abs=2)
    ActionChains(page, duration=0).drag_and_drop_by_offset(one(page, "canvas"), 40, 30).perform()
    assert where(page, RED) == pytest.approx([40, 30], abs=2)

    one(page, "summary").click()
    press(page, "N")
    press(page, "N")
    assert texts(page, "details td")[:2] == ["p15311", "15,311"]
    one(page, "details input").send_keys("p14999")
    assert texts(page, "details td") == ["p14999", "14,999"]


def test_nothing_spills_over_a_phones_edge(visit, new_york):
    for outcome in (new_york, front("leakage", "energy"), schedule(), result(status="infeasible")):
        page = visit(outcome, width=360)
        page.execute_script("document.querySelectorAll('details').forEach((d) => (d.open = true))")
        assert page.execute_script("return document.documentElement.scrollWidth") == 360


def test_print_has_every_layer_before_and_after(visit, new_york):
    page = visit(new_york)
    printed = base64.b64decode(page.execute_cdp_cmd("Page.printToPDF", {})["data"])
    assert texts(page, "#plates .pair b") == [
        "Action",
        *(
            f"{layer}, {when}"
            for layer in ("Diameter", "Pressure", "Velocity")
            for when in ("before", "after")
        ),
    ]
    assert 4 <= printed.count(b"/Type /Page\n") <= 8
    pictures = "return [...document.querySelectorAll('.pair canvas')].map((c) => c.toDataURL())"
    assert len(set(page.execute_script(pictures))) == 7


def test_the_map_steps_through_the_phases(visit):
    stages = {"year 0": design(diameter=[0.1] * 4), "year 10": design()}
    page = visit(result(design() | {"stages": stages}))
    assert texts(page, "#stages [aria-pressed=true]") == ["Year 10"]
    widest = legend_colour(page, "300")
    assert where(page, widest)
    press(page, "Year 0")
    assert where(page, widest) is None
