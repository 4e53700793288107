"""Pipes, tanks, pumps and valves in phases, against a day, its peak hour and fires."""

import math

import pytest

from networks import SPECS, inp, network, replay
from studies import CATALOGUE, sizing, wdnopt
from wdnopt_core import Study, evaluate, run

RIVERSIDE = SPECS / "whole_system.yaml"
DAY = {"patterns": ["1 0.5 1 1.5 1"], "times": ["Duration 24", "Pattern Timestep 6"]}


def test_a_phased_tank_equals_the_best_of_all():
    tank = Study.load(RIVERSIDE).problem.problems[1]
    phases = [{"year": y, "demand_factor": f} for y, f in ((0, 0.55), (5, 0.6), (15, 0.9))]
    limits = [{"type": "min_pressure", "value": "25 m", "nodes": {"with_demand": True}}]
    spec = Study.load(
        RIVERSIDE, problem=tank, phases=phases, discount_rate="5%", objectives=["cost"],
        constraints=limits, workers=1,
    )  # fmt: skip
    best = run(spec, solver="exhaustive").best
    found = run(spec, solver="annealing", budget={"evaluations": 300}).best
    assert found.objectives == pytest.approx(best.objectives)
    assert found.details.tables["programme"]["year"] == [15]


@pytest.mark.parametrize("solver", ["exhaustive", "annealing"])
def test_works_that_meet_are_one_project_only_in_one_year(solver):
    problem = {"works": [{"pipes": "all", "actions": ["leave", "upsize"]}]}
    phases = [{"year": 0, "demand_factor": 1.3}, {"year": 20, "demand_factor": 2.2}]

    def projects(fixed_cost):
        spec = sizing(None, "25 m", problem | {"projects": {"fixed_cost": fixed_cost}})
        budget = {"evaluations": 100}
        best = run(spec, phases=phases, discount_rate="5%", solver=solver, budget=budget).best
        table = best.details.tables["projects"]
        return best.objectives["cost"], table["year"], table["cost"]

    # `ab` needs 150 mm at once, and `ra` needs 200 mm by year 20.
    cost, years, costs = projects(1000)
    assert (years, costs) == ([0, 20], [18_500, 56_000])
    assert cost == pytest.approx(18_500 + 56_000 / 1.05**20)
    assert projects(100_000) == (172_500, [0], [172_500])


def test_an_estates_limits_and_fires_count_once_it_is_built():
    result = run(SPECS / "master_plan.yaml", budget={"evaluations": 1200}, workers=1)
    programme = result.best.details.tables["programme"]
    years = dict(zip(programme["works"], programme["year"], strict=True))
    assert result.feasible
    assert years["pipe Lane"] == 10
    assert "Estate" not in result.best.details.tables["backlog"]["id"]
    pressure = replay(result.network_bytes()).pressure
    assert min(min(pressure[node]) for node in ("Centre", "Church", "Hill", "Estate")) >= 25


@pytest.mark.parametrize(("hours", "lasts"), [(2, True), (3, False)])
def test_the_tanks_must_last_through_a_fire(hours, lasts):
    text = inp(junctions=["a 0 5"], tanks=["t 40 3 0.5 5 10 0"], pipes=["p t a 100 300 130"])
    fire = {"flow": "20 L/s", "nodes": ["a"], "duration": f"{hours} h"}
    result = evaluate(sizing(text, loading=[{"fire_flow": fire}]))
    (margin,) = (each for each in result.best.margins if each.constraint == "tanks_last_the_fire")
    assert result.feasible == lasts
    assert (margin.value, margin.limit) == pytest.approx((25 * math.pi * 2.5, 90 * hours), rel=1e-4)


def pumped(power):
    """The town takes 20 L/s on average, and its tank's floor is 40 m above the river."""
    return inp(
        junctions=["s 0 0", "a 0 20 1"],
        reservoirs=["r 0"],
        tanks=["t 40 3 0 6 12 0"],
        pipes=["main s a 500 200 130", "riser a t 100 200 130"],
        pumps=[f"lift r s POWER {power}"],
        options=["Units LPS"],
        **DAY,
    )


def test_a_shortage_in_supply_is_named():
    spec = sizing(pumped(6), problem={"works": [{"pipes": "all", "actions": ["leave", "upsize"]}]})
    result = run(spec, constraints=[{"type": "min_tank_level", "value": "1 m"}])
    (note,) = (each for each in result.notes if "shortage is in supply" in each)
    assert not result.feasible
    assert "takes 1,728 m3 a day" in note
    assert f"pump lift could bring only {6000 / 9802 / 40 * 86_400:,.0f}" in note


