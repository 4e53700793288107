"""Networks of pipes, held to EPANET, to published tables and to hand calculations."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from native_tasks import MILLIMETRE, as_it_stands, compare, designs, sizing_task, solve
from networks import ROOT, SPECS, inp, network, random_inp, replay
from wdnopt_core import Case, Levers, Loading, Settings, Task
from wdnopt_epanet import read_inp
from wdnopt_native import HazenWilliams, Native

FORMULAS = ["H-W", "D-W", "C-M"]
SEEDS = st.integers(0, 10**6)


@pytest.mark.parametrize("formula", FORMULAS)
@given(SEEDS, st.integers(2, 25), st.integers(0, 20), st.integers(1, 3), st.booleans())
def test_random_networks_agree_with_epanet(formula, seed, junctions, loops, sources, minor):
    task = sizing_task(network(random_inp(seed, junctions, loops, sources, formula, minor)))
    ours, _ = compare(task, designs(task, 5, seed))
    assert ours.converged.all()


@given(SEEDS, st.sampled_from(FORMULAS), st.integers(0, 14))
def test_closed_pipes_cut_off_what_they_do_in_epanet(seed, formula, loops):
    task = sizing_task(network(random_inp(seed, 10, loops, 2, formula)), closable=True)
    settings = designs(task, 12, seed)
    ours, theirs = compare(task, settings)
    assert ours.converged.all()
    assert ours.unserved == pytest.approx(theirs.unserved)
    assert not ours.flow[:, 0][settings.pipe_option == 4].any()


@pytest.mark.parametrize("reynolds", [500, 1990, 2100, 3000, 3900, 4100, 1e5])
def test_darcy_weisbach_in_every_regime(reynolds):
    litres = reynolds * np.pi * 0.02 * 1.022e-6 / 4 * 1000
    text = inp(
        junctions=[f"j 0 {litres}"],
        reservoirs=["r 50"],
        pipes=["p r j 2000 20 0.05"],
        options=["Units LPS", "Headloss D-W"],
    )
    task, expected = as_it_stands(text), 50 - replay(text, 1e-8).head["j"][0]
    assert 50 - solve(task, Settings.unchanged()).head[0, 0, 0] == pytest.approx(expected, 1e-6)
    by_formula = task.network.head_loss.loss(litres / 1000, 2000, 0.02, 5e-5)
    assert by_formula == pytest.approx(expected, 1e-6)


def _column(path):
    with path.open() as file:
        return {name: float(value) for name, value, *_ in list(csv.reader(file))[1:]}


@pytest.mark.parametrize("name", ["two_loop", "hanoi", "r9"])
def test_published_pressures(name):
    net = read_inp(SPECS / "networks" / f"{name}.inp")
    diameters = _column(ROOT / "tests" / "data" / f"{name}_published_diameters.csv")
    pressures = _column(ROOT / "tests" / "data" / f"{name}_published_pressures.csv")
    pipes = net.links.indices(diameters)
    sizes = np.array([*diameters.values()])[:, None] / 1000
    # R9's pipes up to 250 mm are of PVC.
    roughness = np.where((sizes <= 0.25) & (name == "r9"), 145.0, 130.0)
    levers = Levers(pipes, sizes, roughness, sizes > 0)
    task = Task(net, levers, Loading.peak(net))
    own = Native(hazen_williams=HazenWilliams(coefficient=10.674))
    found = solve(task, designs(task, 1), own).head[0, 0] - net.nodes.elevation
    assert found[net.nodes.indices(pressures)] == pytest.approx([*pressures.values()], abs=0.01)


def test_own_constants_by_hand():
    task = as_it_stands(inp(junctions=["j 0 50"], reservoirs=["r 50"], pipes=["p r j 800 200 110"]))
    constants = {"coefficient": "10.5", "flow_exponent": "1.85", "diameter_exponent": "4.87"}
    head = solve(task, Settings.unchanged(), Native(hazen_williams=constants)).head[0, 0, 0]
    assert 50 - head == pytest.approx(10.5 * 800 * (0.05 / 110) ** 1.85 / 0.2**4.87, 1e-7)


def test_a_placeholder_diameter_carries_nothing():
    pipes = ["a r j 500 200 120", "b r k 500 0.0001 120", "c k j 500 150 120", "d r j 9 0.0001 120"]
    text = inp(junctions=["j 0 20", "k 0 7"], reservoirs=["r 50"], pipes=pipes)
    ours, _ = compare(as_it_stands(text), Settings.unchanged())
    assert ours.flow[0, 0] == pytest.approx([0.027, 0, -0.007, 0], abs=1e-7)


@pytest.mark.parametrize(("demand", "unserved"), [(0, 0), (10, 0.25)])
def test_an_isolated_loop_keeps_finite_heads(demand, unserved):
    loop = ["c k l 90 150 120", "d l m 90 150 120", "e m k 90 150 120"]
    text = inp(
        junctions=["j 0 30", "k 0 0", f"l 0 {demand}", "m 0 0"],
        reservoirs=["r 50"],
        pipes=["a r j 500 200 120", "b j k 500 200 120 0 Closed", *loop],
    )
    ours = solve(as_it_stands(text), Settings.unchanged())
    assert np.isfinite(ours.head).all()
    assert ours.converged[0]
    assert ours.unserved[0] == pytest.approx(unserved)


def test_an_island_is_unserved_even_if_it_balances():
    text = inp(
        junctions=["j 0 20", "k 0 10", "l 0 -10"],
        reservoirs=["r 50"],
        pipes=["a r j 500 200 120", "b k l 500 200 120"],
    )
    assert solve(as_it_stands(text), Settings.unchanged()).unserved[0] == pytest.approx(0.5)


def test_no_demand_leaves_the_static_head():
    net = network(random_inp(3, 12, 8))
    still = replace(Case.at(net), demand=np.zeros(len(net.nodes)))
    task = sizing_task(net, Loading((still,)))
    ours = solve(task, designs(task, 4))
    assert not ours.failed.any()
    assert ours.head == pytest.approx(np.full(ours.head.shape, net.nodes.elevation[-1]), abs=1e-6)


@given(SEEDS)
def test_loading_cases(seed):
    net = network(random_inp(seed, 10, 8, 2))
    base = Case.at(net)
    out = np.arange(len(net.links)) == seed % len(net.links)
    cases = (
        base,
        replace(base, demand=1.4 * base.demand, head=base.head + np.arange(len(net.nodes))),
        replace(base, is_open=~out, out_of_service=out),
    )
    task = sizing_task(net, Loading(cases))
    ours, theirs = compare(task, designs(task, 3, seed))
    assert ours.unserved == pytest.approx(theirs.unserved)
    assert ours.duration == pytest.approx(theirs.duration)
    assert ours.demand == pytest.approx(theirs.demand)


@pytest.mark.parametrize(
    "times",
    [
        ["Duration 6:00"],
        ["Duration 5:00", "Hydraulic Timestep 0:25", "Pattern Timestep 1:30"],
        ["Duration 4:10", "Pattern Timestep 2:00", "Pattern Start 0:40", "Report Timestep 0:45"],
    ],
)
def test_an_extended_period_without_tanks_takes_epanets_steps(times):
    text = inp(
        junctions=["j 0 20 day", "k 5 12"],
        reservoirs=["r 50 tide"],
        pipes=["a r j 500 200 120", "b r k 700 150 120", "c k j 500 150 120"],
        patterns=["day 0.5 1.5 1 0.5", "tide 1 1.1 1 1"],
        times=times,
    )
    task = sizing_task(network(text), Loading())
    ours, theirs = compare(task, designs(task, 3))
    assert ours.time.tolist() == theirs.time.tolist()
    assert ours.duration.tolist() == theirs.duration.tolist()
    assert ours.demand == pytest.approx(theirs.demand)


def test_us_units_agree_with_the_bare_toolkit():
    net = read_inp(path := SPECS / "networks" / "new_york.inp")
    feet = replay(path.read_bytes(), 1e-8).head
    ours = solve(Task(net, Levers(), Loading.peak(net)), Settings.unchanged()).head[0, 0]
    assert ours == pytest.approx([feet[node][0] * 0.3048 for node in net.nodes.ids], abs=MILLIMETRE)


@pytest.mark.parametrize("formula", ["H-W", "C-M", "D-W"])
@pytest.mark.parametrize("is_extended", [False, True])
def test_parallel_pipes_share_their_flow_as_in_epanet(formula, is_extended):
    """In a loop and on a branch, laid either way, three abreast, with a minor loss, and closed."""
    rough = {"H-W": 110, "C-M": 0.012, "D-W": 0.3}[formula]
    ends = ["r a", "a r", "a b", "a b", "b a", "b c", "c a", "a c", "c d", "d c", "d e", "d e"]
    pipes = [
        f"p{i} {each} {300 + 40 * i} 200 {rough} {4 * (i == 7)}" for i, each in enumerate(ends)
    ]
    net = network(
        inp(
            junctions=[f"{name} 0 6" for name in "abcde"],
            reservoirs=["r 80"],
            pipes=pipes,
            options=["Units LPS", f"Headloss {formula}"],
            times=["Duration 1"],
        )
    )
    task = sizing_task(net, Loading() if is_extended else None, closable=True)
    ours, theirs = compare(task, settings := designs(task, 64))
    works = ~theirs.failed
    assert (ours.failed == theirs.failed).all()
    assert 0 < works.sum() < 64
    np.testing.assert_allclose(ours.flow[works], theirs.flow[works], atol=1e-5)
    assert not ours.flow[:, 0][settings.pipe_option == 4].any()
