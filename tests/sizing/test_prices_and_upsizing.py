import pytest

from studies import CATALOGUE, main_text, sizing
from wdnopt_core import InputError, evaluate, run


def works(*actions, pipes="all", **problem):
    return {"works": [{"pipes": pipes, "actions": list(actions)}], **problem}


def test_upsize_widens_a_pipe_where_replace_would_narrow_it():
    sizes = {}
    for action in ("replace", "upsize"):
        result = run(sizing(pressure="-100 m", problem=works(action)))
        sizes[action] = result.best.decisions["ra"]["diameter_m"]
    assert sizes == {"replace": 0.1, "upsize": 0.2}


def test_upsize_has_the_price_of_a_replacement():
    catalogue = [row | {"replace_cost_per_m": 2 * row["cost_per_m"]} for row in CATALOGUE]
    spec = sizing(problem=works("leave", "upsize", catalogue=catalogue))
    result = evaluate(spec, design={"ab": "upsize 200 mm"})
    assert result.best.objectives["cost"] == 500 * 110
    table = result.best.details.tables["works"]
    assert (table["old_diameter"], table["diameter"]) == ([pytest.approx(0.1)], [0.2])


def test_pipes_that_are_together_are_upsized_from_the_widest_and_pay_one_fixed_cost():
    work = {"pipes": "all", "actions": ["upsize"], "together": True, "fixed_cost": 700}
    result = run(sizing(pressure="0 m", problem={"works": [work], "fixed_cost": 1}))
    assert result.best.objectives["cost"] == 1500 * 55 + 700


def test_a_fixed_cost_makes_one_main_cheaper_than_two_stubs():
    pipes = ["ra r a 1000 100 130", "ab a b 100 100 130", "bc b c 100 100 130"]
    text = main_text(junctions=["a 0 0", "b 0 0", "c 0 10"], pipes=pipes)
    chosen = []
    for fixed_cost in (0, 20_000):
        problem = works("leave", "duplicate", fixed_cost=fixed_cost)
        result = run(sizing(text, pressure="29.5 m", problem=problem))
        chosen.append(result.best.details.tables["works"]["id"])
    assert chosen == [["ab", "bc"], ["ra"]]
    bill = result.best.details.tables["bill_of_quantities"]
    assert (bill["rate"], bill["cost"]) == ([20, None], [20_000, 20_000])


def test_a_tag_multiplies_the_price():
    spec = sizing(main_text(tags=["LINK ra highway"]), problem={"price_factors": {"highway": 2}})
    result = evaluate(spec, design={"ra": "200 mm", "ab": "150 mm"})
    assert result.best.objectives["cost"] == 2 * 1000 * 55 + 500 * 35
    spec["problem"]["price_factors"] = {"hiway": 2}
    with pytest.raises(InputError, match=r"no pipe has the tag 'hiway'.*highway"):
        evaluate(spec)


def test_all_passes_over_a_pipe_that_cannot_take_an_action():
    text = main_text(pipes=["ra r a 1000 400 130 0 CV", "ab a b 500 100 130"])
    result = run(sizing(text, pressure="45 m", problem=works("leave", "upsize", "duplicate")))
    assert result.feasible
    assert result.best.decisions["ra"] == {"action": "leave"}
    assert sum(note.endswith("passes over these: ra.") for note in result.notes) == 2
    with pytest.raises(InputError, match="`duplicate` cannot apply"):
        run(sizing(text, problem=works("leave", "duplicate", pipes=["ra"])))


def test_renew_keeps_the_size_and_upsize_does_not():
    spec = sizing(problem=works("leave", "renew", "upsize"))
    assert evaluate(spec, design={"ab": "renew"}).best.objectives["cost"] == 500 * 20
    with pytest.raises(InputError, match="'upsize 100 mm' is not an option"):
        evaluate(spec, design={"ab": "upsize 100 mm"})
