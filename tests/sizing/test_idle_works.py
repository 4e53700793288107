import pytest

from studies import main_text, sizing
from wdnopt_core import InputError, run

UPSIZE = {"works": [{"pipes": "all", "actions": ["leave", "upsize"]}]}


def worked(result):
    return result.best.details.tables["works"]["id"]


def test_works_that_a_search_leaves_in_are_dropped():
    """With no works `b` has 32.2 m; with `ab` at 150 mm, 40 m."""
    start = {"ra": "upsize 300 mm", "ab": "upsize 300 mm"}
    spec = sizing(problem=UPSIZE, solver="annealing", start=start, budget={"evaluations": 1})
    assert run(spec).best.objectives == {"cost": 0}
    spec["constraints"][0]["value"] = "38 m"
    assert worked(run(spec)) == ["ab"]


def test_what_can_be_fixed_is_fixed_beside_a_node_that_cannot():
    """`high` stands 15 m below the reservoir, so it never has 38 m."""
    pipes = ["ra r a 1000 150 130", "ab a b 500 100 130", "ah a high 100 100 130"]
    text = main_text(junctions=["a 0 10", "b 0 10", "high 35 0"], pipes=pipes)
    result = run(sizing(text, "38 m", UPSIZE, solver="reinforcement", budget={"evaluations": 300}))
    assert (result.status, result.best.objectives["cost"]) == ("none_found", 500 * 35)
    assert [each.element for each in result.best.margins if each.spare < 0] == ["node high"]


def test_never_and_always():
    assert worked(run(sizing(pressure="38 m", problem=UPSIZE))) == ["ab"]
    assert worked(run(sizing(pressure="38 m", problem=UPSIZE | {"never": ["ab"]}))) == ["ra"]
    assert worked(run(sizing(pressure="1 m", problem=UPSIZE | {"always": ["ra"]}))) == ["ra"]
    with pytest.raises(InputError, match="`never` names ra too"):
        run(sizing(problem=UPSIZE | {"always": ["ra"], "never": "all"}))
    with pytest.raises(InputError, match="no work is on offer for ra"):
        run(sizing(problem={"pipes": ["ab"], "always": ["ra"]}))


def test_a_run_starts_from_a_result_whose_work_is_now_vetoed():
    first = run(sizing(pressure="38 m", problem=UPSIZE))
    second = run(sizing(pressure="38 m", problem=UPSIZE | {"never": ["ab"]}, start=first))
    assert worked(second) == ["ra"]
    assert any(note.endswith("no longer on offer: ab.") for note in second.notes)
