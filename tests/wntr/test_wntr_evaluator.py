from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from networks import inp, network, random_inp
from wdnopt_core import (
    Case,
    InputError,
    Levers,
    Loading,
    LoadingCase,
    Settings,
    Study,
    Task,
    read_network,
    run,
)
from wdnopt_epanet import Epanet
from wdnopt_native import Native
from wdnopt_wntr import Wntr

both_simulators = pytest.mark.parametrize("simulator", ["wntr", "epanet"])
ONE_PIPE = {"junctions": ["a 0 10"], "reservoirs": ["r 10"], "pipes": ["p r a 1 1000 140"]}


@pytest.fixture(autouse=True)
def nothing_is_left_in_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    assert not list(tmp_path.iterdir())


def solve(evaluator, task, settings=None):
    assert evaluator.refusal(task) is None
    with closing(evaluator.prepare(task)) as simulator:
        return simulator.run(settings or Settings.unchanged())


def at_peak(net):
    return Task(net, Levers(), Loading.peak(net))


@pytest.mark.parametrize(
    ("simulator", "formula"), [("wntr", "H-W"), ("epanet", "H-W"), ("auto", "D-W")]
)
def test_the_three_evaluators_agree_on_sized_pipes(simulator, formula):
    net = network(random_inp(3, sources=2, formula=formula, minor_losses=True))
    pipes = np.array([0, 2, len(net.links) - 1])
    levers = Levers(
        pipes,
        diameter=np.tile([0.2, 0.35], (3, 1)),
        roughness=np.repeat(net.links.roughness[pipes, None], 2, axis=1),
        is_open=np.array([[True, True], [True, True], [True, False]]),
    )
    cases = [*LoadingCase().resolve(net, 1), *LoadingCase(demand_factor=1.5).resolve(net, 2)]
    task = Task(net, levers, Loading(tuple(cases)))
    settings = Settings(np.array([[0, 0, 0], [1, 0, 1], [0, 1, 1]], np.int16))

    solved = solve(Wntr(simulator=simulator), task, settings)
    assert not solved.failed.any()
    assert (solved.flow[1:, :, -1] == 0).all()
    for other in (Epanet(), Native()):
        expected = solve(other, task, settings)
        assert solved.head == pytest.approx(expected.head, abs=0.005)
        assert solved.flow == pytest.approx(expected.flow, abs=2e-5)
        assert solved.demand == pytest.approx(expected.demand, abs=1e-8)
        assert solved.duration == pytest.approx(expected.duration)


@both_simulators
def test_a_peak_with_pumps_and_tanks(simulator):
    task = at_peak(read_network("wntr:Net3"))
    solved, expected = solve(Wntr(simulator=simulator), task), solve(Epanet(), task)
    assert solved.head == pytest.approx(expected.head, abs=0.02)
    assert solved.pump_power == pytest.approx(expected.pump_power, rel=0.002)


@both_simulators
def test_a_day_with_a_pump_on_the_candidates_triggers(simulator):
    net = read_network("wntr:Net1")
    task = Task(net, Levers(controls=np.array([0, 1])), Loading())
    levels = np.array([[33.6, 42.6], [35.0, 39.0]])
    settings = replace(
        Settings.unchanged(2), control_speed=np.tile([1.0, 0], (2, 1)), control_threshold=levels
    )
    solved, expected = (
        solve(Wntr(simulator=simulator), task, settings),
        solve(Epanet(), task, settings),
    )
    tank = net.tanks[0].node
    assert solved.duration.sum(axis=1) == pytest.approx([86400, 86400])
    assert solved.head[..., tank].max(axis=1) - net.nodes.elevation[tank] == pytest.approx(
        levels[:, 1], abs=0.01
    )
    assert solved.head[:, -1] == pytest.approx(expected.head[:, -1], abs=0.05)
    energy = [each.integrate(each.pump_power[..., 0]) for each in (solved, expected)]
    assert energy[0] == pytest.approx(energy[1], rel=0.005)


@both_simulators
def test_demand_follows_pressure(simulator):
    evaluator = Wntr(simulator=simulator, required_pressure="40 m")
    solved = solve(evaluator, at_peak(network(inp(**ONE_PIPE))))
    assert solved.demand[0, 0, 0] == pytest.approx(0.010 * (10 / 40) ** 0.5, rel=1e-3)
    assert not solved.failed[0]


@both_simulators
def test_the_files_own_demand_model_holds(simulator):
    options = ["Units LPS", "Demand Model PDA", "Required Pressure 40"]
    solved = solve(Wntr(simulator=simulator), at_peak(network(inp(**ONE_PIPE, options=options))))
    assert solved.demand[0, 0, 0] == pytest.approx(0.005, rel=1e-3)


