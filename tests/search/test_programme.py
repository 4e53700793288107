"""Backlogs and renewal. Each spoke of a star has its own pipe, so plans are worked out by hand."""

import itertools

import pytest

from hydrants import failing_hydrants, fire_study, town
from networks import inp
from studies import hazen_williams, sizing
from wdnopt_core import InputError, evaluate, run

SPOKES = {"a": (1000, 12), "b": (600, 16), "c": (400, 19), "d": (300, 5)}
"""Metres and litres a second. All are 100 mm, and only `d` has 30 m today."""
STAR = inp(
    junctions=[f"{node} 0 {flow}" for node, (_, flow) in SPOKES.items()],
    reservoirs=["r 50"],
    pipes=[f"p{node} r {node} {metres} 100 130" for node, (metres, _) in SPOKES.items()],
)
SIZES = [{"diameter_mm": 150, "cost_per_m": 35}, {"diameter_mm": 200, "cost_per_m": 55}]
YEARS = (0, 5, 15)
SOLVERS = ["exhaustive", "programme"]
BUDGET = {"evaluations": 3000}


def backlog(budgets, by_year=15, objective="failure_years", **keys):
    problem = {"catalogue": SIZES, "works": [{"pipes": "all", "actions": ["leave", "upsize"]}]}
    return sizing(
        STAR,
        problem=problem,
        phases=[{"year": y, "budget": money} for y, money in zip(YEARS, budgets, strict=True)],
        discount_rate="5%",
        objectives=[objective],
        constraints=[{"type": "min_pressure", "value": "30 m", "by_year": by_year}],
        evaluator="native",
        budget=BUDGET,
    ) | keys  # fmt: skip


def best_order(budgets, weights):
    """The year of each failing spoke's work at 150 mm, and what that leaves failing."""
    assert [n for n, (m, q) in SPOKES.items() if hazen_williams(q, m, 100) > 20] == list("abc")
    assert all(hazen_williams(q, m, 150) < 20 for m, q in SPOKES.values())
    plans = []
    for years in itertools.product((*YEARS, 25), repeat=3):
        plan = dict(zip("abc", years, strict=True))
        spent = [sum(35 * SPOKES[n][0] for n in plan if plan[n] == year) for year in YEARS]
        if all(each <= most for each, most in zip(spent, budgets, strict=True)):
            cost = sum(each / 1.05**year for each, year in zip(spent, YEARS, strict=True))
            plans.append((sum(weights[n] * year for n, year in plan.items()), cost, plan))
    value, _, plan = min(plans, key=lambda each: each[:2])
    return value, {f"p{node}": year for node, year in plan.items() if year in YEARS}


def years_of(result):
    table = result.best.details.tables["works"]
    return dict(zip(table["id"], table["year"], strict=True))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ({}, dict.fromkeys("abc", 1)),
        ({"weight": "demand"}, {node: flow / 13 for node, (_, flow) in SPOKES.items()}),
        ({"weights": [{"id": "a", "weight": 5}]}, {"a": 5, "b": 1, "c": 1}),
    ],
)
def test_the_budgets_decide_the_order(solver, options, weights):
    budgets = (36_000, 22_000, 60_000)
    value, years = best_order(budgets, weights)
    result = run(backlog(budgets, objective={"type": "failure_years", **options}), solver=solver)
    assert result.feasible
    assert result.best.objectives["failure_years"] == pytest.approx(value, abs=1e-9)
    assert years_of(result) == years
    assert set(result.best.details.tables["works"]["diameter"]) == {0.15}


def test_the_programme_says_what_each_project_fixes():
    tables = run(backlog((36_000, 22_000, 60_000))).best.details.tables
    programme = tables["programme"]
    assert programme["works"] == ["pipes pb, pc", "pipe pa"]
    assert programme["year"] == [0, 15]
    assert programme["cost_per_fix"] == pytest.approx([17_500, 35_000])
    assert programme["fixed"] == ["node b, node c", "node a"]
    assert tables["phases"]["still_failing"] == [1, 1, 0]
    assert tables["backlog"]["fails_after"][0] == "year 0, year 5"


@pytest.mark.parametrize(("by_year", "is_feasible"), [(15, False), (20, True)])
def test_it_fixes_what_it_can_where_the_money_never_suffices(by_year, is_feasible):
    budgets = (15_000, 22_000, 30_000)
    value, years = best_order(budgets, dict.fromkeys("abc", 1))
    result = run(backlog(budgets, by_year), solver="programme")
    assert result.feasible == is_feasible
    assert years_of(result) == years == {"pc": 0, "pb": 5}
    assert result.best.objectives["failure_years"] == value
    assert any("clears the backlog" in note for note in result.notes) != is_feasible


def test_growth_may_not_make_a_backlog_worse():
    spec = backlog((36_000, 0, 60_000), solver="programme")
    spec["phases"][1]["demands"] = [{"id": "a", "demand_l_per_s": 13}]
    result = run(spec)
    assert result.feasible
    assert years_of(result) == {"pa": 0, "pb": 15, "pc": 15}


def test_a_failure_counts_by_the_chance_of_its_future():
    futures = [
        {"name": "soon", "probability": "25%", "phases": [{"year": 4, "until": 6}]},
        {"name": "late", "phases": [{"year": 10}]},
    ]
    result = evaluate(backlog((0, 0, 0), 50, phases=[{"year": 0}], futures=futures))
    assert result.best.objectives["failure_years"] == pytest.approx(3 * (0.25 * 6 + 0.75 * 20))


