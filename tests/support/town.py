"""A small town in which every kind of lever is decided."""

import numpy as np

from networks import inp
from wdnopt_core import Levers, Settings

OPEN, CLOSED = Settings.OPEN, Settings.CLOSED
OPTIONAL = ("twin", "back", "two", "fcv")
HEADS = (((0.03, 55.0),), ((0.0, 70.0), (0.03, 55.0), (0.06, 20.0)), ((0.0, 65.0), (0.07, 25.0)))
EFFICIENCIES = ((), ((0.03, 0.6),), ((0.01, 0.5), (0.05, 0.8)))


def town(rng, is_metric, pressure):
    """Two pumps, two tanks and three valves, with random sizes and loops."""
    m, mm, q = (1, 1, 1) if is_metric else (1 / 0.3048, 1 / 25.4, 15.85)
    p = {"PSI": 1.42, "KPA": 9.8, "METERS": 1, "BAR": 0.098, "FEET": 3.28}[pressure]

    def pipe(name, start, end, extra=""):
        size = rng.choice([150, 200, 250]) * mm
        return f"{name} {start} {end} {rng.integers(200, 900) * m:.0f} {size:.1f} 120 {extra}"

    loops = [pipe(f"loop{i}", *rng.choice(list("abcd"), 2, replace=False)) for i in range(2)]
    return inp(
        junctions=[
            f"{j} {rng.uniform(0, 5) * m:.1f} {rng.uniform(2, 6) * q:.1f} day" for j in "abcdef"
        ],
        reservoirs=[f"r {2 * m}"],
        tanks=[
            f"t {40 * m:.1f} {4 * m:.1f} {0.5 * m:.1f} {9 * m:.1f} {25 * m:.1f} 50",
            f"u {40 * m:.1f} {4 * m:.1f} 0 {9 * m:.1f} 1 0 shape",
        ],
        pipes=[
            *(pipe(start + end, start, end) for start, end in ("ab", "bc", "cd", "bt", "du")),
            *(pipe("twin", "a", "b"), pipe("back", "a", "c", "0 CV"), *loops),
            f"ef e f {900 * m:.0f} {80 * mm:.1f} 120",
            f"df d f {2000 * m:.0f} {80 * mm:.1f} 120",
        ],
        pumps=["one r a HEAD lift", "two r a HEAD lift PATTERN speed"],
        valves=[
            f"prv c e {150 * mm} PRV {25 * p}",
            f"fcv a d {150 * mm} FCV {3 * q}",
            f"tcv b d {100 * mm} TCV 20",
        ],
        curves=[
            f"lift {25 * q} {48 * m}",
            "shape 0 0",
            f"shape {6 * m} {3000 * m**3}",
            f"shape {12 * m} {8000 * m**3}",
        ],
        patterns=["day " + " ".join(f"{x:.2f}" for x in rng.uniform(0.5, 1.5, 4)), "speed 1 0.9"],
        controls=[
            f"LINK one CLOSED IF NODE t ABOVE {4.2 * m}",
            f"LINK one OPEN IF NODE t BELOW {3.5 * m}",
            "LINK ab CLOSED AT TIME 1 DISABLED",
            f"LINK prv {20 * p} AT TIME 2",
            f"LINK fcv {4 * q} AT CLOCKTIME 3 AM",
            "LINK twin OPEN AT TIME 3",
            f"LINK tcv 50 IF NODE b ABOVE {42 * p}",
            "LINK two 1.1 AT TIME 4",
        ],
        rules=[
            *["RULE off", "IF SYSTEM TIME > 1", "THEN PIPE bc STATUS IS CLOSED", "DISABLED"],
            *["RULE late", "IF SYSTEM TIME >= 5", f"OR TANK u LEVEL ABOVE {4.1 * m}"],
            *[f"AND JUNCTION a PRESSURE > {30 * p}", f"THEN VALVE prv SETTING IS {30 * p}"],
            *[f"AND VALVE fcv SETTING IS {2 * q}", "ELSE PIPE twin STATUS IS OPEN"],
        ],
        times=["Duration 6:00"],
        options=[f"Units {'LPS' if is_metric else 'GPM'}", f"Pressure {pressure}", "Accuracy 1e-5"],
    )


def levers_for(read):
    links = read.links
    return Levers(
        pipes=links.indices(["bc", "twin"]),
        diameter=np.tile([0.1, 0.3, 0.2], (2, 1)),
        roughness=np.tile([100.0, 140.0, 120.0], (2, 1)),
        is_open=np.array([[True] * 3, [True, True, False]]),
        controls=np.arange(6),
        links=links.indices(["one", "prv", "fcv", "tcv"]),
        optional=links.indices(OPTIONAL),
        tanks=read.nodes.indices("tu"),
        pumps=links.indices(["one", "two"]),
        head_curves=(HEADS, HEADS),
        efficiency_curves=(EFFICIENCIES, EFFICIENCIES),
        premises=np.array([[0, 0], [0, 1], [0, 2]]),
        actions=np.array([[0, 0], [0, 1], [0, 2]]),
    )


def random_settings(rng, count):
    def between(*ranges):
        return rng.uniform(*np.transpose(ranges), (count, len(ranges)))

    def setting(*ranges):
        numbers = between(*ranges)
        return np.choose(rng.choice([0, 0, 1, 2], numbers.shape), [numbers, OPEN, CLOSED])

    speed, head, flow, loss, pipe = (0.9, 1.2), (15, 30), (0.001, 0.005), (5, 90), (1, 1)
    hours = (0, 5 * 3600)
    arrays = {
        "control_setting": setting(speed, speed, head, flow, pipe, loss),
        "control_threshold": between((4, 5), (3, 4), hours, hours, hours, (38, 48)).round(),
        "link_setting": setting(speed, head, flow, loss),
        "is_built": rng.random((count, 4)) < 0.6,
        "tank_diameter": between((20, 30), (20, 30)),
        "tank_initial_level": between((3.5, 4.5), (3.5, 4.5)),
        "tank_min_level": between((0, 1), (0, 1)),
        "tank_max_level": between((8, 11), (8, 11)),
        "tank_elevation": between((39, 41), (39, 41)),
        "pump_option": rng.integers(3, size=(count, 2), dtype=np.int16),
        "premise_value": between(hours, (3.5, 4.5), (35, 45)),
        "action_setting": setting(head, flow, pipe),
    }
    kept = {name: array for name, array in arrays.items() if rng.random() < 0.7}
    return Settings(rng.integers(3, size=(count, 2), dtype=np.int16), **kept)
