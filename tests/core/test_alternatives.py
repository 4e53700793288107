import pytest

from networks import network
from studies import main_text, sizing
from wdnopt_core import Result, run

UPSIZE = {"works": [{"pipes": "all", "actions": ["leave", "upsize"]}]}


@pytest.mark.parametrize("solver", ["exhaustive", "reinforcement", "annealing"])
def test_the_alternative_does_without_the_best_designs_work(solver, tmp_path):
    """For 38 m, `ab` at 150 mm will do; and without it, only `ra` at 200 mm or more."""
    spec = sizing(pressure="38 m", problem=UPSIZE, alternatives=2, budget={"evaluations": 1200})
    run(spec, tmp_path, solver=solver, reporters=[])
    result = Result.load(tmp_path)
    assert [each.objectives["cost"] for each in result.solutions] == [500 * 35, 1000 * 55]
    works = result.best.details.tables["works_of_alternatives"]
    assert (works["id"], works["in_all"]) == (["ab", "ra"], [False, False])
    assert works["design_1"] == [None, "upsize, 200 mm"]
    assert network(result.network_bytes(1).decode()).links.diameter == pytest.approx([0.2, 0.1])
    assert any(note.startswith("1 of 2 alternatives") for note in result.notes)


def test_a_work_that_all_need_is_shared():
    """`c` hangs on a pipe that is too narrow, whatever else is done."""
    pipes = ["ra r a 1000 150 130", "ab a b 500 100 130", "rc r c 300 50 130"]
    text = main_text(junctions=["a 0 10", "b 0 10", "c 0 5"], pipes=pipes)
    result = run(sizing(text, "38 m", UPSIZE, alternatives=1, budget={"evaluations": 1200}))
    works = result.best.details.tables["works_of_alternatives"]
    assert (works["id"], works["in_all"]) == (["rc", "ab", "ra"], [True, False, False])


def test_a_front_has_no_alternatives():
    spec = sizing(problem=UPSIZE, alternatives=1, objectives=["cost", "network_resilience"])
    assert any("`alternatives` does nothing here" in note for note in run(spec).notes)
