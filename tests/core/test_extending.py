"""The ways in for a plugin's author and for an outside optimiser."""

import importlib
import math

import numpy as np
import pytest

from manual import block
from networks import inp, network, replay
from studies import hazen_williams, main_text, sizing
from wdnopt_core import (
    Edits,
    Evaluator,
    GridPlan,
    InputError,
    NewJunction,
    NewPipe,
    NewPump,
    Objective,
    PipeEdit,
    PressureDemand,
    Problem,
    Study,
    evaluate,
    grid,
    run,
)
from wdnopt_core.testing import checks, sample_spec
from wdnopt_epanet import Epanet


@pytest.fixture
def from_the_guide(tmp_path, monkeypatch):
    """A problem of docs/how-to/problems.md, from a module of its own as a plugin would have it."""
    monkeypatch.syspath_prepend(tmp_path)

    def problem(name, **options):
        code = block("problems", "python", f"class {name}").partition("\nresult = run")[0]
        assert len(code.splitlines()) < 60
        (tmp_path / f"guide_{name}.py").write_text(code, "utf-8")
        importlib.invalidate_caches()
        return getattr(importlib.import_module(f"guide_{name}"), name)(**options)

    return problem


def test_the_guides_problems_pass_the_kit_in_both_unit_systems(from_the_guide):
    tank = from_the_guide("WiderTank", tank="Tower", max_diameter="24 m", cost_per_m3=1)
    valve = from_the_guide("InletValve", pipe="1", max_setting="50 m")
    for problem in (tank, valve):
        every = checks(problem)
        assert any(check.name.endswith("in_us_units") for check in every)
        for check in every:
            check()


@pytest.mark.parametrize("us_units", [False, True])
def test_the_guides_valve_is_set_as_low_as_the_limit_allows(from_the_guide, us_units):
    valve = from_the_guide("InletValve", pipe="1", max_setting="50 m")
    spec = sample_spec(us_units=us_units) | {"problem": valve, "evaluator": "auto"}
    result = run(spec, objectives=[lambda batch: batch.pressure[:, 0, 0]])
    state = replay(result.network_bytes())
    least = min(state.pressure[node][0] for node in "ABCDE") * (0.3048 / 0.4333 if us_units else 1)
    assert 30 <= least < 30.5


def test_an_evaluator_that_does_not_say_it_honours_a_decision_is_refused(from_the_guide):
    class Older(Evaluator):
        name = "older"

        def prepare(self, task):
            return Epanet().prepare(task)

    valve = from_the_guide("InletValve", pipe="1", max_setting="50 m")
    with pytest.raises(InputError, match=r"older cannot solve .* decide a valve's setting"):
        run(sample_spec() | {"problem": valve, "evaluator": Older()})


class BoosterPlan(GridPlan):
    def edits(self, choice):
        if (lift := self.decisions(choice)["lift"]) == "none":
            return Edits()
        return Edits(
            new_junctions=(NewJunction("in", 0),),
            pipes={"ab": PipeEdit(end="in")},
            new_pumps=(NewPump("booster", "in", "b", ((0.01, lift),)),),
        )


class Booster(Problem):
    name = "booster"

    def prepare(self, site):
        return BoosterPlan(site.network, {"lift": ["none", *grid(2, 20, 2)]}, "length")


def booster_study(pressure):
    limit = {"type": "min_pressure", "value": pressure, "nodes": ["b"]}

    def power(batch):
        return batch.hydraulics.pump_power.sum(axis=(1, 2))

    return sizing() | {"problem": Booster(), "constraints": [limit], "objectives": [power]}


def test_criteria_see_what_a_candidates_edits_add():
    today = 50 - hazen_williams(20, 1000, 150) - hazen_williams(10, 500, 100)
    result = run(booster_study("42 m"))
    lift = 2 * math.ceil((42 - today) / 2)
    assert result.best.decisions == {"lift": lift}
    assert result.best.objectives["power"] == pytest.approx(9802 * 0.01 * lift / 0.75, rel=1e-3)
    assert "booster" in result.network.link_ids
    assert run(booster_study("20 m")).best.decisions == {"lift": "none"}


def test_a_design_gives_a_grids_option_with_its_unit():
    assert evaluate(booster_study("9 m"), design={"lift": "400 cm"}).best.decisions == {"lift": 4}
    with pytest.raises(InputError, match=r"design.lift: .*Choose from: none, 2 m, 4 m"):
        evaluate(booster_study("9 m"), design={"lift": "5 m"})


