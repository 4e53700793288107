"""`tank_sizing` and its limits, against runs of hand-written files in EPANET."""

import itertools
import math

import numpy as np
import pytest

from networks import SPECS, inp, network, replay
from wdnopt_core import InputError, Study, evaluate, run

PRICES = {100: 5e4, 300: 9e4, 600: 1.4e5}
CATALOGUE = [{"volume_m3": v, "cost": cost, "carbon": 100 * v} for v, cost in PRICES.items()]
SIZING = {"type": "tank_sizing", "catalogue": CATALOGUE}


def town(tanks=("t 40 3 1 5 8 0",), pipes=("up b t 100 200 130",), **more):
    return inp(
        junctions=["a 0 0", "b 10 20 day"],
        reservoirs=["r 50"],
        tanks=list(tanks),
        pipes=["in r a 10 300 130", "main a b 3000 225 130", *pipes],
        patterns=["day 0.2 0.4 2.2 1.6 0.4 0.2"],
        times=["Duration 24", "Hydraulic Timestep 0:15", "Pattern Timestep 4:00"],
        **more,
    )


def study(problem=SIZING, text=None, **keys):
    return {"network": network(text or town()), "problem": problem, "workers": 1, **keys}


def widened(volume):
    return town([f"t 40 3 1 5 {math.sqrt(64 + volume / 4 * 4 / math.pi)} 0"])


def test_it_adds_the_least_volume_that_keeps_a_reserve():
    def reserve(volume):
        return (replay(widened(volume)).pressure["t"].min() - 1) * (16 * math.pi + volume / 4)

    least = next(volume for volume in (0, *PRICES) if reserve(volume) >= 150)
    result = run(study(constraints=[{"type": "min_reserve", "value": "150 m3"}]))
    assert least > 0
    assert result.best.decisions == {"t": {"added_volume": least}}
    assert result.best.objectives["cost"] == PRICES[least]
    storage = result.best.details.tables["storage"]
    assert storage["reserve"] == pytest.approx([reserve(least)], rel=1e-3)


def test_turnover_is_the_outflow_of_a_day_over_the_mean_volume():
    solved = replay(widened(600))
    outflow = (-solved.flow["up"][:-1]).clip(min=0) @ np.diff(solved.times) / 1000
    mean = np.trapezoid(solved.pressure["t"], solved.times) / 86400 * (16 * math.pi + 150)
    result = evaluate(
        study(
            design={"t": {"added_volume": "600 m3"}},
            constraints=[{"type": "min_turnover", "value": "100%"}],
        )
    )
    (margin,) = (each for each in result.best.margins if each.constraint == "min_turnover")
    assert not result.feasible
    assert margin.value == pytest.approx(outflow / mean, rel=1e-3)


def test_a_new_tank_is_the_cheapest_that_holds():
    floors, risers = (34, 38, 42), {100: 100, 200: 180}
    costs = []
    for volume, floor, riser in itertools.product(PRICES, floors, risers):
        tank = f"t {floor} 2 0 4 {math.sqrt(volume / math.pi)} 0"
        solved = replay(town([tank], [f"up b t 50 {riser} 130"]))
        level = solved.pressure["t"]
        if solved.pressure["b"].min() >= 28 and level.min() > 0.01 and level[-1] >= 2:
            costs.append(PRICES[volume] + 50 * risers[riser] + 1000 * (floor - 10))
    site = {"node": "b", "floors": floors, "depth": "4 m", "height_cost": "1000 per m"}
    table = [{"diameter_mm": size, "cost_per_m": price} for size, price in risers.items()]
    limit = {"type": "min_pressure", "value": "28 m", "nodes": "b"}
    problem = SIZING | {"sites": [site], "risers": table}
    result = run(study(problem, town((), ()), constraints=[limit]))
    assert result.feasible
    assert result.best.objectives["cost"] == min(costs)


def test_a_tank_that_is_not_needed_is_not_in_the_file_and_has_no_limits():
    problem = SIZING | {"tanks": [], "sites": [{"node": "a"}]}
    result = run(study(problem, constraints=[{"type": "min_turnover", "value": "5%"}]))
    assert result.feasible
    assert (result.best.decisions, result.best.edits.new_tanks) == ({}, ())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sites": [{"node": "r"}]}, "not a junction"),
        ({"sites": [{"node": "b"}, {"node": "b"}]}, "listed twice"),
        ({"tanks": []}, "no tank to enlarge"),
        ({"catalogue": CATALOGUE[:1] * 2}, "listed twice"),
        ({"catalogue": [{"cost": 1}]}, "volume_m3"),
    ],
)
def test_bad_input_says_the_fix(change, words):
    with pytest.raises(InputError, match=words):
        run(study(SIZING | change))


def test_in_the_example_the_search_equals_enumeration_and_a_tank_beats_pipes():
    path = SPECS / "whole_system.yaml"
    proven = run(path, solver="exhaustive", budget={}, workers=1)
    searched = run(path, solver="annealing", budget={"evaluations": 1500}, workers=1)
    pipes, _, pumps = Study.load(path).problem.problems
    assert proven.status == "optimal"
    assert proven.best.decisions["tank_sizing"]
    assert searched.best.objectives == proven.best.objectives
    for problem in (pipes, [pipes, pumps]):
        limits = Study.load(path).constraints[:1]
        other = run(
            path, problem=problem, constraints=limits, solver="exhaustive", budget={}, workers=1
        )
        assert other.status == "optimal"
        assert other.best.objectives["yearly_cost"] > proven.best.objectives["yearly_cost"]