@pytest.mark.parametrize("evaluator", ["native", "epanet"])
def test_a_pump_with_only_a_power_is_replaced_when_the_growth_comes(evaluator):
    models = [{"model": "big", "flow_l_per_s": 32, "head_m": 45, "cost": 9000}]
    spec = {
        "network": network(pumped(9)),
        "problem": [
            {"type": "pump_selection", "catalogue": models, "added": 0},
            {
                "type": "pipe_sizing",
                "catalogue": CATALOGUE,
                "works": [{"pipes": ["main"], "actions": ["leave", "upsize"]}],
            },
        ],
        "phases": [{"year": 0, "budget": 5000}, {"year": 10, "demand_factor": 1.5}],
        "constraints": [{"type": "min_tank_level", "value": "1 m"}],
    }
    result = run(spec, discount_rate="5%", evaluator=evaluator, workers=1)
    assert result.feasible
    assert result.best.objectives["cost"] == pytest.approx(9000 / 1.05**10)
    assert b"POWER" in result.network_bytes(stage="year 0")
    assert min(replay(result.network_bytes()).pressure["t"]) >= 1


def test_a_new_valve_joins_a_backlog():
    text = inp(
        junctions=["a 40 5", "b 0 5"],
        reservoirs=["r 80"],
        pipes=["ra r a 500 100 130", "ab a b 500 100 130"],
    )
    valves = {
        "type": "pressure_valves",
        "new_valves": 1,
        "candidates": ["ab"],
        "prices": [{"diameter_mm": 100, "cost": 4000}],
    }
    result = run(
        {"network": network(text), "problem": valves, "objectives": ["failure_years"]},
        phases=[{"year": 0, "budget": 1000}, {"year": 5, "budget": 5000}, {"year": 10}],
        constraints=[
            {"type": "min_pressure", "value": "20 m"},
            {"type": "max_pressure", "value": "50 m", "nodes": ["b"], "by_year": 10},
        ],
        budget={"evaluations": 400},
        workers=1,
    )
    assert result.feasible
    assert result.best.details.tables["phases"]["still_failing"] == [1, 0, 0]
    assert result.best.details.tables["programme"]["fixed"] == ["node b"]


def test_reinforcement_finds_the_best_tree_of_new_routes():
    routes = {"n1": "a e 900", "n2": "e f 300", "n3": "e g 320", "n4": "f g 200", "n5": "a g 1200"}
    text = inp(
        junctions=["a 0 5", "e 5 4", "f 12 9", "g 16 9"],
        reservoirs=["r 50"],
        pipes=["ra r a 300 300 130", *(f"{name} {ends} 100 130" for name, ends in routes.items())],
    )
    works = [{"pipes": list(routes), "actions": ["build", "omit"]}]
    spec = sizing(text, "25 m", {"works": works}, evaluator="native")
    found = run(spec, solver="reinforcement", budget={"evaluations": 1500})
    assert found.best.objectives == run(spec, solver="exhaustive").best.objectives


@pytest.mark.parametrize(("job", "problems"), [("phases", 1), ("master_plan", 3)])
def test_init_writes_a_study_in_phases(job, problems, tmp_path):
    hillside, spec = SPECS / "networks" / "hillside.inp", tmp_path / "study.yaml"
    assert (
        wdnopt("init", str(hillside), "--job", job, "--out", str(spec), cwd=tmp_path).returncode
        == 0
    )
    with Study.load(spec).assemble() as assembly:
        assert (len(assembly.site.problems), len(assembly.stages)) == (problems, 3)


def test_a_programme_leads_its_report_and_the_phases_have_one_table(specs, tmp_path):
    run(specs / "master_plan.yaml", tmp_path, workers=1, budget={"evaluations": 1500})
    assert [path.name for path in tmp_path.glob("phases*.csv")] == ["phases.csv"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index('id="projects"') < page.index('id="limits"')


def test_a_tank_that_no_pipe_keeps_up_is_named():
    """The main into the tank may not change. It carries under 10 L/s, and 20 L/s is drawn."""
    text = inp(
        junctions=["a 0 20"],
        reservoirs=["r 60"],
        tanks=["t 50 3 0 6 26 0"],
        pipes=["feed r t 1000 100 100", "out t a 100 200 130"],
        times=["Duration 24"],
    )
    spec = sizing(text, problem={"works": [{"pipes": ["out"], "actions": ["leave", "upsize"]}]})
    result = run(spec, constraints=[{"type": "min_tank_level", "value": "1 m"}])
    assert not result.feasible
    assert any(each.startswith("Tank t gives more water than it gets") for each in result.notes)
