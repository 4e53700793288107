import signal

import pytest

from hydrants import failing_hydrants, fire_study, town, with_fire
from networks import SPECS, network, random_inp
from studies import CATALOGUE, main_text, sizing
from wdnopt_core import Study, evaluate, run
from wdnopt_sizing.reinforcing.trials import Trials

TOWN = town()
SOLVER = {"solver": "reinforcement", "budget": {"evaluations": 1000}}


def growth(seed, junctions=50, actions=("leave", "duplicate", "upsize"), **keys):
    work = {"pipes": "all", "actions": list(actions)}
    return {
        "network": network(random_inp(seed, junctions, loops=junctions // 6, sources=2)),
        "problem": {"type": "pipe_sizing", "catalogue": CATALOGUE, "works": [work]},
        "constraints": [{"type": "min_pressure", "value": "30 m"}],
        "workers": 1,
        **keys,
    }


@pytest.mark.parametrize("seed", [1, 3, 4, 5])
def test_on_a_small_town_it_equals_exhaustive_over_all_hydrants(seed):
    spec = fire_study(town(seed), sizes=3, **SOLVER)
    ours = run(spec)
    assert not any(failing_hydrants(ours.network_bytes()))
    works = ours.best.details.tables["works"]["id"]
    few = list(dict.fromkeys([*works, *(f"p{i}" for i in range(17))]))[:8]
    best = run(fire_study(town(seed), few, sizes=3, solver="exhaustive"))
    assert (best.status, best.best.objectives) == ("optimal", ours.best.objectives)


@pytest.mark.parametrize("at_once", [1, 16])
def test_it_is_chosen_for_many_pipes_and_keeps_no_work_that_could_be_cheaper(at_once, monkeypatch):
    monkeypatch.setattr(Trials, "at_once", lambda self, cases: at_once)
    spec = growth(1, budget={"evaluations": 1000})
    result = run(spec)
    assert (result.solver, result.feasible) == ("reinforcement", True)
    with Study.load(spec, evaluator="epanet").assemble() as assembly:
        plan = assembly.context.plan
        best, cost = plan.encode(result.best.decisions), plan.pipe_choices().cost
        cheaper = []
        for variable, option in enumerate(best):
            for other in range(plan.space.sizes[variable]):
                if cost[variable, other] < cost[variable, option]:
                    cheaper.append(best.copy())
                    cheaper[-1][variable] = other
        assert len(cheaper) > 5
        assert not assembly.score(cheaper).feasible.any()


def history(result):
    return [(milestone.evaluations, milestone.objectives) for milestone in result.history]


def test_a_longer_run_goes_the_same_way_and_further():
    short, long = (run(growth(2, budget={"evaluations": count})) for count in (700, 1600))
    assert history(long)[: len(short.history)] == history(short)
    assert long.best.objectives["cost"] <= short.best.objectives["cost"]


@pytest.mark.parametrize("after", [0, 600])
def test_a_resumed_run_on_other_workers_ends_as_an_unbroken_one(tmp_path, monkeypatch, after):
    monkeypatch.setattr("wdnopt_core.runtime.searching.driver._PROGRESS_SECONDS", 0)
    spec, pressed = fire_study(TOWN, **SOLVER), []

    def press_ctrl_c(progress):
        if progress.evaluations > after and not pressed:
            pressed.append(True)
            signal.raise_signal(signal.SIGINT)

    assert Study.load(spec).run(tmp_path, progress=press_ctrl_c).status == "interrupted"
    assert history(Study.load(spec, workers=2).run(tmp_path, resume=True)) == history(run(spec))


def test_each_work_names_a_case_and_a_node_that_fail_without_it():
    result = run(fire_study(TOWN, **SOLVER))
    works = result.best.details.tables["works"]
    for name, case, node in zip(works["id"], works["needed_in"], works["needed_by"], strict=True):
        without = evaluate(fire_study(TOWN), design=result.best.decisions | {name: "leave"})
        pressure = with_fire(without.network_bytes(), case.removeprefix("fire at "), 20)
        assert pressure[node.removeprefix("node ")] < 20


def test_a_work_that_nothing_needs_says_so():
    problem = {"works": [{"pipes": "all", "actions": ["leave", "duplicate"]}]}
    result = evaluate(sizing(pressure="1 m", problem=problem), design={"ab": "duplicate 100 mm"})
    assert result.best.details.tables["works"]["needed_in"] == ["no case"]


def test_a_node_that_cannot_be_helped_is_named_before_the_budget_is_spent():
    text = main_text(junctions=["a 0 10", "b 35 10"])
    problem = {"works": [{"pipes": "all", "actions": ["leave", "duplicate"]}]}
    news = []
    result = Study.load(sizing(text, problem=problem, **SOLVER)).run(progress=news.append)
    assert (result.status, result.best.objectives["cost"]) == ("none_found", 0)
    assert result.evaluations < 30
    [said] = [each.message for each in news if "fall short today" in each.message]
    assert ": b (" in said
    assert "no_worse_than_today" in said
    assert said in result.notes


def test_a_network_that_needs_nothing_is_proven_best():
    result = run(growth(1, constraints=[{"type": "min_pressure", "value": "-900 m"}]))
    assert (result.status, result.best.objectives["cost"]) == ("optimal", 0)


def test_it_meets_limits_in_pipes_and_checks_that_are_no_limits():
    limits = [{"type": "min_pressure", "value": "30 m"}, {"type": "max_velocity", "value": "2 m/s"}]
    assert run(growth(1, constraints=limits, budget={"evaluations": 1000})).feasible
    text = main_text(options=["Units LPS", "Demand Model PDA", "Required Pressure 40"])
    problem = {"works": [{"pipes": "all", "actions": ["leave", "duplicate"]}]}
    spec = sizing(text, "1 m", problem)
    assert run(spec, **SOLVER).best.objectives == run(spec).best.objectives != {"cost": 0}


def test_it_builds_new_pipes_where_nodes_have_none_yet():
    spec = SPECS / "fire_flow.yaml"
    assert run(spec, workers=1, **SOLVER).feasible


def test_another_solver_starts_from_its_first_design():
    first = run(growth(1, budget={"evaluations": 1000})).history
    result = run(growth(1, solver="annealing", budget={"evaluations": 1000}))
    assert result.best.objectives["cost"] <= next(m.objectives[0] for m in first if m.objectives)


def test_it_narrows_a_pipe_where_that_alone_helps():
    """A wide pipe drains the junction into a low reservoir."""
    pipes = ["ra r a 5000 300 130", "ab a b 10 300 130", "drain a low 100 300 130"]
    text = main_text(reservoirs=["r 50", "low 10"], pipes=pipes)
    spec = sizing(text, problem={"works": [{"pipes": "all", "actions": ["leave", "replace"]}]})
    best = run(spec, solver="exhaustive").best
    assert best.decisions["drain"]["diameter_m"] == 0.1
    assert run(spec, **SOLVER).best.decisions == best.decisions
