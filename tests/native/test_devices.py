"""Pumps, valves, emitters and tanks at their limits."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from native_tasks import as_it_stands, compare, designs, equipped_inp, sizing_task, solve
from networks import inp, network, random_inp
from wdnopt_core import Case, Loading, Settings
from wdnopt_epanet import Epanet

SEEDS = st.integers(0, 10**6)


@pytest.mark.parametrize("valves", ["", "PRV PRV PRV", "PSV PSV", "FCV FCV", "PRV PSV FCV TCV"])
@given(SEEDS)
def test_random_equipped_networks_agree_with_epanet(valves, seed):
    task = sizing_task(network(equipped_inp(seed, valves.split())))
    settings = designs(task, 4, seed)
    # Now and then EPANET stalls a constant-power pump that has somewhere to deliver.
    constant = [pump.link for pump in task.network.pumps if pump.power]
    assume(solve(task, settings, Epanet(accuracy=1e-7)).flow[..., constant].all())
    compare(task, settings)


def _line(valve, source=80, sink=10):
    """Reservoir, pipe, valve, pipe, reservoir."""
    return inp(
        junctions=["a 0 0", "b 0 0"],
        reservoirs=[f"source {source}", f"sink {sink}"],
        pipes=["in source a 1000 200 120", "out b sink 1000 200 120"],
        valves=[f"v a b 200 {valve} 0"],
    )


@pytest.mark.parametrize(
    ("valve", "source", "sink", "heads"),
    [
        ("PRV 30", 80, 10, (60, 30)),
        ("PRV 50", 80, 10, (45, 45)),
        ("PRV 30", 80, 40, (80, 40)),
        ("PRV 90", 20, 40, (20, 40)),
        ("PSV 70", 80, 10, (70, 20)),
        ("PSV 30", 80, 10, (45, 45)),
        ("PSV 90", 80, 10, (80, 10)),
        ("FCV 900", 80, 10, (45, 45)),
        ("FCV 5", 10, 80, (45, 45)),
    ],
)
def test_a_valve_between_equal_pipes_by_hand(valve, source, sink, heads):
    ours = solve(as_it_stands(_line(valve, source, sink)), Settings.unchanged())
    assert ours.converged[0]
    assert ours.head[0, 0, :2] == pytest.approx(heads, abs=1e-3)


def test_a_flow_valve_passes_its_setting():
    ours = solve(as_it_stands(_line("FCV 12")), Settings.unchanged())
    assert ours.flow[0, 0] == pytest.approx([0.012] * 3, abs=1e-7)


@pytest.mark.parametrize("kind", ["PRV", "PSV", "FCV", "TCV"])
def test_a_valve_may_regulate_stand_open_or_be_shut_by_case(kind):
    net = network(_line(f"{kind} {70 if kind == 'PSV' else 30}"))
    base = Case.at(net)
    unset = replace(base, setting=np.full(3, np.nan))
    shut = replace(unset, is_open=np.array([True, True, False]))
    task = sizing_task(net, Loading((base, unset, shut)), scales=(1.0,))
    regulated, opened, closed = compare(task, designs(task, 1))[0].flow[0, :, 2]
    assert closed == 0 < regulated < opened


def _pumped(pump, lift, curves=(), demand=0):
    return inp(
        junctions=[f"j 0 {demand}"],
        reservoirs=["low 0", f"high {lift}"],
        pipes=["p j high 500 200 120"],
        pumps=[f"pump low j {pump}"],
        curves=curves,
    )


@pytest.mark.parametrize("lift", [5, 40, 59, 61])
@pytest.mark.parametrize(
    "curve",
    [
        ["c 20 45"],
        ["c 0 60", "c 20 50", "c 40 10"],
        ["c 0 60", "c 20 30", "c 40 20"],
        ["c 0 60", "c 40 10"],
        ["c 0 60", "c 10 58", "c 20 45", "c 30 41", "c 40 10"],
    ],
)
def test_a_pump_runs_up_to_its_shut_off_head(curve, lift):
    ours, _ = compare(as_it_stands(_pumped("HEAD c", lift, curve)), Settings.unchanged())
    assert ours.converged[0]
    assert (ours.flow[0, 0, 1] > 0) == (ours.pump_power[0, 0, 0] > 0) == (lift < 60)


@pytest.mark.parametrize("lift", [0.2, 20, 400])
def test_constant_power_is_weight_times_flow_times_lift(lift):
    ours = solve(as_it_stands(_pumped("POWER 3", lift)), Settings.unchanged())
    assert 9802 * ours.flow[0, 0, 1] * ours.head[0, 0, 0] == pytest.approx(3000, 1e-4)
    assert ours.pump_power[0, 0, 0] == pytest.approx(3000 / 0.75, 1e-4)


@pytest.mark.parametrize(
    ("bottom", "level", "flows"), [(10, 5, False), (10, 1, True), (70, 5, True), (70, 1, False)]
)
def test_a_full_tank_takes_nothing_and_an_empty_one_gives_nothing(bottom, level, flows):
    text = inp(
        junctions=["j 0 10"],
        reservoirs=["r 50"],
        tanks=[f"t {bottom} {level} 1 5 10 0"],
        pipes=["a r j 500 200 120", "b j t 500 200 120"],
    )
    ours, _ = compare(as_it_stands(text), Settings.unchanged())
    assert bool(ours.flow[0, 0, 1]) == flows


def test_demand_behind_a_check_valve_is_unserved():
    text = inp(
        junctions=["j 0 30", "k 0 10"],
        reservoirs=["r 50"],
        pipes=["a r j 500 200 120", "b k j 500 200 120 0 CV"],
    )
    assert solve(as_it_stands(text), Settings.unchanged()).unserved[0] == pytest.approx(0.25)


@given(SEEDS, st.sampled_from([0.5, 1.0, 1.18, 1.5]))
def test_emitters_agree_with_epanet(seed, exponent):
    emitters = [f"j{node} {1.5 / 40**exponent}" for node in range(0, 10, 1 + seed % 3)]
    extra = inp(emitters=emitters, options=[f"Emitter Exponent {exponent}"])
    task = sizing_task(network(random_inp(seed, 10, 4).replace("[END]", extra)), scales=(1.3, 2))
    ours, _ = compare(task, designs(task, 3, seed))
    assert ours.converged.all()
    assert ours.leakage.any()


@pytest.mark.parametrize("valve", ["v k l 200 PRV 30 0", "v l k 200 PSV 30 0"])
def test_a_valve_on_an_island_disturbs_nothing(valve):
    text = inp(
        junctions=["j 0 0", "k 0 0", "l 0 0"],
        reservoirs=["r 50"],
        pipes=["a r j 500 200 120"],
        valves=[valve],
    )
    ours = solve(as_it_stands(text), Settings.unchanged())
    assert not ours.failed[0]
    assert ours.head[0, 0, 0] == pytest.approx(50)
