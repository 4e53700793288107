"""Tasks for the native engine, and EPANET's answers to them."""

import numpy as np

from networks import inp, network
from wdnopt_core import Levers, Loading, Settings, Task
from wdnopt_epanet import Epanet
from wdnopt_native import Native

MILLIMETRE = 1e-3
SCALES = (0.7, 1.0, 1.3, 1.7)


def sizing_task(net, loading=None, scales=SCALES, closable=False):
    """Every open pipe may be scaled; with `closable`, a last option closes those that can be."""
    links = net.links
    pipes = np.flatnonzero(links.is_pipe & links.is_open)
    diameter = links.diameter[pipes, None] * np.array([*scales, *[1.0] * closable])
    roughness = np.repeat(links.roughness[pipes, None], diameter.shape[1], axis=1)
    is_open = np.ones(diameter.shape, bool)
    if closable:
        is_open[:, -1] = links.kind[pipes] == 0
    return Task(net, Levers(pipes, diameter, roughness, is_open), loading or Loading.peak(net))


def designs(task, count, seed=0):
    pipes, options = task.levers.diameter.shape
    return Settings(np.random.default_rng(seed).integers(options, size=(count, pipes), dtype="i2"))


def solve(task, settings, evaluator=None):
    evaluator = evaluator or Native()
    assert evaluator.refusal(task) is None
    return evaluator.prepare(task).run(settings)


def as_it_stands(text):
    net = network(text)
    return Task(net, Levers(), Loading.peak(net))


def compare(task, settings, accuracy=1e-7, where=None):
    """Hold the engine to EPANET wherever EPANET finds a working network. Returns both answers."""
    ours, theirs = solve(task, settings), solve(task, settings, Epanet(accuracy=accuracy))
    works = workable(task, theirs, where)
    assert not ours.failed[works].any()
    np.testing.assert_allclose(ours.head[works], theirs.head[works], rtol=0, atol=MILLIMETRE)
    np.testing.assert_allclose(ours.flow[works], theirs.flow[works], rtol=1e-3, atol=5e-4)
    np.testing.assert_allclose(ours.leakage[works], theirs.leakage[works], rtol=1e-3, atol=1e-7)
    np.testing.assert_allclose(ours.pump_power[works], theirs.pump_power[works], rtol=1e-3, atol=1)
    return ours, theirs


def workable(task, hydraulics, where=None):
    nodes = task.network.nodes
    pressure = (hydraulics.head - nodes.elevation)[
        ..., nodes.is_junction if where is None else where
    ]
    return ~hydraulics.failed & (pressure.min(axis=(1, 2)) > 0)


def equipped_inp(seed, valves=("PRV", "PSV", "FCV", "TCV"), junctions=14, loops=7):
    """A looped network fed by a reservoir, a tank and pumps, with valves and check valves in it."""
    rng = np.random.default_rng(seed)
    ends = [(f"j{rng.integers(i)}", f"j{i}") for i in range(1, junctions)]
    ends += [[f"j{i}" for i in rng.choice(junctions, 2, replace=False)] for _ in range(loops)]
    ends += [("high", "j0"), ("tank", f"j{rng.integers(junctions)}")]
    nodes = [f"j{i} {rng.uniform(0, 20):.1f} {rng.uniform(1, 8):.2f}" for i in range(junctions)]
    settings = {"PRV": (30, 70), "PSV": (30, 70), "FCV": (2, 30), "TCV": (1, 200)}
    *valved, checked = rng.choice(len(ends) - 2, len(valves) + 1, replace=False)
    valve_lines = []
    for number, (kind, pipe) in enumerate(zip(valves, valved, strict=True)):
        # Each valve has nodes of its own, since EPANET lets few kinds share one.
        inlet, outlet, (start, end) = f"in{number}", f"out{number}", ends[pipe]
        nodes += [f"{inlet} 5 0", f"{outlet} 5 0"]
        ends[pipe] = (start, inlet)
        ends.append((outlet, end))
        setting, minor = rng.uniform(*settings[kind]), rng.choice([0, 3])
        valve_lines.append(f"v{number} {inlet} {outlet} 150 {kind} {setting:.1f} {minor}")
    pumps = rng.choice(["HEAD one", "HEAD three", "HEAD many", "POWER 8"], 2, replace=False)
    return inp(
        junctions=nodes,
        reservoirs=["high 85", "low 20"],
        tanks=[f"tank {rng.uniform(55, 80):.1f} {rng.choice([1, 3, 5])} 1 5 10 0"],
        pipes=[
            f"p{i} {start} {end} {rng.integers(100, 1200)} {rng.choice([150, 200, 300])} 120 0 "
            + ("CV" if i == checked else "Open")
            for i, (start, end) in enumerate(ends)
        ],
        valves=valve_lines,
        pumps=[
            f"pump{i} low j{rng.integers(junctions)} {pump} SPEED {rng.choice([0.9, 1, 1.1])}"
            for i, pump in enumerate(pumps)
        ],
        curves=[
            "one 25 50",
            *("three 0 70", "three 20 58", "three 45 20"),
            *("many 0 68", "many 10 66", "many 25 55", "many 50 15"),
            *("efficiency 0 10", "efficiency 20 80", "efficiency 50 55"),
        ],
        energy=["Pump pump0 Efficiency efficiency"],
    )