def test_plain_epanet_counts_the_same_hydrants():
    spec = fire_study(town(), actions=("leave", "upsize"), sizes=4, objectives=["failure_years"])
    spec["constraints"][0]["by_year"] = 10
    phases = [{"year": 0, "budget": 40_000}, {"year": 5, "budget": 60_000}, {"year": 10}]
    result = run(spec, phases=phases, budget={"evaluations": 2500})
    files = (result.network_bytes(stage=stage) for stage in result.best.stages)
    counts = [len(list(failing_hydrants(each))) for each in files]
    assert result.feasible
    assert len(list(failing_hydrants(town()))) > counts[0] > counts[-1] == 0
    assert result.best.details.tables["phases"]["still_failing"] == counts
    assert result.best.objectives["failure_years"] == 5 * sum(counts)


def test_any_constraint_can_wait():
    surplus = {"type": "objective_limit", "objective": "todini", "min": 0.5, "by_year": 15}
    limits = [{"type": "min_pressure", "value": "10 m"}, surplus]
    result = run(backlog((0, 200_000, 200_000), constraints=limits), solver="programme")
    assert result.feasible
    assert result.best.details.tables["backlog"]["id"] == ["todini_limit"]
    assert result.best.objectives["failure_years"] == 5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"phases": None, "discount_rate": None}, "a year needs `phases`"),
        ({"constraints": []}, "a limit that has a `by_year`"),
        ({"phases": [{"year": 0, "until": 9}, {"year": 5}]}, "not a last phase"),
        ({"phases": [{"year": 5, "until": 5}]}, "must come after year 5"),
    ],
)
def test_a_backlog_that_cannot_work_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        run(backlog((0, 0, 0)) | keys)


RATES = {"pa": 0.2, "pb": 1.0, "pc": 0.5, "pd": 2.0}
BURSTS = {
    "type": "burst_cost",
    "burst_rates": [{"id": pipe, "rate": rate} for pipe, rate in RATES.items()],
    "rate_growth": "3%",
    "new_rate": 0.05,
    "repair_cost": 2000,
    "unserved_price": 10,
    "required_pressure": "10 m",
}


def burst_cost(renewed):
    """A burst cuts off its own spoke for 8 hours. The plan ends in year 25."""
    total = 0
    for (node, (metres, flow)), year in itertools.product(SPOKES.items(), range(25)):
        laid = renewed.get(f"p{node}", 25)
        rate = 0.05 * 1.03 ** (year - laid) if year >= laid else RATES[f"p{node}"] * 1.03**year
        total += rate * metres / 1000 * (2000 + 10 * flow * 3.6 * 8) / 1.05 ** (year + 1)
    return total


def renewal(budgets, **keys):
    limits = [{"type": "min_pressure", "value": "10 m"}]
    return backlog(budgets, objective=BURSTS, constraints=limits) | keys


@pytest.mark.parametrize("solver", SOLVERS)
def test_renewal_goes_where_it_removes_the_most_risk(solver):
    budgets, plans = (25_000, 22_000, 10_000), []
    for years in itertools.product((*YEARS, None), repeat=4):
        plan = {pipe: year for pipe, year in zip(RATES, years, strict=True) if year is not None}
        spent = (sum(35 * SPOKES[p[1]][0] for p in plan if plan[p] == year) for year in YEARS)
        plans += [plan] * all(each <= most for each, most in zip(spent, budgets, strict=True))
    best = min(plans, key=burst_cost)
    result = run(renewal(budgets), solver=solver)
    assert years_of(result) == best
    assert result.best.objectives["burst_cost"] == pytest.approx(burst_cost(best), rel=1e-5)
    saved = sum(result.best.details.tables["programme"]["saves"])
    assert saved == pytest.approx(burst_cost({}) - burst_cost(best), rel=1e-5)
    assert result.best.details.tables["risk"]["id"] == ["pb", "pd", "pc", "pa"]


def test_renewal_shares_its_works_and_its_budget_with_growth():
    spec = renewal((46_000, 0, 0), solver="programme")
    spec["phases"][1]["demands"] = [{"id": "a", "demand_l_per_s": 20}]
    assert years_of(run(spec)) == {"pa": 0, "pd": 0}


def test_a_rate_follows_material_and_age_and_the_ranking_follows_risk():
    records = [
        {"id": pipe, "material": material, "year": year}
        for pipe, material, year in zip(RATES, "IIPP", (1950, 2000, 2000, 1950), strict=True)
    ]
    objective = {
        "type": "unserved_demand",
        "burst_rates": [{"material": "I", "rate": 0.1}, {"material": "P", "rate": 0.02}],
        "rate_growth": "2%",
        "this_year": 2030,
        "required_pressure": "10 m",
    }
    spec = renewal((0, 0, 0), objectives=[objective], pipe_records=records)
    spec |= {"phases": None, "discount_rate": None}
    today = evaluate(spec).best
    weights = [0.1 * 1.02**80, 0.06 * 1.02**30, 0.008 * 1.02**30, 0.006 * 1.02**80]
    ranking = today.details.tables["criticality"]
    assert ranking["id"] == list(RATES)
    assert ranking["weight"] == pytest.approx(weights)
    renewed = evaluate(spec, design={"pa": "upsize 150 mm"}).best
    gain = today.objectives["unserved_demand"] - renewed.objectives["unserved_demand"]
    assert gain == pytest.approx((weights[0] - 0.02) * 0.012 / sum(weights), rel=1e-4)
