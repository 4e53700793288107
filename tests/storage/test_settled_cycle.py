import pytest

from networks import inp, network
from wdnopt_core import evaluate, run

TANKS = {"type": "tank_sizing", "catalogue": [{"volume_m3": 6000, "cost": 1000}]}


def study(demand, **keys):
    """The pump gives about 30 L/s, and rests while the tank falls from 4 m to 1 m."""
    text = inp(
        junctions=["s 0 0", f"j 0 {demand}"],
        reservoirs=["r 0"],
        tanks=["t 30 3.5 0 5 25 0"],
        pipes=["st s t 100 300 130", "tj t j 100 300 130"],
        pumps=["p r s HEAD c"],
        curves=["c 30 33"],
        controls=["LINK p CLOSED IF NODE t ABOVE 4", "LINK p OPEN IF NODE t BELOW 1"],
        times=["DURATION 24"],
    )
    spec = {"network": network(text), "problem": TANKS, "constraints": ["tanks_recover"]}
    return spec | {"evaluator": "epanet", "workers": 1} | keys


def test_no_storage_is_bought_for_a_tank_that_is_only_low_in_its_cycle():
    result = run(study(10))
    assert (result.feasible, result.best.objectives["cost"]) == (True, 0)
    (margin,) = result.best.margins
    assert (margin.case, margin.value) == ("its settled cycle", pytest.approx(4, abs=0.01))


def test_a_tank_that_its_pump_cannot_refill_fails():
    assert not evaluate(study(35)).feasible


def test_a_level_that_is_asked_for_holds_at_the_end():
    asked = {"type": "tanks_recover", "levels": {"t": "3.5 m"}}
    assert not evaluate(study(10, constraints=[asked])).feasible


def test_an_idle_tank_is_dropped_whichever_solver_left_it():
    start = {"t": {"added_volume": "6000 m3"}}
    result = run(
        study(10, constraints=[], solver="annealing", start=start, budget={"evaluations": 1})
    )
    assert result.best.objectives["cost"] == 0
