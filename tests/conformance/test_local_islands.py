"""A search on each core, for timed studies over an extended period."""

import os
import signal
import threading
import time

import numpy as np
import psutil
import pytest

from pumping_cases import HILLSIDE, NIGHT_TARIFF, schedule_spec
from wdnopt_core import Solver, Study, run
from wdnopt_core.runtime.parallel.islands import Islands
from wdnopt_core.runtime.parallel.workers import local_workers

PARENT = os.getpid()
BY_DAY, BY_NIGHT = ([hour in hours for hour in range(24)] for hours in (range(8, 16), range(8)))


def spec(folder, **keys):
    options = {"pumps": "Booster", "tariff": NIGHT_TARIFF, "fine_step": False}
    roomy = HILLSIDE.replace("4.5  11", "4.5  40")
    return (
        schedule_spec(folder, roomy, **options) | {"workers": 2, "budget": {"seconds": 100}} | keys
    )


def solver(elsewhere, is_done):
    """This process knows a dear schedule alone. `elsewhere` is what the others do."""
    parent, dear = PARENT, np.array([BY_DAY], np.int16)

    class Divided(Solver):
        name = "divided"
        shares_best = True

        def solve(self, search):
            if os.getpid() == parent:
                search.evaluate(dear)
            else:
                elsewhere(search)
            while os.getpid() != parent or not is_done(search):
                time.sleep(0.05)
                yield

    return Divided()


def test_the_result_has_the_best_design_and_the_evaluations_of_every_search(tmp_path):
    cheap, before = np.array([BY_NIGHT] * 5, np.int16), psutil.Process().children()
    divided = solver(lambda s: s.evaluate(cheap), lambda s: s.evaluations_elsewhere)
    result = run(spec(tmp_path, solver=divided))
    assert result.feasible
    assert [(each["start"], each["stop"]) for each in result.best.decisions["Booster"]] == [
        ("0:00", "8:00")
    ]
    assert result.evaluations == result.history[-1].evaluations == 1 + 5
    assert psutil.Process().children() == before


def test_the_other_searches_learn_this_ones_best(tmp_path):
    mark = tmp_path / "heard"

    def listen(search):
        def wait():
            while not len(search.archive):
                time.sleep(0.05)
            np.save(mark, search.archive.choices)
            mark.touch()

        threading.Thread(target=wait, daemon=True).start()

    run(spec(tmp_path, solver=solver(listen, lambda search: mark.exists())))
    assert np.load(tmp_path / "heard.npy").tolist() == [BY_DAY]


@pytest.mark.parametrize(
    ("fault", "why"),
    [(lambda _: os._exit(1), "it ended"), (lambda _: {}["steel"], "KeyError: 'steel'")],
)
def test_a_search_that_fails_is_noted_and_the_run_goes_on(tmp_path, fault, why):
    def is_noted(search):
        return any("worker" in note for note in search.context.site.notes)

    result = run(spec(tmp_path, solver=solver(fault, is_noted)))
    assert result.feasible
    assert f"A worker stopped ({why}). The others did its share." in result.notes


def test_an_interrupted_run_keeps_what_the_others_found_and_resumes(tmp_path):
    def press_ctrl_c(progress):
        if progress.evaluations > 1 and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    def is_done(search):
        search.evaluate(search.archive.choices[:1] if search.evaluations_elsewhere else cheap[:0])
        return bool(resumed)

    cheap, pressed, resumed = np.array([BY_NIGHT] * 5, np.int16), [], []
    study = Study.load(spec(tmp_path, solver=solver(lambda s: s.evaluate(cheap), is_done)))
    first = study.run(tmp_path / "out", progress=press_ctrl_c)
    resumed.append(True)
    second = study.run(tmp_path / "out", resume=True)
    assert (first.status, second.status) == ("interrupted", "feasible")
    assert second.best.decisions == first.best.decisions
    assert first.best.decisions["Booster"][0]["start"] == "0:00"
    assert second.evaluations > first.evaluations > 5


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, True),
        ({"budget": {"seconds": 100, "evaluations": 10**6}}, False),
        ({"budget": {"seconds": 1}}, False),
        ({"workers": 1}, False),
        ({"solver": "pso"}, False),
    ],
)
def test_only_a_timed_run_has_them(tmp_path, keys, expected):
    study = Study.load(spec(tmp_path, solver="annealing") | keys)
    with study.assemble() as assembly, local_workers(assembly, study.workers) as workers:
        assert isinstance(workers, Islands) == expected


def test_an_outside_optimiser_has_its_scoring_shared_instead(tmp_path):
    with Study.load(spec(tmp_path)).function() as function:
        assert function._search._score.__self__.count == 2
