"""Headroom and reliability, against the normal distribution and head losses worked by hand."""

from itertools import product
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from networks import SPECS, inp, network
from studies import CATALOGUE, hazen_williams, sizing
from wdnopt_core import (
    Edits,
    GridPlan,
    InputError,
    PipeEdit,
    Problem,
    Study,
    evaluate,
    objective,
    run,
)
from wdnopt_core.runtime.sampling.binomial import allowed_failures, interval
from wdnopt_core.runtime.sampling.draws import Draws, Stream

NORMAL = NormalDist()


def single_main(most_flow=22, **keys):
    """The limit is just met at this flow, in L/s. The mean is 20."""
    text = inp(
        junctions=["a 0 20"],
        reservoirs=["r 50"],
        pipes=["ra r a 1000 150 130"],
        **keys.pop("sections", {}),
    )
    pressure = f"{50 - hazen_williams(most_flow, 1000, 150)} m"
    return sizing(text, pressure, **{"evaluator": "native", **keys})


def figures(result):
    return {figure.label: figure.value for figure in result.best.details.figures}


def assert_chance(result, expected):
    (row,) = result.table("reliability").itertuples()
    chance = figures(result)["Chance that all limits hold"]
    assert chance == pytest.approx(
        expected, abs=4 * np.sqrt(expected * (1 - expected) / row.samples)
    )
    return chance


def test_headroom_is_the_growth_at_which_the_limit_is_met():
    found = figures(evaluate(single_main(25)))
    assert found["Headroom"] == pytest.approx(0.25, rel=0.005)
    assert found["First to fail"] == "the pressure at node a"
    assert "Headroom today" not in found


def test_todays_headroom_is_from_the_files_own_demand():
    upsizing = {"works": [{"pipes": "all", "actions": ["leave", "upsize"]}]}
    found = figures(run(single_main(25, problem=upsizing, conditions={"demand_factor": 1.5})))
    in_200_mm = 25 * (200 / 150) ** (4.871 / 1.852)
    assert found["Headroom"] == pytest.approx(in_200_mm / 30 - 1, rel=0.005)
    assert found["Headroom today"] == pytest.approx(0.25, rel=0.005)


def test_a_design_that_fails_has_no_headroom():
    assert figures(evaluate(single_main(19)))["Headroom"].startswith("none")


def test_a_fire_does_not_grow():
    fire = [{"name": "fire", "fire_flow": {"flow": "10 L/s", "nodes": ["a"]}}]
    found = figures(evaluate(single_main(35, loading=fire)))
    assert found["Headroom"] == pytest.approx(5 / 20, rel=0.005)


def test_headroom_over_time_is_at_the_peak():
    sections = {"patterns": ["1 0.5 1.1 0.8"], "times": ["Duration 2:00"]}
    found = figures(evaluate(single_main(27.5, sections=sections)))
    assert 0.25 / 1.09 < found["Headroom"] <= 0.25
    assert found["First to fail"] == "the pressure at node a at time 1:00"


def test_a_single_main_holds_as_the_normal_distribution_says():
    result = evaluate(single_main(22, uncertainty={"demand": "10%"}))
    chance = assert_chance(result, NORMAL.cdf(1))
    layer = result.best.details.node_layers["chance_of_failing"]
    assert layer.values == [pytest.approx(1 - chance), None]
    assert figures(result)["Samples confirmed by epanet"] == "the same verdict in 30 of 30"


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_the_sum_of_two_demands_spreads_with_their_correlation(correlation):
    limit = {"type": "min_pressure", "value": f"{50 - hazen_williams(22, 1000, 150)} m"}
    spec = sizing(evaluator="native", constraints=[limit | {"nodes": ["a"]}])
    result = evaluate(spec, uncertainty={"demand": "10%", "correlation": correlation})
    assert_chance(result, NORMAL.cdf(2 / np.sqrt(2 + 2 * correlation)))


def test_roughness_is_normal_too_and_epanet_agrees():
    # The loss goes as flow over roughness.
    result = evaluate(single_main(20 / 0.95, uncertainty={"roughness": "5%"}))
    assert_chance(result, NORMAL.cdf(1))
    assert figures(result)["Samples confirmed by epanet"] == "the same verdict in 30 of 30"