def test_a_grid_includes_both_ends():
    assert grid(0.1, 0.45, 0.1) == [0.1, 0.2, 0.3, 0.4, 0.45]
    assert grid(3, 3, 1) == [3]


def test_edits_merge_unless_they_disagree():
    sized, moved = Edits({"p": PipeEdit(diameter=0.2)}), Edits({"p": PipeEdit(end="n")}, duration=9)
    assert sized | moved == Edits({"p": PipeEdit(diameter=0.2, end="n")}, duration=9)
    with pytest.raises(InputError, match="disagree on pipes p, diameter"):
        sized | Edits({"p": PipeEdit(diameter=0.3)})
    with pytest.raises(InputError, match="add q"):
        one, other = (Edits(new_pipes=(NewPipe("q", "a", "b", 1, d, 1),)) for d in (1, 2))
        one | other


@pytest.mark.parametrize("evaluator", ["native", "epanet"])
def test_a_criterion_has_its_own_simulator(evaluator):
    names = {"Objective": Objective, "Edits": Edits, "PressureDemand": PressureDemand}
    exec(block("plugins", "python", "class DeliveredAtDoubleDemand"), names)
    budget = {"type": "objective_limit", "objective": "cost", "max": 45_000}
    spec = sizing(objectives=[names["DeliveredAtDoubleDemand"]()], constraints=[budget])
    result = run(spec | {"evaluator": evaluator})
    stressed = b"Units LPS\nDemand Multiplier 2\nDemand Model PDA\nRequired Pressure 20"
    delivered = replay(result.network_bytes().replace(b"Units LPS", stressed)).flow["ra"][0]
    assert 25 < delivered < 39
    assert result.best.objectives["delivered"] == pytest.approx(delivered / 1000, rel=1e-3)


def test_water_age_is_the_time_of_travel():
    text = inp(
        junctions=["a 0 1"], reservoirs=["r 50"], pipes=["p r a 900 150 130"], times=["Duration 72"]
    )
    limits = [{"type": "min_pressure", "value": "30 m"}, {"type": "max_water_age", "value": "5 h"}]
    spec = sizing(text, constraints=limits, evaluator="auto")
    result = run(spec, objectives=[lambda batch: -batch.cost, "water_age"])
    hours = [900 * math.pi / 4 * diameter**2 / 0.001 / 3600 for diameter in (0.15, 0.1)]
    ages = [each.objectives["water_age"] / 3600 for each in result.solutions]
    assert ages == pytest.approx(hours, abs=0.1)


def test_water_age_is_worked_out_only_when_asked_for():
    with Study.load(sizing(main_text(times=["Duration 2"]))).assemble() as assembly:
        assert assembly.simulate(np.zeros((1, 2), int)).hydraulics.water_age is None
    with pytest.raises(InputError, match="extended period"):
        run(sizing(objectives=["water_age"]))


def test_a_study_as_a_function_scores_by_hand_and_confirms_the_best(tmp_path):
    with Study.load(sizing(network=network(main_text()))).function() as function:
        assert (function.lower.tolist(), function.upper.tolist()) == ([0, 0], [3, 3])
        with pytest.raises(InputError, match="no design has been scored"):
            function.result()
        scores = function([[3.0, 3.0], [1, 1], [0, 0]])
        assert scores.objectives[:, 0].tolist() == [150_000, 52_500, 30_000]
        assert scores.feasible.tolist() == [True, True, False]
        assert function.penalised([[3, 3], [0, 0]]).argmin() == 0
        for wrong in ([1.5, 1], [-1, 0], [0, 4], [0, 0, 0]):
            with pytest.raises(ValueError, match=r"whole number|shape"):
                function(wrong)
        result = function.result(tmp_path)
    assert (result.status, result.confirmed_by) == ("feasible", "epanet")
    assert replay((tmp_path / "network.inp").read_bytes()).diameter["ab"][0] == pytest.approx(150)


def test_scipy_finds_the_least_cost_of_the_two_loop_network(checkout):
    exec(block("optimisers", "python", "differential_evolution"), names := {})
    assert names["result"].best.objectives["cost"] <= 1.05 * 419_000
