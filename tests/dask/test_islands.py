import os
import signal

import numpy as np
import pytest

from authors import outcome
from wdnopt_core import InputError, Solver, Status, Study, run
from wdnopt_core.testing import sample_spec
from wdnopt_dask import Dask


@pytest.fixture
def study():
    return Study.load(sample_spec(), solver="annealing", budget={"evaluations": 1203})


def test_cheap_evaluations_run_as_islands_that_repeat_for_any_workers(address, study):
    one, two = (run(study, executor=Dask(address=address), workers=count) for count in (1, 2))
    assert "The search ran as 4 islands on Dask." in two.notes
    assert two.evaluations == 1203
    assert two.feasible
    assert outcome(one) == outcome(two)
    assert outcome(run(study, executor=Dask(address=address), seed=2)) != outcome(two)


def test_islands_learn_of_each_others_designs(address, study, tmp_path):
    class Loner(Solver):
        """Evaluates one design of its own for ever, and logs how many it knows of."""

        name = "loner"
        resumes = True

        def solve(self, search):
            own = search.saved["own"] if search.saved else search.space.sample(search.rng, 1)
            while True:
                search.evaluate(own)
                (tmp_path / f"{own[0]} knows {len(search.archive)}").touch()
                yield {"own": own}

    run(study, solver=Loner, budget={"evaluations": 30}, executor=Dask(address=address, islands=3))
    assert len(list(tmp_path.glob("* knows 1"))) == 3
    assert len(list(tmp_path.glob("* knows 3"))) == 3


def test_interrupted_islands_resume_exactly(address, study, tmp_path):
    def interrupt(progress):
        if 0 < progress.evaluations < 1203:
            os.kill(os.getpid(), signal.SIGINT)

    study = Study.load(study, executor=Dask(address=address), reporters=[])
    stopped = study.run(tmp_path, progress=interrupt)
    assert stopped.status is Status.INTERRUPTED
    assert outcome(study.run(tmp_path, resume=True)) == outcome(study.run())


@pytest.mark.parametrize("solver", ["pareto_search", "nsga2"])
def test_islands_build_one_front(address, study, solver):
    def least_pressure_lacking(batch):
        return -batch.pressure[:, 0, :5].min(axis=1)

    front = Study.load(study, objectives=["cost", least_pressure_lacking], solver=solver)
    result = run(front, executor=Dask(address=address, islands=2))
    points = np.array([list(each.objectives.values()) for each in result.solutions])
    assert (result.evaluations, len(points) > 5) == (1203, True)
    assert (np.diff(points[:, 0]) > 0).all() and (np.diff(points[:, 1]) < 0).all()


def test_a_solver_that_cannot_resume_restarts_from_the_best_of_all(address, study, tmp_path):
    class Forgetful(Solver):
        name = "forgetful"

        def solve(self, search):
            (
                tmp_path / f"{search.evaluations} {search.evaluations_left} {len(search.starts)}"
            ).touch()
            while True:
                search.evaluate(search.space.sample(search.rng, 1))
                yield

    run(
        study,
        solver=Forgetful,
        budget={"evaluations": 16},
        executor=Dask(address=address, islands=2),
    )
    assert {epoch.name for epoch in tmp_path.iterdir()} == {"0 2 0", "2 2 4", "4 2 8", "6 2 12"}


def test_with_no_budget_islands_stop_when_progress_stalls(address, study):
    two_pipes = {**sample_spec()["problem"], "pipes": ["1", "2"]}
    study = Study.load(study, problem=two_pipes, budget={})
    result = run(study, executor=Dask(address=address))
    assert result.best.objectives == run(study, solver="exhaustive").best.objectives


def test_a_budget_of_seconds_gives_one_island_a_worker(address, study):
    result = run(study, executor=Dask(address=address), workers=2, budget={"seconds": 0.5})
    assert "The search ran as 2 islands on Dask." in result.notes
    assert result.evaluations > 0


def test_a_solver_that_proves_is_not_split(address, study):
    with pytest.raises(InputError, match=r"exhaustive cannot run as islands.*spread: evaluations"):
        run(study, solver="exhaustive", executor=Dask(address=address, spread="islands"))
    whole = run(study, solver="exhaustive", budget={}, executor=Dask(address=address))
    assert (whole.status, whole.evaluations) == (Status.OPTIMAL, 3**7)
