import itertools
import signal

import numpy as np
import pytest

from hydrants import failing_hydrants, fire_study, town
from studies import hazen_williams, main_text, sizing
from wdnopt_core import CaseCheck, Constraint, Scores, Search, Study, run
from wdnopt_core.runtime.searching.archive import Archive

TOWN = town()
FEW_PIPES = ["p4", "p6", "p10", "p12", "p13"]


def test_the_best_over_all_cases_is_found_from_the_few_that_govern():
    study = Study.load(fire_study(TOWN, FEW_PIPES, solver="exhaustive"))
    with study.assemble() as assembly:
        plan, site = assembly.context.plan, assembly.site
        every = np.array(list(itertools.product(*map(range, plan.space.sizes))), np.int16)
        search = Search(assembly, study.budget, 1)
        search.evaluate(every)
        assert 1 < len(search.governing.cases) < search.case_count == 14
        cost = plan.decode(every).cost
        by_epanet = next(
            cost[row]
            for row in np.argsort(cost)
            if not any(failing_hydrants(site.exported(plan.edits(every[row])).data))
        )
    result = study.run()
    assert by_epanet > 0
    assert (result.status, result.best.objectives["cost"]) == ("optimal", by_epanet)


def test_a_design_that_is_not_the_best_can_add_the_two_cases_that_it_fails_most():
    study = Study.load(fire_study(TOWN, FEW_PIPES))
    with study.assemble() as assembly:
        search, today = Search(assembly, study.budget, 1), np.zeros((1, len(FEW_PIPES)), np.int16)
        excess = search.excess(today, np.arange(1, search.case_count))[0]
        assert not search.governing.add_failing(today, search.archive, above=excess.max() + 1)
        assert search.governing.add_failing(today, search.archive, above=0.0)
        assert set(search.governing.cases) == {0, *(1 + np.argsort(-excess)[:2])}


@pytest.mark.parametrize("solver", ["annealing", "ga", "pso"])
def test_any_solver_ends_in_a_design_that_holds_at_every_hydrant(solver):
    result = run(fire_study(TOWN, solver=solver, budget={"evaluations": 3000}))
    assert result.feasible
    assert any(failing_hydrants(TOWN))
    assert not any(failing_hydrants(result.network_bytes()))


@pytest.mark.parametrize("after", [0, 1500])
def test_workers_and_a_resume_change_nothing(tmp_path, after, monkeypatch):
    monkeypatch.setattr("wdnopt_core.runtime.searching.driver._PROGRESS_SECONDS", 0)
    spec = fire_study(TOWN, solver="annealing", budget={"evaluations": 4000})
    pressed = []

    def press_ctrl_c(progress):
        if progress.evaluations > after and not pressed:
            pressed.append(True)
            signal.raise_signal(signal.SIGINT)

    assert Study.load(spec).run(tmp_path, progress=press_ctrl_c).status == "interrupted"
    results = [run(spec), Study.load(spec, workers=2).run(tmp_path, resume=True)]
    whole, resumed = ([(m.evaluations, m.objectives) for m in r.history] for r in results)
    assert whole == resumed


class _Reserves(CaseCheck):
    """Case i asks node b for i tenths of a metre more than 30 m."""

    own_cases = 100

    def __init__(self, asked):
        self._asked = asked

    def by_case(self, batch, cases):
        self._asked.append(len(batch) * len(cases))
        return 30 + cases / 10 - batch.pressure[:, :, 1]


def test_a_checks_own_cases_are_asked_of_the_best_designs_only():
    asked = []

    class Reserves(Constraint):
        name = "reserves"

        def prepare(self, context):
            return _Reserves(asked)

    spec = sizing(constraints=[Reserves()], solver="annealing", budget={"evaluations": 2000})
    result = run(spec, evaluator="native")
    assert result.best.objectives == run(sizing(pressure="39.9 m")).best.objectives
    assert sum(asked) < 10 * result.evaluations


def held_to_today(limit=None, **keys):
    problem = {"works": [{"pipes": "all", "actions": ["leave", "duplicate"]}]}
    limit = {"type": "min_pressure", "value": "45 m", "no_worse_than_today": True, **(limit or {})}
    return run(sizing(main_text(), problem=problem, constraints=[limit], **keys))


@pytest.mark.parametrize(
    "growth", [{"loading": [{"demand_factor": 1.3}]}, {"conditions": {"demand_factor": 1.3}}]
)
def test_today_is_the_network_before_any_growth(growth):
    at_a = 50 - hazen_williams(20, 1000, 150)
    today = {"node a": at_a, "node b": at_a - hazen_williams(10, 500, 100)}
    result = held_to_today(**growth)
    assert result.feasible
    assert result.best.objectives["cost"] > 0
    for margin in (*result.best.margins, *result.baseline.margins):
        assert margin.limit == pytest.approx(today[margin.element], abs=0.01)
    assert any("no worse than today at these nodes: a" in note for note in result.notes)


def test_a_tolerance_lets_an_element_get_a_little_worse():
    growth = [{"demand_factor": 1.02}]
    assert held_to_today(loading=growth).best.objectives["cost"] > 0
    assert held_to_today({"tolerance": "1 m"}, loading=growth).best.objectives["cost"] == 0


def test_a_cheap_design_that_failed_hides_no_new_best_from_its_check():
    archive = Archive(1, 1)
    archive.add(np.array([[0], [1]]), Scores(np.array([[10.0], [1.0]]), np.array([0.0, 3.0])))
    assert archive.newcomers(Scores(np.array([[12.0], [7.0]]), np.zeros(2))).tolist() == [1]
