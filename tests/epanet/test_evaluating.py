from dataclasses import replace

import epanet
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from networks import inp, network, random_inp, replay
from old_epanet import replay_2_2
from studies import main_text
from wdnopt_core import Case, Levers, Loading, Settings, Task
from wdnopt_epanet import Epanet

OPERATED = {
    "junctions": ["a 0 5 day", "b 0 5 day", "c 0 4 day"],
    "reservoirs": ["r 20 tide"],
    "pumps": ["pump r a HEAD lift PATTERN speed"],
    "pipes": ["ab a b 500 150 130", "ac a c 3000 80 130", "twin a b 500 100 130"],
    "valves": ["prv b c 100 PRV 45 0"],
    "curves": ["lift 15 40"],
    "patterns": ["day 1 1.6 0.7 1.2", "tide 1 1.1", "speed 1 1.1 0.95"],
    "controls": [
        "LINK prv CLOSED AT TIME 1",
        "LINK prv 30 AT TIME 2",
        "LINK twin CLOSED AT CLOCKTIME 7 AM",
    ],
    "times": ["Duration 4:00", "Start ClockTime 4 AM"],
}


def solve(read, loading, levers=None, settings=None):
    simulator = Epanet().prepare(Task(read, levers or Levers(), loading))
    return simulator.run(settings or Settings.unchanged())


def test_an_extended_period_is_epanets_with_its_intermediate_steps():
    text = inp(
        **OPERATED
        | {"tanks": ["t 50 1 0 2 4 0"], "pipes": [*OPERATED["pipes"], "bt b t 99 100 130"]}
    )
    read, expected = network(text), replay(text)
    solved = solve(read, Loading())
    assert list(solved.time[0]) == expected.times
    assert len(expected.times) > 5
    assert pytest.approx(np.array(list(expected.head.values()))) == solved.head[0].T
    assert solved.duration.sum() == 4 * 3600


@pytest.mark.parametrize("hours", [(0, 1, 2, 3, 4), (3, 1, 4, 0, 2)])
def test_without_tanks_a_case_is_the_run_at_that_time(hours):
    read, expected = network(inp(**OPERATED)), replay(inp(**OPERATED), 1e-6)
    solved = solve(read, Loading(tuple(Case.at(read, 3600 * hour) for hour in hours)))
    heads = np.array(list(expected.head.values()))[:, hours]
    assert pytest.approx(heads, abs=1e-3) == solved.head[0].T


@given(st.integers(0, 999), st.sampled_from(["H-W", "D-W", "C-M"]))
def test_a_result_does_not_depend_on_the_candidate_before(seed, formula):
    read = network(random_inp(seed, formula=formula, minor_losses=True))
    count = len(read.links)
    sizes = np.tile([0.1, 0.17, 0.3], (count, 1))
    levers = Levers(
        np.arange(count), sizes, read.links.roughness[:, None] * [1, 1.1, 0.9], sizes > 0
    )
    first, other = np.random.default_rng(seed).integers(3, size=(2, count), dtype=np.int16)
    head = solve(read, Loading.peak(read), levers, Settings(np.array([first, other, first]))).head
    assert np.array_equal(head[0], head[2])


@pytest.mark.parametrize("extended", [False, True])
def test_demand_behind_a_closed_pipe_is_unserved(extended):
    read = network(main_text())
    levers = Levers(
        np.array([1]), np.full((1, 2), 0.1), np.full((1, 2), 130), np.array([[False, True]])
    )
    loading = Loading() if extended else Loading.peak(read)
    solved = solve(read, loading, levers, Settings(np.array([[0], [1]], np.int16)))
    assert list(solved.unserved) == [0.5, 0]


def test_demand_behind_a_check_valve_is_unserved():
    read = network(main_text(pipes=["ra r a 1000 150 130", "ba b a 500 100 130 0 CV"]))
    assert solve(read, Loading.peak(read)).unserved[0] == pytest.approx(0.5)


def test_a_run_that_does_not_converge_is_reported():
    read = network(random_inp(1).replace("Units LPS", "Units LPS\nTrials 1"))
    assert not solve(read, Loading.peak(read)).converged[0]


def balance_error(read, solved):
    """The m³ by which the one tank's volume, step by step, differs from what flowed into it."""
    (tank,) = read.tanks
    into = (read.links.end == tank.node) * 1.0 - (read.links.start == tank.node)
    volume = tank.volume(solved.head[0, :, tank.node] - read.nodes.elevation[tank.node])
    return np.abs(np.diff(volume) - (solved.flow[0] @ into * solved.duration[0])[:-1]).max()


@given(st.integers(0, 9999), st.sampled_from([20, 80]), st.booleans())
def test_a_tank_gives_and_takes_only_what_it_can(seed, supply, has_curve):
    rng = np.random.default_rng(seed)
    floor, least, size = rng.uniform(40, 50), rng.uniform(0, 1), rng.uniform(3, 9)
    text = inp(
        junctions=["a 0 13"],
        reservoirs=[f"r {supply}"],
        tanks=[f"t {floor:.2f} 2 {least:.2f} 3.3 {size:.1f} 0 {'shape' * has_curve}"],
        pipes=["ra r a 2000 150 130 0 CV", "at a t 200 200 130"],
        curves=["shape 0 0", "shape 4 170"],
        times=["Duration 6:00"],
    )
    read = network(text)
    simulator = Epanet().prepare(Task(read, Levers(), Loading()))
    solved, again = (simulator.run(Settings.unchanged()) for _ in range(2))
    assert solved.flow[0, -1, 1] == 0
    assert balance_error(read, solved) < 0.05
    assert np.array_equal(solved.head, again.head)


