"""Where valves go: against enumeration, with prices and closures, and beside districts."""

import pytest

from networks import SPECS, inp, network, random_inp, replay
from old_epanet import replay_2_2
from valves import exported, main_with_a_day, measured, study
from wdnopt_core import run

VALLEY = (SPECS / "networks" / "valley.inp").read_text()
PRICES = [{"diameter_mm": 150, "cost": 1000}, {"diameter_mm": 300, "cost": 3000}]
COARSE = {"min_setting": "20 m", "max_setting": "60 m", "setting_step": "5 m"}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_result_equals_that_of_trying_every_design(seed):
    text = random_inp(seed, junctions=4, loops=1)
    spec = study(text, problem={"new_valves": 2, **COARSE}, evaluator=None, budget={})
    found, best = (run(spec, solver=name) for name in ("valve_search", "exhaustive"))
    assert best.status == "optimal"
    assert found.best.objectives == pytest.approx(best.best.objectives, abs=3e-3)


@pytest.mark.parametrize("solver", ["annealing", "ga"])
def test_a_general_solver_runs_it(solver):
    result = run(study(main_with_a_day(), solver=solver, budget={"evaluations": 300}))
    assert list(result.best.decisions["new_valves"]) == ["ra"]


def test_a_barred_pipe_takes_no_valve():
    result = run(study(main_with_a_day(), problem={"candidates": {"exclude": ["ra"]}}))
    assert list(result.best.decisions["new_valves"]) == ["ab"]


def test_a_pipe_that_is_drawn_backwards_takes_a_valve_the_right_way(tmp_path):
    text = main_with_a_day(pipes=["ra a r 1000 150 130", "ab a b 500 100 130"])
    _, data = exported(study(text), tmp_path)
    assert replay_2_2(data).flow["PRV_ra"][0] == pytest.approx(10, abs=1e-3)


@pytest.mark.parametrize("problem", [{"new_valves": 2}, {"closed_pipes": 1}])
def test_twin_mains_need_two_valves_or_a_closure(problem, tmp_path):
    pipes = ["one r a 1000 200 130", "two r a 1000 200 130", "ab a b 500 100 130"]
    text = main_with_a_day(pipes=pipes)
    result, data = exported(study(text, problem=problem), tmp_path)
    decisions = result.best.decisions
    assert {*decisions["new_valves"], *decisions["closed_pipes"]} == {"one", "two"}
    for engine in (replay, replay_2_2):
        assert engine(data).pressure["b"].min() == pytest.approx(20.01, abs=0.02)


def test_prices_give_a_front_from_no_valve_up():
    problem = {"new_valves": 2, "prices": PRICES, "loss_share": "20%"}
    result = run(
        study(VALLEY, problem=problem, objectives=["cost", "leakage"], evaluator=None),
        budget={"evaluations": 500},
    )
    points = sorted((s.objectives["cost"], s.objectives["leakage"]) for s in result.solutions)
    assert points[0] == (0, pytest.approx(0.2 * 0.040, rel=1e-3))
    assert {1000, 2000} <= {cost for cost, _ in points}


@pytest.mark.parametrize(("water_price", "count"), [(1e-4, 0), (1.0, 1)])
def test_lifetime_cost_buys_a_valve_only_if_it_pays(water_price, count):
    goal = {"type": "lifetime_cost", "water_price": water_price}
    problem = {"prices": PRICES, "loss_share": "20%"}
    result = run(study(main_with_a_day(), problem=problem, objectives=[goal]))
    assert len(result.best.decisions["new_valves"]) == count


def test_an_inlet_of_a_district_takes_a_valve(tmp_path):
    devices = [{"diameter_mm": 300, "meter_cost": 900, "valve_cost": 200}]
    districts = {"type": "districts", "devices": devices, "trunk": ["1", "2", "3", "4", "5"]}
    valves = {"type": "pressure_valves", "new_valves": 2, "only_at": "inlets"}
    spec = study(VALLEY, objectives=["mean_pressure"], evaluator=None, budget={"evaluations": 600})
    spec["constraints"].append({"type": "max_district_length", "value": "3.5 km"})
    result, data = exported(spec | {"problem": [districts, valves]}, tmp_path)

    decisions = result.best.decisions
    assert set(decisions["pressure_valves"]["new_valves"]) == {"6", "12"}
    assert set(decisions["districts"]["inlets"]) == {"6", "12"}
    mean, lowest = measured(network(VALLEY), replay_2_2(data))
    assert result.best.objectives["mean_pressure"] == pytest.approx(mean, abs=0.01)
    assert lowest == pytest.approx(20, abs=0.05)


def test_a_valve_gets_another_id_where_its_own_is_taken_or_too_long(tmp_path):
    long = "x" * 31
    text = inp(
        junctions=["a 20 10", "b 0 10"],
        reservoirs=["r 80"],
        pipes=[f"{long} r a 1000 150 130", "p a b 500 150 130", "PRV_p r b 9 99 99 0 Closed"],
    )
    result, data = exported(study(text, problem={"new_valves": 2}), tmp_path)
    assert set(result.best.decisions["new_valves"]) == {long, "p"}
    assert replay_2_2(data).pressure["b"][0] == pytest.approx(20.01, abs=0.02)


def test_no_valve_goes_at_the_inlet_of_a_pump():
    text = inp(
        junctions=["in 0 0", "out 0 0", "b 0 10"],
        reservoirs=["r 30"],
        pipes=["suction r in 100 200 130", "main out b 500 150 130"],
        pumps=["P in out HEAD c"],
        curves=["c 10 15"],
    )
    assert list(run(study(text)).best.decisions["new_valves"]) == ["main"]
