import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from networks import random_inp, replay
from studies import sizing
from wdnopt_core import run


@pytest.mark.parametrize(
    ("name", "evaluations", "cost"),
    [
        ("two_loop", 300_000, 419_000),
        ("hanoi", 2_000_000, 6_081_150.90),
        ("new_york", 1_000_000, 38_643_523),
    ],
)
def test_the_best_known_cost_is_reached(specs, name, evaluations, cost):
    result = run(specs / f"{name}.yaml", budget={"evaluations": evaluations})
    assert (result.solver, result.evaluator, result.status) == ("annealing", "native", "feasible")
    assert result.best.objectives["cost"] == pytest.approx(cost, abs=5)
    assert result.evaluations == evaluations
    if name != "new_york":
        pressures = replay(result.network_bytes()).pressure
        assert min(values[0] for node, values in pressures.items() if node != "1") >= 30


@settings(max_examples=8)
@given(st.integers(0, 999), st.sampled_from(["native", "epanet"]))
def test_it_finds_the_optimum_of_small_networks(seed, evaluator):
    spec = sizing(random_inp(seed, junctions=5, loops=2), "35 m")
    proven = run(spec, solver="exhaustive", evaluator="native")
    budget = {"evaluations": 3000 if evaluator == "epanet" else 50_000}
    found = run(spec, solver="annealing", evaluator=evaluator, budget=budget)
    assert found.feasible == proven.feasible
    assert not proven.feasible or found.best.objectives == proven.best.objectives


def test_with_no_budget_it_stops_by_itself_and_repeats(specs):
    first, second = (run(specs / "two_loop.yaml") for _ in range(2))
    assert first.best.objectives["cost"] == 419_000
    assert first.evaluations == second.evaluations


def test_a_start_is_never_lost(specs, tmp_path):
    spec = specs / "two_loop.yaml"
    run(spec, tmp_path, budget={"evaluations": 300_000})
    assert run(spec, start=tmp_path, budget={"evaluations": 1}).best.objectives["cost"] == 419_000
    assert (
        run(spec, start="existing", budget={"evaluations": 1}).best.objectives["cost"] == 8000 * 550
    )
