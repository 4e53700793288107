"""A run that is stopped in the middle of any step, and resumed, equals the unbroken one."""

import signal

import pytest

from networks import ROOT
from wdnopt_core import Study
from wdnopt_core.runtime.searching import driver

FAULTS, SPECS = ROOT / "tests" / "data" / "faults", ROOT / "specs"
PHASES = [{"year": 0}, {"year": 10, "demand_factor": 1.4}]
GROWN = {"conditions": {"demand_factor": 1.8}, "loading": "peak"}
STUDIES = {
    "annealing": (SPECS / "two_loop.yaml", {"solver": "annealing"}),
    "exhaustive": (FAULTS / "multiply_line.yaml", {"solver": "exhaustive"}),
    "pareto_search": (
        SPECS / "two_loop.yaml",
        {"solver": "pareto_search", "objectives": ["cost", "network_resilience"], "front_size": 5},
    ),
    "schedule": (FAULTS / "start_at_noon.yaml", {}),
    "phases": (FAULTS / "closed_booster.yaml", {"phases": PHASES, "loading": "peak"}),
    "reinforcement": (FAULTS / "dead_zone.yaml", GROWN | {"solver": "reinforcement"}),
    "system_search": (FAULTS / "added_pump_else.yaml", {"solver": "system_search"}),
    **{
        solver: (SPECS / "two_loop.yaml", {"solver": solver})
        for solver in ("pso", "bpso", "bpso_khanesar")
    },
}


def outcome(result):
    history = [(each.evaluations, each.objectives) for each in result.history]
    return result.evaluations, history, [each.decisions for each in result.solutions]


@pytest.mark.parametrize("name", STUDIES)
def test_a_resumed_run_equals_the_unbroken_one(name, tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "_PROGRESS_SECONDS", 0)
    monkeypatch.setattr(driver, "_CHECKPOINT_SECONDS", (0, 0))
    path, keys = STUDIES[name]
    study = Study.load(path, budget={"evaluations": 1500}, workers=1, reporters=[], **keys)
    seen = []
    whole = outcome(study.run(progress=seen.append))
    for stop_at in sorted({1, len(seen) // 3, 2 * len(seen) // 3} - {0}):
        calls = []

        def press_ctrl_c(progress, calls=calls, stop_at=stop_at):
            calls.append(progress)
            if len(calls) == stop_at:
                signal.raise_signal(signal.SIGINT)

        out = tmp_path / str(stop_at)
        assert study.run(out, progress=press_ctrl_c).status == "interrupted"
        assert outcome(study.run(out, resume=True)) == whole