def test_a_run_over_time_holds_if_its_peak_does_and_epanet_agrees():
    sections = {"patterns": ["1 0.5 1.1 0.8"], "times": ["Duration 2:00"]}
    result = evaluate(single_main(22 * 1.1, sections=sections, uncertainty={"demand": "10%"}))
    assert_chance(result, NORMAL.cdf(1))
    assert figures(result)["Samples confirmed by epanet"] == "the same verdict in 30 of 30"


def test_less_demand_is_no_shortfall_under_pressure_driven_demand():
    sections = {"options": ["Units LPS", "Demand Model PDA", "Required Pressure 10"]}
    result = evaluate(single_main(22, sections=sections, uncertainty={"demand": "10%"}))
    assert_chance(result, NORMAL.cdf(1))


def test_of_many_fires_the_one_at_risk_is_found():
    names = [f"n{number}" for number in range(14)]
    text = inp(
        junctions=[f"{name} 0 20" for name in names],
        reservoirs=["r 50"],
        pipes=[f"p{name} r {name} 1000 {150 if name == 'n9' else 250} 130" for name in names],
    )
    fires = [{"name": "fire", "fire_flow": {"flow": "10 L/s", "nodes": "all"}}]
    spec = sizing(text, f"{50 - hazen_williams(32, 1000, 150)} m", evaluator="native")
    result = evaluate(spec, loading=fires, uncertainty={"demand": "10%"})
    assert_chance(result, NORMAL.cdf(1))
    assert list(result.table("chance_of_failing").id) == ["n9"]
    assert figures(result)["First to fail"] == "the pressure at node n9 in fire at n9"


def test_what_need_only_get_no_worse_is_not_sampled():
    limit = {"type": "min_pressure", "value": f"{50 - hazen_williams(22, 1000, 150)} m"}
    spec = sizing(evaluator="native", constraints=[limit | {"no_worse_than_today": True}])
    result = evaluate(spec, uncertainty={"demand": "10%"})
    assert_chance(result, NORMAL.cdf(np.sqrt(2)))
    assert list(result.table("chance_of_failing").id) == ["a"]


def by_hand(spec):
    """For each design of the two mains: its cost, and its failures in the search's samples."""
    study = Study.load(spec)
    samples, network = np.arange(study.uncertainty.samples), study.network
    a, b = 10 * Draws(study.uncertainty, network, 1, Stream.SEARCH).demand(samples, network).T[:2]
    for first, second in product(CATALOGUE, repeat=2):
        loss = hazen_williams(a + b, 1000, first["diameter_mm"])
        loss += hazen_williams(b, 500, second["diameter_mm"])
        yield 1000 * first["cost_per_m"] + 500 * second["cost_per_m"], int((loss > 20).sum())


@pytest.mark.parametrize("solver", ["exhaustive", "annealing", "reinforcement"])
@pytest.mark.parametrize("reliability", [0.6, 0.99])
def test_a_search_equals_enumeration_on_the_same_samples(solver, reliability):
    uncertainty = {"demand": "30%", "reliability": reliability, "samples": 500}
    spec = sizing(evaluator="native", uncertainty=uncertainty, budget={"evaluations": 300})
    allowed = allowed_failures(500, reliability)
    cheapest = min(cost for cost, failures in by_hand(spec) if failures <= allowed)
    assert cheapest == {0.6: 52_500, 0.99: 72_500}[reliability]
    result = run(spec, solver=solver)
    assert result.feasible
    assert result.best.objectives["cost"] == cheapest


def test_single_samples_steer_a_search_where_each_is_slow():
    uncertainty = {"demand": "15%", "roughness": "1%", "reliability": "90%", "samples": 64}
    spec = sizing(evaluator="native", uncertainty=uncertainty, budget={"evaluations": 200})
    assert run(spec, solver="annealing").best.objectives["cost"] == 52_500


class WidenedPlan(GridPlan):
    def edits(self, choice):
        return Edits(pipes={"ra": PipeEdit(diameter=self.decisions(choice)["size"])})


class Widened(Problem):
    name = "widened"

    def prepare(self, site):
        return WidenedPlan(site.network, {"size": [0.15, 0.16, 0.17]})


