from studies import sizing, wdnopt
from wdnopt_core import run
from wdnopt_core.results.difference import differences

UPSIZE = {"works": [{"pipes": "all", "actions": ["leave", "upsize"]}]}


def test_a_veto_shows_in_the_spec_the_works_the_cost_and_the_margin(tmp_path):
    run(sizing(pressure="38 m", problem=UPSIZE), tmp_path / "old", reporters=[])
    run(sizing(pressure="38 m", problem=UPSIZE | {"never": "ab"}), tmp_path / "new", reporters=[])
    lines = [
        " ".join(x.split()) for x in wdnopt("diff", "old", "new", cwd=tmp_path).stdout.split("\n")
    ]
    assert lines[:5] == [
        'Spec problem.never.ids: not given -> ["ab"]',
        "Work dropped ab: upsize, 150 mm",
        "Work added ra: upsize, 200 mm",
        "Works in both 0",
        "cost 17,500 -> 55,000 (+214.3%)",
    ]
    assert lines[5].startswith("Tightest min_pressure: node b has 39.")


def test_a_result_does_not_differ_from_itself_and_failures_are_named():
    holds, fails = (run(sizing(pressure=limit, problem=UPSIZE)) for limit in ("38 m", "49.8 m"))
    assert differences(holds, holds) == []
    found = dict(differences(fails, holds))
    assert found["No longer fails"] == "min_pressure at node a, min_pressure at node b"
    assert found["Status"].endswith("-> optimal")


def test_a_front_names_its_cheapest_design_beside_the_knee():
    result = run(sizing(pressure="38 m", problem=UPSIZE, objectives=["network_resilience", "cost"]))
    assert result.solutions[result.cheapest].objectives["cost"] == 17_500
    assert f"Cheapest: point {result.cheapest} meets the limits too" in str(result)
