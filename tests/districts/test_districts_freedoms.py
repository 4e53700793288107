"""What goes beyond one inlet on a path of least resistance."""

import pytest

from districts import METER, VALVE, solved, spec, town, town_pipes
from wdnopt_core import run

MAIN = [("main0", "r", "m0", 100, 400), ("main1", "m0", "m1", 100, 400)]
# Two inlets at the ends of a street. Resistance alone puts the boundary on the wide pipe.
STREET = [
    *MAIN,
    ("in0", "m0", "n0", 500, 150),
    ("a", "n0", "n1", 500, 150),
    ("wide", "n1", "n2", 500, 250),
    ("b", "n2", "n3", 500, 150),
    ("in1", "m1", "n3", 500, 150),
]


def street(**options):
    return spec(town(STREET, demand=1), longest="2 km", **options)


def test_a_boundary_moves_to_a_cheaper_pipe():
    fixed, written = solved(street())
    assert written.valves == {"wide"}
    assert fixed.best.objectives["cost"] == 2 * METER[150] + VALVE[250]
    for solver in ("exhaustive", "annealing"):
        moved, _ = solved(street(move_boundaries=True), solver=solver, budget={"evaluations": 40})
        assert moved.best.objectives["cost"] == 2 * METER[150] + VALVE[150]


def test_a_valve_that_is_there_costs_nothing():
    result, written = solved(street(move_boundaries=True, existing_valves=["b"]))
    assert written.valves == {"b"}
    assert result.best.objectives["cost"] == 2 * METER[150]
    assert result.best.details.tables["devices"]["device"][-1] == "existing valve"


def test_a_pipe_that_is_never_closed_pushes_the_boundary_aside():
    _, written = solved(street(never_close=["wide"]))
    assert written.valves in ({"a"}, {"b"})


def test_branches_that_are_never_closed_count_as_inlets():
    never = ["in0", "a", "wide", "b", "in1"]
    study = spec(town(STREET, demand=1), never_close=never)
    assert "too many inlets" in " ".join(run(study).notes)
    _, written = solved(spec(town(STREET, demand=1), never_close=never, max_inlets=2))
    assert (written.meters, written.valves) == ({"in0", "in1"}, set())


def test_a_second_inlet_keeps_up_the_pressure():
    """Through one 150 mm pipe of 1 km, 40 L/s loses 44 m; through two, 12 m."""
    pipes = [*MAIN, ("in0", "m0", "n0", 1000, 150), ("in1", "m1", "n0", 1000, 150)]
    text = town(pipes, demand=40)
    alone = run(spec(text))
    assert not alone.feasible
    assert "Pressure fails in district D1, fed by pipe in0" in alone.notes[0]
    assert "node n0" in alone.notes[0]
    assert "max_inlets: 2" in alone.notes[1]

    result, written = solved(spec(text, max_inlets=2))
    assert written.meters == {"in0", "in1"}
    assert result.best.details.tables["districts"]["inlets"] == [2]


def test_a_boundary_between_districts_stays_open_with_a_meter():
    pipes = [*MAIN, ("in0", "m0", "n0", 1000, 100), ("a", "n0", "n1", 1000, 200)]
    pipes.append(("in1", "m1", "n1", 1000, 250))
    study = spec(town(pipes, demand=20), longest="2 km", max_inlets=2)
    result, written = solved(study)
    assert written.meters >= {"a", "in1"}
    assert written.least_pressure() >= 10
    assert sorted(result.best.details.tables["districts"]["inlets"]) == [1, 2]


def test_a_long_spur_is_split_in_cascade():
    spur = [(f"p{i}", f"n{i}", f"n{i + 1}", 1000, 200) for i in range(5)]
    text = town([*MAIN, ("in0", "m0", "n0", 100, 200), *spur], demand=1)
    assert "cascade: true" in run(spec(text, longest="2 km")).notes[-1]
    result, written = solved(spec(text, longest="2 km", cascade=True), solver="annealing")
    assert result.best.objectives["cost"] == 3 * METER[200]
    assert written.most_inlets() == 1


@pytest.mark.parametrize("options", [{"move_boundaries": True}, {"max_inlets": 2}])
def test_freedom_costs_no_more_than_her_optimum(options):
    hers, _ = solved(spec(), solver="exhaustive")
    result, written = solved(spec(**options), budget={"evaluations": 400})
    assert written.cost(town_pipes()) == result.best.objectives["cost"]
    assert result.best.objectives["cost"] <= hers.best.objectives["cost"]
    assert written.most_inlets() <= options.get("max_inlets", 1)


def test_cost_trades_against_resilience():
    result, _ = solved(spec(longest="8 km"), objectives=["cost", "network_resilience"])
    costs, resilience = zip(*(each.objectives.values() for each in result.solutions), strict=True)
    assert len(costs) > 1
    assert (list(costs), list(resilience)) == (sorted(costs), sorted(resilience))
    assert all("district" in each.details.node_layers for each in result.solutions)


def test_cost_trades_against_leakage():
    """The street leaks least when it is fed through the narrow inlet, which needs a new valve."""
    pipes = [*MAIN, ("in0", "m0", "n0", 500, 100), ("in1", "m1", "n0", 500, 250)]
    study = spec(town(pipes), existing_valves=["in0"])
    result, _ = solved(study, objectives=["cost", {"type": "leakage", "loss_share": "30%"}])
    assert [each.decisions["inlets"] for each in result.solutions] == [["in1"], ["in0"]]