def test_a_problem_that_only_edits_the_file_is_sampled_too():
    # At 150 mm it holds in 84% of cases. At 160 mm the limit is met at 26.07 L/s.
    uncertainty = {"demand": "10%", "reliability": "95%", "samples": 200}
    spec = single_main(22, uncertainty=uncertainty) | {"problem": Widened()}
    result = run(spec, objectives=[objective(lambda batch: batch.diameter[:, 0])])
    assert result.best.decisions == {"size": 0.16}


def test_a_pump_schedule_keeps_water_in_hand_for_the_days_of_high_demand():
    # The tank holds 314 m3 in a metre, and four hours draw 288 m3. Each hour of pumping adds 0.3 m.
    text = inp(
        junctions=["out 0 0", "a 0 20"],
        reservoirs=["r 0"],
        tanks=["t 30 2 0 9 20 0"],
        pipes=["in out t 10 300 130", "main t a 10 300 130"],
        pumps=["p r out HEAD c"],
        curves=["c 26 32"],
        times=["Duration 4:00"],
        energy=["Global Price 1"],
    )
    spec = {
        "network": network(text),
        "problem": {"type": "pump_schedule", "step": "1 h"},
        "constraints": [
            {"type": "min_tank_level", "value": "1.3 m"},
            {"type": "tanks_recover", "tolerance": "0.7 m"},
        ],
        "solver": "exhaustive",
        "workers": 1,
    }
    plain = run(spec)
    sure = run(spec, uncertainty={"demand": "10%", "reliability": "95%", "samples": 60})
    (one_hour,), (hours,) = (each.best.objectives.values() for each in (plain, sure))
    assert hours == pytest.approx(2 * one_hour, rel=0.05)
    assert figures(sure)["Chance that all limits hold"] > 0.99
    assert "leaves out tanks_recover" in str(sure)


def test_the_same_seed_gives_the_same_result_on_two_workers():
    uncertainty = {"demand": "10%", "reliability": "90%", "samples": 200}
    keys = {"uncertainty": uncertainty, "budget": {"evaluations": 600}}
    one, two = (run(SPECS / "new_york.yaml", workers=count, **keys) for count in (1, 2))
    assert (one.best.decisions, figures(one)) == (two.best.decisions, figures(two))


def test_a_design_that_is_not_reliable_enough_is_not_feasible():
    result = evaluate(single_main(22, uncertainty={"demand": "10%", "reliability": "90%"}))
    assert not result.feasible
    assert result.best.margins[0].constraint == "reliability"


def test_the_front_of_cost_and_reliability_has_fresh_chances():
    spec = single_main(22, uncertainty={"demand": "10%"}, objectives=["cost", "reliability"])
    result = run(spec)
    front = [(each.objectives["cost"], each.objectives["reliability"]) for each in result.solutions]
    assert front == [(35_000, pytest.approx(NORMAL.cdf(1), abs=0.025)), (55_000, 1)]
    assert figures(result)["Chance that all limits hold"] == result.best.objectives["reliability"]


def test_the_search_never_sees_the_fresh_samples():
    study = Study.load(sizing(uncertainty={"demand": "10%"}))
    seen, fresh = (
        Draws(study.uncertainty, study.network, 1, stream).demand(np.arange(999), study.network)
        for stream in (Stream.SEARCH, Stream.FRESH)
    )
    assert not np.isin(fresh, seen).any()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"uncertainty": {"reliability": "90%"}}, "nothing is uncertain"),
        ({"uncertainty": {"demand": "10%", "reliability": "100%"}}, "from 50% to 99.99%"),
        ({"uncertainty": {"demand": 0.1, "reliability": 0.99, "samples": 50}}, "at least 268"),
        ({"objectives": ["cost", "reliability"]}, "say what is uncertain"),
        (
            {"uncertainty": {"demand": 0.1, "reliability": 0.9}, "solver": "branch_and_bound"},
            "cannot hold a `reliability`",
        ),
    ],
)
def test_what_cannot_work_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        run(sizing(**keys))


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(1, 5000), st.floats(0, 1))
def test_the_interval_is_wilsons(count, share):
    held = round(share * count)
    expected = stats.binomtest(held, count).proportion_ci(method="wilson")
    assert interval(held, count) == pytest.approx(tuple(expected), abs=1e-6)
