from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from networks import inp
from studies import hazen_williams, sizing
from wdnopt_core import InputError, evaluate, run

LENGTHS = [300, 30, 250, 60, 200]
PRICES = {100: 0, 150: 35, 200: 55, 300: 100}
FLOW, HEAD = 15, 60


def street(pressure="1 m", sizes=(100,) * 5, **projects):
    """One line of pipes from a reservoir, with all the demand at its end."""
    text = inp(
        reservoirs=[f"n0 {HEAD}"],
        junctions=[f"n{n} 0 {FLOW * (n == 5)}" for n in range(1, 6)],
        pipes=[f"p{n} n{n} n{n + 1} {LENGTHS[n]} {sizes[n]} 130" for n in range(5)],
    )
    works = [{"pipes": "all", "actions": ["leave", "upsize"]}]
    return sizing(text, pressure, {"works": works, "projects": projects})


def as_design(sizes):
    return {f"p{n}": f"upsize {size} mm" if size > 100 else "leave" for n, size in enumerate(sizes)}


def by_hand(sizes, fixed_cost, min_length):
    """The cost; or None, if it cannot be built."""
    runs = [[]]
    for size, length in zip(sizes, LENGTHS, strict=True):
        runs[-1].append((size, length)) if size > 100 else runs.append([])
    total = 0
    for works in filter(None, runs):
        laid = [size for size, _ in works]
        dips = any(min(max(laid[: n + 1]), max(laid[n:])) > size for n, size in enumerate(laid))
        if dips or sum(length for _, length in works) < min_length:
            return None
        total += fixed_cost + sum(PRICES[size] * length for size, length in works)
    return total


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.tuples(*[st.sampled_from(list(PRICES))] * 5))
def test_a_design_is_priced_and_judged_as_by_hand(sizes):
    result = evaluate(street(fixed_cost=5000, min_length="100 m"), design=as_design(sizes))
    cost = result.best.objectives["cost"] if result.feasible else None
    assert cost == by_hand(sizes, 5000, 100)


@pytest.mark.parametrize("solver", ["exhaustive", "reinforcement"])
@pytest.mark.parametrize(("pressure", "fixed_cost"), [(29, 0), (45, 5000), (52, 500), (56, 5000)])
def test_the_cheapest_projects_are_found(solver, pressure, fixed_cost):
    holding = (
        sizes
        for sizes in product(PRICES, repeat=5)
        if HEAD - sum(map(hazen_williams, [FLOW] * 5, LENGTHS, sizes)) >= pressure
    )
    least = min(filter(None, (by_hand(sizes, fixed_cost, 100) for sizes in holding)))
    spec = street(f"{pressure} m", fixed_cost=fixed_cost, min_length="100 m")
    result = run(spec, solver=solver, budget={"evaluations": 1500})
    assert result.best.objectives["cost"] == least


def test_the_table_of_projects():
    spec = street("45 m", fixed_cost=5000, min_length="100 m")
    tables = evaluate(spec, design=as_design([150, 150, 100, 100, 200])).best.details.tables
    projects = tables["projects"]
    assert projects["name"] == ["Upsize n0 to n2", "Upsize n4 to n5"]
    assert projects["cost"] == [330 * 35 + 5000, 200 * 55 + 5000]
    assert (projects["cases_fixed"], projects["needed_by"]) == ([1, 1], ["node n5"] * 2)
    assert tables["works"]["project"] == [1, 1, 2]
    assert sum(tables["bill_of_quantities"]["cost"]) == sum(projects["cost"])


def test_works_run_from_valve_to_valve():
    """One short pipe would do, and the cheapest segment is the last two pipes."""
    result = run(street("29 m", valves=[{"link": "p3", "node": "n3"}]))
    assert result.best.details.tables["works"]["id"] == ["p3", "p4"]
    with pytest.raises(InputError, match="link p3 does not end at node 'n1'"):
        run(street(valves=[{"link": "p3", "node": "n1"}]))


@pytest.mark.parametrize(("key", "pipes"), [("never", ["p2"]), ("always", ["p4"])])
def test_a_project_of_an_earlier_result_is_vetoed_or_insisted_on(tmp_path, key, pipes):
    spec = street("29 m", fixed_cost=5000, min_length="100 m")
    run(spec, tmp_path, reporters=[])
    spec["problem"][key] = {"projects": 1, "of": tmp_path / "works.csv"}
    result = run(spec, solver="reinforcement", start=tmp_path, budget={"evaluations": 300})
    assert result.best.details.tables["works"]["id"] == pipes
    spec["problem"][key]["projects"] = 2
    with pytest.raises(InputError, match="it has no project 2"):
        run(spec)


def test_a_pipe_that_can_join_no_other_is_passed_over_though_it_is_the_cheapest_cure():
    """The valve keeps the short inlet apart from the street."""
    text = inp(
        junctions=["a 0 0", "b 0 0", "c 0 20"],
        reservoirs=["r 50"],
        pipes=["inlet r a 30 80 130", "street b c 200 100 130"],
        valves=["v a b 200 TCV 0 0"],
    )
    inlet, street = hazen_williams(20, 30, 80), hazen_williams(20, 200, 100)
    works = {"works": [{"pipes": "all", "actions": ["leave", "upsize"]}]}
    spec = sizing(text, f"{50 - street - inlet / 2} m", works, budget={"evaluations": 500})
    spec["constraints"][0]["nodes"] = ["c"]
    assert run(spec).table("works").id.tolist() == ["inlet"]
    spec["problem"]["projects"] = {"min_length": "100 m"}
    result = run(spec, solver="reinforcement")
    assert result.feasible
    assert result.table("works").id.tolist() == ["street"]
