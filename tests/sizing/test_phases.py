"""Works in phases. On one main of two pipes, every plan is worked out by hand."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from networks import SPECS, inp, network, random_inp, replay
from old_epanet import replay_2_2
from studies import CATALOGUE, hazen_williams, main_text, sizing, wdnopt
from wdnopt_core import Edits, InputError, Result, Study, evaluate, run
from wdnopt_core.testing import checks
from wdnopt_sizing import PipeSizing
from wdnopt_sizing.phases.stage_plan import PhasedSizing

PRICES = {row["diameter_mm"]: row["cost_per_m"] for row in CATALOGUE}
PIPES = {"ra": (1000, 150, 20), "ab": (500, 100, 10)}
"""Metres, millimetres and litres a second."""
YEARS, FACTORS, LIMIT = (0, 10, 20), (1.3, 2.2, 2.9), 25
PHASES = [{"year": y, "demand_factor": f} for y, f in zip(YEARS, FACTORS, strict=True)]
WORKS = [{"pipes": "all", "actions": ["leave", "upsize"]}]


def phased(phases=PHASES, text=None, solver="exhaustive", **problem):
    problem = {"works": WORKS, "phases": phases, "discount_rate": "5%", **problem}
    return sizing(text, f"{LIMIT} m", problem, solver=solver, evaluator="native")


def enough(solver):
    return {"evaluations": 400 if solver == "reinforcement" else 6000}


def holds(sizes, factor):
    lost = (hazen_williams(q * factor, m, sizes[pipe]) for pipe, (m, _, q) in PIPES.items())
    return 50 - sum(lost) >= LIMIT


def plans(years=YEARS, factors=FACTORS, sizes=None):
    """Each that holds, with its spending by year. A pipe gets one (size, year) or none."""
    sizes = sizes or {pipe: size for pipe, (_, size, _) in PIPES.items()}
    offers = [[None, *((d, y) for d in PRICES if d > sizes[p] for y in years)] for p in PIPES]
    for plan in itertools.product(*offers):
        works = {pipe: work for pipe, work in zip(PIPES, plan, strict=True) if work}
        built = ({p: d for p, (d, y) in works.items() if y <= year} for year in years)
        if all(holds(sizes | each, f) for each, f in zip(built, factors, strict=True)):
            spent = dict.fromkeys(years, 0)
            for pipe, (size, year) in works.items():
                spent[year] += PRICES[size] * PIPES[pipe][0]
            yield works, spent


def present_value(spent):
    return sum(money / 1.05**year for year, money in spent.items())


def works_of(result):
    table = result.best.details.tables["works"]
    rows = zip(table["id"], table["diameter"], table["year"], strict=True)
    return {pipe: (round(1000 * size), year) for pipe, size, year in rows}


@pytest.mark.parametrize("solver", ["exhaustive", "annealing", "reinforcement"])
def test_the_plan_is_the_best_of_all(solver):
    works, spent = min(plans(), key=lambda plan: present_value(plan[1]))
    result = run(phased(solver=solver), budget=enough(solver))
    assert works_of(result) == works
    assert result.best.objectives["cost"] == pytest.approx(present_value(spent))
    assert result.best.details.tables["phases"]["spending"] == list(spent.values())


def test_it_beats_building_at_once_and_planning_phase_by_phase():
    at_once = min(spent[0] for _, spent in plans((0,), FACTORS[-1:]))
    sizes, one_by_one = {pipe: size for pipe, (_, size, _) in PIPES.items()}, {}
    for year, factor in zip(YEARS, FACTORS, strict=True):
        works, spent = min(plans((year,), (factor,), sizes), key=lambda plan: plan[1][year])
        sizes, one_by_one = sizes | {p: d for p, (d, _) in works.items()}, one_by_one | spent
    assert run(phased()).best.objectives["cost"] < min(at_once, present_value(one_by_one)) - 100


def with_budgets(*budgets):
    return [phase | {"budget": money} for phase, money in zip(PHASES, budgets, strict=True)]


@pytest.mark.parametrize("solver", ["exhaustive", "annealing", "reinforcement"])
@pytest.mark.parametrize("budgets", [(200_000, 0, 0), (30_000, 100_000, 0), (10_000, 60_000, 0)])
def test_budgets_hold_or_the_least_money_is_missing(solver, budgets):
    def missing(spent):
        return [max(money - most, 0) for money, most in zip(spent.values(), budgets, strict=True)]

    _, spent = min(plans(), key=lambda plan: (sum(missing(plan[1])), present_value(plan[1])))
    result = run(phased(with_budgets(*budgets), solver=solver), budget=enough(solver))
    assert result.feasible == (sum(missing(spent)) == 0)
    assert result.best.details.tables["phases"]["missing"] == pytest.approx(missing(spent))
    assert result.best.objectives["cost"] == pytest.approx(present_value(spent))
    assert {m.constraint for m in result.best.margins if m.spare < 0} <= {"budget"}


@pytest.mark.parametrize("solver", ["exhaustive", "annealing", "reinforcement"])
@pytest.mark.parametrize("chance", [0.05, 0.9])
def test_futures_share_the_first_phase(solver, chance, tmp_path):
    later = {"low": 1.6, "high": 3.4}
    futures = [
        {"name": name, "phases": [{"year": 10, "demand_factor": f}]} for name, f in later.items()
    ]
    futures[1]["probability"] = chance
    by_first: dict = {}
    for name, factor in later.items():
        for works, spent in plans((0, 10), (FACTORS[0], factor)):
            first = by_first.setdefault(tuple(w for w in works.items() if w[1][1] == 0), {})
            first[name] = min(first.get(name, math.inf), present_value(spent))
    best = min(
        (1 - chance) * each["low"] + chance * each["high"]
        for each in by_first.values()
        if len(each) == 2
    )
    study = phased(PHASES[:1], solver=solver, futures=futures)
    result = run(study, tmp_path, budget=enough(solver))
    assert result.best.objectives["cost"] == pytest.approx(best)
    for name in ("year_0", "year_10_low", "year_10_high"):
        assert replay_2_2((tmp_path / f"network_{name}.inp").read_bytes()).pressure["b"][0] >= LIMIT
    assert evaluate(study, design=tmp_path).best.decisions == result.best.decisions


def test_each_file_has_its_phases_demand_roughness_and_works(tmp_path):
    phases = [
        {"year": 0, "demand_factor": 1.1},
        {"year": 10, "roughness_factor": 0.9, "demands": [{"id": "b", "demand_l_per_s": 5}]},
        {"year": 20, "roughness_factor": 0.72, "demand_factor": 1.5},
    ]
    works = [{"pipes": "all", "actions": ["leave", "upsize", "duplicate"]}]
    design = {"ra": "upsize 200 mm in year 10", "ab": "duplicate 100 mm in year 20"}
    result = evaluate(phased(phases, works=works), tmp_path, design=design)
    assert result.feasible
    assert result.best.objectives["cost"] == pytest.approx(55_000 / 1.05**10 + 10_000 / 1.05**20)
    # In year 20 the old `ab` has 0.72 of the capacity of its duplicate.
    lost = {
        0: hazen_williams(22, 1000, 150) + hazen_williams(11, 500, 100),
        10: hazen_williams(16, 1000, 200) + hazen_williams(5, 500, 100, 117),
        20: hazen_williams(20, 1000, 200, 104) + hazen_williams(5 / 1.72, 500, 100),
    }
    for year, loss in lost.items():
        data = (tmp_path / f"network_year_{year}.inp").read_bytes()
        assert replay_2_2(data).pressure["b"][0] == pytest.approx(50 - loss, abs=0.01)
        shown = result.best.stages[f"year {year}"].details.node_layers["pressure"].values
        assert shown[1] == pytest.approx(50 - loss, abs=0.01)
        assert Result.load(tmp_path).network_bytes(stage=f"year {year}") == data
    assert (tmp_path / "network.inp").read_bytes() == data

    assert not wdnopt(
        "export", ".", "--stage", "year_20", "--out", "a.inp", cwd=tmp_path
    ).returncode
    assert (tmp_path / "a.inp").read_bytes() == data
    with pytest.raises(InputError, match="Choose from: year_0, year_10"):
        result.network_bytes(stage="year 5")


def test_carbon_is_expected_over_the_futures_and_not_discounted():
    catalogue = [row | {"carbon_per_m": 2} for row in CATALOGUE]
    futures = [{"name": name, "phases": [{"year": 10}]} for name in ("low", "high")]
    study = phased(PHASES[:1], catalogue=catalogue, futures=futures)
    design = {"ab": "150 mm", "ra": {"futures": {"high": "200 mm in year 10"}}}
    found = evaluate(study, design=design, objectives=["carbon"]).best.objectives
    assert found["carbon"] == pytest.approx(2 * 500 + 2 * 1000 / 2)


def test_a_plan_that_starts_from_every_work_is_pruned_to_its_budgets():
    # Today's network lacks two pipes in a row, which no single work can make up for.
    result = run(SPECS / "phases.yaml", solver="reinforcement", budget={"evaluations": 6000})
    assert result.feasible


def test_an_early_phase_that_fails_is_named():
    result = evaluate(phased(), design={"ra": "300 mm in year 20", "ab": "200 mm"})
    assert not result.feasible
    assert {m.case for m in result.best.margins if m.spare < 0} == {"year 10"}
    assert [stage.feasible for stage in result.best.stages.values()] == [True, False, True]


def test_a_phase_whose_file_differs_is_not_confirmed(monkeypatch):
    edits = PhasedSizing.edits
    monkeypatch.setattr(
        PhasedSizing, "edits", lambda self, choice: edits(self, choice) if self.number else Edits()
    )
    result = run(phased())
    assert not result.feasible
    assert [(c.kind, c.text[:10]) for c in result.cautions] == [("export", "In year 0:")]


def test_over_a_day_every_phase_holds_at_every_hour(tmp_path):
    text = main_text(
        junctions=["a 0 10 day", "b 0 10 day"], patterns=["day 0.5 1 0.7"], times=["Duration 2:00"]
    )
    result = run(phased(text=text), tmp_path, evaluator="epanet")
    assert works_of(result) == works_of(run(phased()))
    for year in YEARS:
        assert min(replay((tmp_path / f"network_year_{year}.inp").read_bytes()).pressure["b"]) > 25


def test_with_many_hydrants_every_file_passes_each_fire():
    town = Study.load(SPECS / "hydrants.yaml", workers=1, budget={"evaluations": 3000})
    phases = [{"year": 0, "demand_factor": 0.7}, {"year": 10, "demand_factor": 1.1}]
    problem = dict(town.problem) | {"type": "pipe_sizing", "phases": phases, "discount_rate": "5%"}
    result = run(town, problem=problem)
    assert (result.solver, result.feasible) == ("reinforcement", True)
    assert set(result.table("works")["year"]) == {0, 10}
    for name in result.best.stages:
        built = network(result.network_bytes(stage=name))
        assert evaluate(town, network=built).table("fire_flow")["passes"].all()


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_any_design_costs_its_discounted_works_and_is_read_back(seed):
    futures = [{"name": n, "phases": [{"year": 30}, {"year": 40}]} for n in ("low", "high")]
    study = Study.load(phased(text=random_inp(seed), futures=futures), evaluator="epanet")
    with study.assemble() as assembly:
        plan, links = assembly.context.plan, study.network.links
    choice = plan.space.sample(np.random.default_rng(seed), 1)[0]
    choice[: len(links) // 2] = plan.existing()[: len(links) // 2]
    decisions, cost = plan.decisions(choice), 0
    for pipe, decision in decisions.items():
        for work in decision.get("futures", {"all": decision}).values():
            if "year" in work:
                price = PRICES[round(1000 * work["diameter_m"])] * links.length[links.index(pipe)]
                cost += price / 1.05 ** work["year"] / (2 if "futures" in decision else 1)
    assert plan.decode(choice[None]).cost[0] == pytest.approx(cost)
    assert plan.decisions(plan.encode(decisions)) == decisions


def test_demands_keep_their_categories_and_patterns():
    given = network(
        inp(
            junctions=["a 0 99", "b 0"],
            reservoirs=["r 50"],
            pipes=["ra r a 1000 150 130", "ab a b 500 100 130"],
            demands=["a 1 day", "a 3"],
            patterns=["day 2"],
            options=["Units LPS", "Demand Multiplier 2"],
        )
    )
    edits = Edits(demand_factor=3, demands={"a": 0.008, "b": 0.005})
    edited = network(given.format.write(given.source, edits))
    assert edited.demand_at(0)[:2] == pytest.approx(np.array([2 * 2 + 6, 5]) / 1000)


def test_conforms():
    problem = PipeSizing(
        catalogue=CATALOGUE,
        works=[
            {"pipes": "all", "actions": ["leave", "replace", "duplicate"]},
            {"pipes": ["1"], "actions": ["build"]},
        ],
        phases=[{"year": 0, "budget": 1e6}, {"year": 3, "roughness_factor": 0.9}],
        futures=[
            {"name": "a", "phases": [{"year": 5}, {"year": 9, "roughness_factor": 0.8}]},
            {"name": "b", "phases": [{"year": 7, "demand_factor": 1.2}]},
        ],
    )
    for check in checks(problem):
        check()


LATER = [{"name": "a", "probability": "40%", "phases": [{"year": 30}]}]


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ({"phases": PHASES[::-1]}, "year 10 follows year 20"),
        ({"phases": None}, "`discount_rate` needs `phases`"),
        ({"phases": [{"year": 0, "roughness_factor": 1.1}]}, "a factor of 1 or less"),
        ({"phases": [{"year": 0, "demands": [{"id": "r", "demand": 1}]}]}, "only a junction"),
        ({"futures": LATER}, "add up to 40%"),
        ({"futures": LATER * 2}, "the same name"),
        ({"futures": [{"name": "a", "phases": [{"year": 20}]}]}, "year 20 follows year 20"),
    ],
)
def test_bad_input(problem, message):
    with pytest.raises(InputError, match=message):
        run(phased(**problem))


def test_other_refusals():
    with pytest.raises(InputError, match="Choose from: 0, 10"):
        evaluate(phased(), design={"ra": "300 mm in year 5"})
    with pytest.raises(InputError, match="Give them once"):
        Study.load(phased(), phases=[{"year": 0}]).run()