def test_an_emitter_is_leakage_and_not_demand():
    task = at_peak(network(inp(**ONE_PIPE, emitters=["a 2"])))
    assert "emitters" in Wntr(simulator="wntr").refusal(task)
    solved = solve(Wntr(), task)
    assert solved.leakage[0, 0, 0] == pytest.approx(0.002 * 10**0.5, rel=1e-3)
    assert solved.demand[0, 0, 0] == pytest.approx(0.010, rel=1e-3)


@both_simulators
def test_demand_that_is_cut_off_fails(simulator):
    pipes = ["p r a 100 200 120", "q a b 100 200 120 0 Closed"]
    net = network(inp(junctions=["a 0 30", "b 0 10"], reservoirs=["r 50"], pipes=pipes))
    assert solve(Wntr(simulator=simulator), at_peak(net)).unserved == pytest.approx([0.25])


@pytest.mark.parametrize("role", ["evaluator", "reference"])
def test_it_can_search_or_confirm(role, specs):
    engines = {"evaluator": "epanet", role: "wntr"}
    result = run(specs / "two_loop.yaml", budget={"evaluations": 8}, workers=1, **engines)
    assert (result.evaluator if role == "evaluator" else result.confirmed_by) == "wntr"
    assert result.feasible


def test_pressures_that_leave_no_range_are_refused(specs):
    evaluator = {"type": "wntr", "required_pressure": "5 m", "minimum_pressure": "5 m"}
    with pytest.raises(InputError, match=r"evaluator.required_pressure: it must be at least 5.1 m"):
        Study.load(specs / "two_loop.yaml", evaluator=evaluator).assemble()


@both_simulators
@pytest.mark.parametrize("extended", [False, True])
def test_a_decided_control_switches_its_pump(simulator, extended):
    net = network(
        inp(
            junctions=["a 0 10"],
            reservoirs=["r 0", "high 20"],
            pipes=["p high a 1000 150 130"],
            pumps=["u r a HEAD lift"],
            curves=["lift 20 30"],
            controls=["LINK u OPEN AT TIME 0"],
        )
    )
    task = Task(net, Levers(controls=np.array([0])), Loading(() if extended else (Case.at(net),)))
    settings = Settings(control_setting=np.array([[Settings.CLOSED], [Settings.OPEN]]))
    flow = solve(Wntr(simulator=simulator), task, settings).flow
    assert flow[0, 0, 1] == 0
    assert flow == pytest.approx(solve(Epanet(), task, settings).flow, abs=2e-5)


def test_an_emitter_draws_nothing_in_if_the_network_says_so():
    text = inp(
        junctions=["a 0 20 day", "b 35 0"],
        reservoirs=["r 50"],
        pipes=["p r a 1000 150 130", "q a b 100 150 130"],
        emitters=["b 1"],
        patterns=["day 0.2 2 0.5"],
        times=["Duration 2:00"],
    )
    task = Task(replace(network(text), emitter_backflow=False), Levers(), Loading())
    solved, expected = solve(Wntr(), task), solve(Epanet(), task)
    assert list(solved.leakage[0, :, 1] > 0) == [True, False, True]
    assert solved.head == pytest.approx(expected.head, abs=0.05)
    assert solved.demand == pytest.approx(expected.demand, abs=5e-5)


def test_demand_beyond_a_flow_control_valve_is_unserved():
    text = inp(**ONE_PIPE | {"junctions": ["a 0 0", "b 0 20"]}, valves=["v a b 200 FCV 15"])
    solved = solve(Wntr(simulator="epanet"), at_peak(network(text)))
    assert solved.unserved[0] == pytest.approx(0.25, abs=1e-3)


@both_simulators
def test_a_flat_tank_and_a_long_line_are_read_as_epanet_reads_them(simulator):
    text = inp(
        junctions=["a 0 10 day"],
        tanks=["t 32 8 0 10 0"],
        pipes=['"p" t a 1 1000 140'],
        patterns=["day" + " 1" * 39 + " 3"],
        times=["Duration 0:40", "Pattern Timestep 0:01"],
    )
    solved = solve(Wntr(simulator=simulator), Task(network(text), Levers(), Loading()))
    assert solved.head == pytest.approx(40, abs=1e-3)
    assert solved.demand.max() == pytest.approx(0.01)


def test_an_id_with_a_space_is_refused():
    net = network(inp(**ONE_PIPE | {"pipes": ['"main road" r a 1 1000 140']}))
    assert "'main road'" in Wntr().refusal(at_peak(net))
