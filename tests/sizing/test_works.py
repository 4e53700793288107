import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from networks import random_inp, replay
from studies import CATALOGUE, main_text, sizing
from wdnopt_core import InputError, evaluate, run

OLD = main_text(pipes=["ra r a 1000 150 70", "ab a b 500 100 70"], tags=["LINK ra trunk"])
REHABILITATION = {
    "pipes": "all",
    "actions": ["leave", "clean", "reline", "replace", "duplicate"],
    "clean": {
        "roughness": 110,
        "table": [{"diameter_mm": 120, "cost_per_m": 4}, {"diameter_mm": 200, "cost_per_m": 6}],
    },
    "reline": {"roughness": 140, "cost": "9 per m", "bore_loss": "6 mm"},
    "catalogue": [
        row | {"roughness": 130, "replace_cost_per_m": row["cost_per_m"] + 3} for row in CATALOGUE
    ],
}


@pytest.mark.parametrize(
    ("decision", "cost", "pipes"),
    [
        ("leave", 0, ["ra r a 1000 150 70"]),
        ("clean", 6000, ["ra r a 1000 150 110"]),
        ("reline", 9000, ["ra r a 1000 144 140"]),
        ("replace 200 mm", 58_000, ["ra r a 1000 200 130"]),
        ("duplicate 100 mm", 20_000, ["ra r a 1000 150 70", "ra_dup r a 1000 100 130"]),
    ],
)
@pytest.mark.parametrize("evaluator", ["epanet", "native"])
def test_each_action_has_its_price_and_its_hydraulics(decision, cost, pipes, evaluator):
    spec = sizing(
        OLD, "-99 m", {"works": [REHABILITATION]}, design={"ra": decision}, reference=evaluator
    )
    result = evaluate(spec)
    expected, exported = (
        replay(main_text(pipes=[*pipes, "ab a b 500 100 70"])),
        replay(result.network_bytes()),
    )
    assert result.best.objectives["cost"] == cost
    assert exported.flow.keys() == expected.flow.keys() == set(result.table("pipes")["id"])
    assert exported.pressure["b"] == pytest.approx(expected.pressure["b"])
    assert result.best.margins[0].value == pytest.approx(expected.pressure["b"][0], abs=1e-3)
    assert sum(result.best.details.tables["bill_of_quantities"]["cost"]) == cost


@pytest.mark.parametrize(
    "pipes",
    [
        ["ra"],
        "ra",
        {"pattern": "r*"},
        {"tag": "trunk"},
        {"diameter": "150 mm"},
        {"exclude": ["ab"]},
    ],
)
def test_pipes_are_selected_in_several_ways(pipes):
    assert run(sizing(OLD, "0 m", {"pipes": pipes})).best.decisions.keys() == {"ra"}


def test_a_group_shares_one_size():
    result = run(sizing(problem={"works": [{"pipes": "all", "together": True}]}))
    assert result.best.objectives["cost"] == 1500 * 35


def test_a_later_work_gives_a_pipe_its_own_least_size():
    result = run(
        sizing(problem={"pipes": "all", "works": [{"pipes": "ab", "min_diameter": "8 in"}]})
    )
    assert result.best.decisions["ab"]["diameter_m"] == 0.3


def test_fixed_pipes_count_when_asked():
    costs = [
        run(sizing(problem={"pipes": "ab", "count_fixed_pipes": count})).best.objectives["cost"]
        for count in (False, True)
    ]
    assert costs == [10_000, 45_000]


def test_a_needless_pipe_is_left_unbuilt_and_a_needed_one_is_not():
    text = main_text(
        pipes=["ra r a 1000 0.0001 130", "ab a b 500 0.0001 130 0 Closed", "rb r b 5000 0.0001 130"]
    )
    result = run(sizing(text, problem={"works": [{"pipes": "all", "actions": ["build", "omit"]}]}))
    assert result.best.decisions["rb"] == {"action": "omit"}
    assert result.best.objectives["cost"] == 45_000
    assert replay(result.network_bytes()).pressure["b"][0] > 30


@pytest.mark.parametrize(
    ("problem", "design", "message"),
    [
        ({}, {"ra": "125 mm"}, "design.ra: '125 mm' is not an option.*build 150 mm"),
        ({}, {"rr": "100 mm"}, "no link 'rr'"),
        ({"works": [{"pipes": "all", "actions": ["build", "leave"]}]}, None, "separate works"),
        ({"works": [{"pipes": "all", "actions": ["clean"]}]}, None, "price that action"),
        ({"min_diameter": "1 m"}, None, "no size lies within"),
        ({"catalogue": [{"diameter_m": 100, "cost_per_m": 1}]}, None, "cannot be right"),
        ({"catalogue": [CATALOGUE[0] | {"roughness": 0.1}]}, None, "Hazen-Williams"),
        ({"catalogue": CATALOGUE * 2}, None, "row 5.*listed twice"),
    ],
)
def test_what_cannot_be_meant_is_refused(problem, design, message):
    with pytest.raises(InputError, match=message):
        evaluate(sizing(problem=problem, design=design))


@settings(max_examples=6)
@given(st.integers(0, 999), st.integers(0, 1))
def test_the_optimum_is_that_of_trying_every_file_in_epanet(seed, loops):
    text = random_inp(seed, junctions=3, loops=loops)
    lines = [line for line in text.splitlines() if line.startswith("p")]
    costs = []
    for rows in itertools.product(CATALOGUE[:3], repeat=len(lines)):
        trial, cost = text, 0
        for line, row in zip(lines, rows, strict=True):
            words = line.split()
            trial = trial.replace(line, " ".join([*words[:4], str(row["diameter_mm"]), *words[5:]]))
            cost += int(words[3]) * row["cost_per_m"]
        pressure = replay(trial, 1e-6).pressure
        if min(pressure[f"j{i}"][0] for i in range(3)) >= 40:
            costs.append(cost)
    result = run(
        sizing(text, "40 m", {"catalogue": CATALOGUE[:3]}, solver="exhaustive", evaluator="auto")
    )
    assert result.status == ("optimal" if costs else "infeasible")
    assert not costs or result.best.objectives["cost"] == min(costs)


def test_a_catalogue_may_be_in_any_order():
    shuffled = run(sizing(problem={"catalogue": [CATALOGUE[i] for i in (2, 0, 3, 1)]}))
    assert shuffled.best.objectives["cost"] == 45_000


def test_a_pipe_that_is_closed_and_controlled_is_named_once():
    text = main_text(
        pipes=["ra r a 1000 150 70", "ab a b 500 100 70 0 closed"],
        controls=["link ab open at time 0"],
    )
    works = [{"pipes": ["ab"], "actions": ["leave", "duplicate"]}]
    with pytest.raises(InputError, match=r"is closed: ab\. List"):
        run(sizing(text, "1 m", {"works": works}))
