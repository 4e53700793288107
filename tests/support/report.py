"""Results made by hand, and a headless browser to read their reports."""

import os
import shutil

import pytest
from selenium import webdriver

from wdnopt_core import HOUR, Result

QUIET = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--hide-scrollbars",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


def start_browser():
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver):
        pytest.skip("chromium and chromedriver are not on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in QUIET + ["--no-sandbox"] * as_root:
        options.add_argument(flag)
    # Given the driver's path, selenium downloads nothing and reports nothing.
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def set_screen(browser, width, height=900, sharpness=1):
    metrics = {"width": width, "height": height, "deviceScaleFactor": sharpness, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def network_map(xy, ends, node_ids=None, link_ids=None, **changes):
    """The first node is a reservoir. It has no file behind it, so cannot be exported."""
    return {
        "name": "town.inp",
        "title": "Town",
        "node_ids": node_ids or [f"n{i}" for i in range(len(xy))],
        "node_kinds": ["reservoir"] + ["junction"] * (len(xy) - 1),
        "xy": xy,
        "link_ids": link_ids or [f"p{i}" for i in range(len(ends))],
        "link_kinds": ["pipe"] * len(ends),
        "ends": ends,
        "vertices": {},
        "format": "inp",
        "data": "",
    } | changes


def square(**changes):
    """Four nodes, clockwise from the top left, and the four pipes between them."""
    corners = [(0, 100), (100, 100), (100, 0), (0, 0)]
    return network_map(corners, [(0, 1), (1, 2), (2, 3), (3, 0)], **changes)


def grid_ends(side):
    across = [(n, n + 1) for n in range(side * side) if (n + 1) % side]
    return across + [(n, n + side) for n in range(side * (side - 1))]


def margin(element, value, limit=30, constraint="min_pressure"):
    return {
        "constraint": constraint,
        "element": element,
        "value": value,
        "limit": limit,
        "spare": value - limit,
        "dimension": "pressure",
    }


def design(
    cost=1000.0,
    diameter=(0.3, 0.2, 0.1, 0.2),
    pressure=(0, 45, 31.5, 40),
    margins=(),
    objectives=(),
    nodes=(),
    links=(),
    **details,
):
    """`nodes` and `links` are further layers, of categories."""
    node_layers = {name: {"values": values} for name, values in dict(nodes).items()}
    link_layers = {name: {"values": values} for name, values in dict(links).items()}
    if pressure:
        node_layers["pressure"] = {"dimension": "pressure", "values": list(pressure)}
    if diameter:
        link_layers["diameter"] = {"dimension": "diameter", "values": list(diameter)}
    return {
        "feasible": all(each["spare"] >= 0 for each in margins),
        "objectives": {"cost": cost} | dict(objectives),
        "decisions": {},
        "margins": list(margins),
        "details": {"node_layers": node_layers, "link_layers": link_layers} | details,
    }


def result(*solutions, **changes):
    names = solutions[0]["objectives"] if solutions else ["cost"]
    fields = {
        "status": "feasible",
        "evaluations": 5000,
        "seconds": 1.5,
        "problem": "pipe_sizing",
        "evaluator": "epanet",
        "solver": "annealing",
        "confirmed_by": "epanet",
        "goals": [{"name": name, "sense": "min"} for name in names],
        "solutions": solutions,
        "network": square(),
        "seed": 1,
    }
    return Result.model_validate(fields | changes)


def front(*objectives):
    """Three designs, in which the top pipe is 100, 200 and 300 mm."""
    points = [
        design(
            1000.0 * size,
            diameter=(0.1 * size, 0.2, 0.1, 0.2),
            objectives={name: (place + 1) * 6 / size for place, name in enumerate(objectives)},
            margins=[margin("node n2", 30 + size)],
        )
        for size in (1, 2, 3)
    ]
    return result(*points, knee=1, hypervolume=0.5)


def schedule(pump="P1", tank="T1"):
    """From 18:00, in four periods of 6 h. The pump runs from midnight to noon."""
    times = [HOUR * hours for hours in (18, 24, 30, 36, 42)]
    panels = [
        {"title": "Tariff", "style": "steps", "series": {"price": [0.3, 0.1, 0.1, 0.2, 0.2]}},
        {"title": "Pumps", "style": "runs", "series": {pump: [0, 1, 1, 0, 0]}},
        {"title": "Levels", "style": "lines", "series": {tank: [3, 1, 2, 4, 3]}},
    ]
    panels[-1]["dimension"] = "length"
    timelines = [panel | {"times": times} for panel in panels]
    day = design(80.0, diameter=None, pressure=None, timelines=timelines)
    before = design(100.0, diameter=None, pressure=None)
    return result(day, problem="tank_schedule", network=None, baseline=before, confirmed_by=None)