def test_an_empty_tank_shuts_when_it_does_in_epanet_2_2():
    text = inp(
        junctions=["a 10 13"],
        reservoirs=["r 30"],
        tanks=["t 50 2 0 8 10 0"],
        pipes=["ra r a 200 200 120 0 CV", "ta t a 200 200 120"],
        times=["Duration 5:00"],
    )
    solved, old = solve(network(text), Loading()), replay_2_2(text)
    assert list(solved.time[0]) == old.times
    assert solved.flow[0, :, 1] * 1000 == pytest.approx(old.flow["ta"], abs=0.01)
    assert replay(text).flow["ta"].sum() > old.flow["ta"].sum() + 10


@pytest.mark.parametrize("extended", [False, True])
def test_demand_cut_off_under_pressure_driven_demand_is_unserved(extended):
    options = ["Units LPS", "Demand Model PDA", "Required Pressure 200"]
    read = network(main_text(controls=["LINK ab CLOSED AT TIME 0"], options=options))
    solved = solve(read, Loading() if extended else Loading.peak(read))
    assert solved.unserved[0] == pytest.approx(0.5)


def test_low_pressure_alone_cuts_nobody_off():
    options = ["Units LPS", "Demand Model PDA", "Minimum Pressure 60", "Required Pressure 200"]
    read = network(main_text(options=options))
    assert solve(read, Loading.peak(read)).unserved[0] == 0


@pytest.mark.parametrize(("limit", "share"), [(15, 0.25), (19.9, 0.005), (25, 0)])
@pytest.mark.parametrize("extended", [False, True])
def test_demand_beyond_a_flow_control_valve_is_unserved(extended, limit, share):
    read = network(
        inp(
            junctions=["a 0 0", "b 0 0", "c 0 20"],
            reservoirs=["r 40"],
            pipes=["ra r a 1000 150 120", "bc b c 100 150 120", "shut a c 100 150 120 0 Closed"],
            valves=[f"v a b 200 FCV {limit}"],
        )
    )
    solved = solve(read, Loading() if extended else Loading.peak(read))
    assert solved.unserved[0] == pytest.approx(share, abs=1e-4)


def test_an_emitter_draws_nothing_in_if_the_network_says_so():
    read = network(main_text(junctions=["a 0 10", "b 80 0"], emitters=["b 1"]))
    assert solve(read, Loading.peak(read)).leakage.min() < -1e-3
    read = replace(read, emitter_backflow=False)
    assert solve(read, Loading.peak(read)).leakage.min() > -1e-6


def test_a_case_may_give_a_tank_another_level():
    read = network(main_text(reservoirs=[], tanks=["r 40 5 0 10 10"]))
    case = Case.at(read)
    lower = replace(case, head=case.head - 3)
    head = solve(read, Loading((case, lower))).head[0]
    assert head[0] - head[1] == pytest.approx(3)


def water_age(read):
    task = Task(read, Levers(), Loading(), needs=frozenset({"water_age"}))
    return Epanet().prepare(task).run(Settings.unchanged())


def test_water_age_is_the_time_of_travel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = ["Units LPS", "Quality Chlorine"]
    text = main_text(times=["Duration 6:00", "Report Start 0:20"], quality=["r 5"], options=options)
    solved = water_age(network(text))
    first = np.pi / 4 * 0.15**2 * 1000 / 0.02
    second = first + np.pi / 4 * 0.1**2 * 500 / 0.01
    assert solved.water_age[0, -1] == pytest.approx([first, second, 0], rel=1e-3)
    assert list(solved.time[0]) == replay(text).times
    assert list(tmp_path.iterdir()) == []


def test_water_age_is_that_of_epanets_own_run_after_the_hydraulics(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rule = ["RULE r", "IF TANK t LEVEL > 2", "THEN PUMP pump STATUS IS CLOSED"]
    text = inp(
        junctions=["a 0 0", "b 0 5"],
        reservoirs=["r 20"],
        tanks=["t 50 1 0 4 10 0"],
        pumps=["pump r a HEAD lift"],
        pipes=["at a t 500 150 130", "tb t b 500 150 130"],
        curves=["lift 15 40"],
        rules=rule,
        times=["Duration 4:00"],
        options=["Units LPS", "Quality Age"],
    )
    (tmp_path / "age.inp").write_text(text)
    epanet.ENopen("age.inp", "age.rpt", "")
    epanet.ENsolveH()
    epanet.ENsolveQ()
    hours = epanet.ENgetnodevalues(12)[1]
    epanet.ENclose()
    solved = water_age(network(text))
    assert solved.flow[0, -1, 0] == 0
    assert solved.water_age[0, -1] / 3600 == pytest.approx(hours, abs=1e-6)


def test_full_tanks_do_not_take_turns_a_second_at_a_time(data):
    read = network((data / "poormond" / "day1.inp").read_bytes())
    solved = solve(read, Loading())
    assert solved.converged[0]
    assert solved.time.size < 3 * len(replay_2_2(read.source.data).times)
