"""What confirming does when the time is over, or after Ctrl-C."""

import signal
from types import SimpleNamespace

import numpy as np
import pytest

from tests.support.networks import SPECS, inp, network
from wdnopt_core import Scores, Study, run
from wdnopt_core.runtime.confirming import overtime, picking
from wdnopt_core.runtime.preparing import blocks

FRONT = SPECS / "two_loop_front.yaml"
GROWTH = SPECS / "growth.yaml"


def test_a_front_that_is_short_of_time_keeps_its_ends(monkeypatch):
    budget = {"evaluations": 3000, "seconds": 1000}
    whole = run(FRONT, budget=budget)
    monkeypatch.setattr(overtime, "_SECONDS", -1e9)
    monkeypatch.setattr(picking, "_FRONT_SECONDS", 0)
    hurried, asked = run(FRONT, budget=budget), run(FRONT, budget=budget, front_size=15)

    assert len(whole.solutions) > len(asked.solutions) == 15 > len(hurried.solutions) == 10
    for end in 0, -1:
        assert hurried.solutions[end].objectives == whole.solutions[end].objectives
    assert any("time to confirm 10" in note for note in hurried.notes)


@pytest.mark.parametrize(("seconds", "order"), [(1e9, [0, 1, 2, 3, 4]), (-1, [0, 2, 4, 1, 3])])
def test_once_the_time_is_over_designs_like_a_failed_one_are_tried_last(seconds, order):
    values = np.array([[1000], [1000.5], [1002], [1002.5], [1010]])
    assembly = SimpleNamespace(score=lambda choices, cases: Scores(values, np.zeros(5)))
    turns = picking._in_turn(assembly, np.zeros((5, 1), np.int16), overtime.Overtime(seconds))
    assert list(turns) == order


def _stopped_once_feasible(spec=GROWTH):
    news = []

    def watch(progress):
        if progress.is_news:
            news.append(progress.message)
        elif progress.best and "stop" not in news:
            news.append("stop")
            signal.raise_signal(signal.SIGINT)

    return Study.load(spec, budget={"seconds": 600}, workers=1).run(progress=watch), news


def test_ctrl_c_leaves_out_only_a_large_models_long_runs_and_says_so(monkeypatch):
    monkeypatch.setattr(blocks, "_QUIET_SECONDS", -1)
    small, news = _stopped_once_feasible()
    assert "partly_confirmed" not in [caution.kind for caution in small.cautions]
    assert news[news.index("stop") + 1].startswith("Stopped.")
    assert "Confirming a design." in news
    assert any(" h in " in message for message in news)

    monkeypatch.setattr(overtime, "_QUICK_VALUES", 0)
    large, news = _stopped_once_feasible()
    assert (large.status, large.feasible) == ("interrupted", True)
    assert "partly_confirmed" in [caution.kind for caution in large.cautions]
    assert not any(" h in " in message for message in news)


def test_after_ctrl_c_a_caution_still_says_where_epanets_releases_differ(monkeypatch):
    monkeypatch.setattr(overtime, "_QUICK_VALUES", 0)
    text = inp(
        junctions=[f"n{n} 0 2" for n in range(1, 13)],
        reservoirs=["n0 60"],
        pipes=[f"p{n} n{n} n{n + 1} 300 200 130" for n in range(12)],
        times=["Duration 24"],
        options=["Units LPS", "Pressure BAR"],
    )
    sizes = [{"diameter_mm": d, "cost_per_m": d, "roughness": 130} for d in range(100, 400, 50)]
    spec = {
        "network": network(text),
        "problem": {"type": "pipe_sizing", "catalogue": sizes},
        "constraints": [{"type": "min_pressure", "value": "20 m"}],
        "solver": "annealing",
    }
    result, _ = _stopped_once_feasible(spec)
    assert "partly_confirmed" in [caution.kind for caution in result.cautions]
    assert any("2.2 cannot open" in caution.text for caution in result.cautions)
