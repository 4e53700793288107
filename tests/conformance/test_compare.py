"""`wdnopt compare`."""

import csv
import os
import signal
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from typer.testing import CliRunner

from wdnopt_core import Goal, InputError, Study, Units, run
from wdnopt_core.cli.app import app
from wdnopt_core.cli.compare_plot import plot
from wdnopt_core.results.comparison import Comparison, Run
from wdnopt_core.testing import sample_spec

COST, SAFETY = Goal(name="cost", sense="min"), Goal(name="safety", sense="max")
SVG = "{http://www.w3.org/2000/svg}"


def a_run(solver, *history):
    """From rows of evaluations, seconds and the best objective then."""
    rows = np.array(history, float).reshape(-1, 3)
    return Run(solver, 1, 1000, 10.0, rows[-1:, 2:], rows)


def a_front(solver, *points):
    return Run(solver, 1, 1000, 10.0, np.array(points, float).reshape(-1, 2), np.empty((0, 3)))


RUNS = [
    a_run("a", (10, 1, 130), (200, 2, 100)),
    a_run("a", (400, 4, 100.005), (900, 9, 100)),
    a_run("a", (10, 1, 120)),
    a_run("<b>", (50, 5, 110)),
    a_run("<b>"),
    a_run("<b>"),
]


def test_the_summary_matches_a_hand_calculation():
    summary = Comparison(RUNS, [COST]).summary()
    assert summary["feasible"] == [3, 1]
    assert summary["success"] == [2 / 3, 0]
    assert (summary["best"], summary["median"]) == ([100, 110], [100, None])
    assert summary["worst"] == [120, None]
    assert summary["evaluations_to_target"] == [300, None]
    assert summary["seconds_to_target"] == [3, None]


def test_a_target_and_its_tolerance_decide_success():
    assert Comparison(RUNS, [COST], target=90).summary()["success"] == [0, 0]
    assert Comparison(RUNS, [COST], target=100, within=0.15).summary()["success"] == [2 / 3, 1 / 3]


def test_a_maximised_objective_keeps_its_sign():
    runs = [a_run("a", (1, 1, -0.9)), a_run("a", (1, 1, -0.5))]
    summary = Comparison(runs, [SAFETY], target=0.8).summary()
    assert (summary["best"], summary["worst"], summary["success"]) == ([0.9], [0.5], [0.5])


def test_fronts_are_held_to_their_union():
    runs = [a_front("ends", (0, 10), (10, 0)), a_front("middle", (5, 5)), a_front("none")]
    # Scaled, from (1.1, 1.1): the ends cover 0.21, the middle 0.36, and all three 0.46.
    summary = Comparison(runs, [COST, SAFETY]).summary()
    assert summary["best"] == [pytest.approx(0.21 / 0.46), pytest.approx(0.36 / 0.46), None]
    assert summary["success"] == [0, 1, 0]


def test_progress_is_the_median_of_the_best_so_far():
    progress = Comparison(RUNS, [COST]).median_progress("a", np.array([0.5, 1, 3, 5]))
    assert progress.tolist() == [np.inf, 130, 120, 100.005]


@pytest.mark.parametrize(
    ("runs", "goals", "dots"),
    [(RUNS, [COST], 4), (RUNS[-1:], [COST], 0), ([a_front("<b>", (1, 2))], [COST, SAFETY], 1)],
)
def test_the_plot_has_a_dot_for_each_feasible_run(runs, goals, dots):
    text = plot(Comparison(runs, goals), Units())
    drawing = ElementTree.fromstring(text)
    assert len(drawing.findall(f".//{SVG}circle[@class='design']")) == dots
    assert ("<b>" in [label.text for label in drawing.iter(f"{SVG}text")]) == bool(dots)
    assert "nan" not in text and "inf" not in text


@pytest.fixture
def compare(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def compare(*arguments, **changes):
        spec = Study.load(sample_spec()).model_dump(mode="json", exclude_defaults=True) | changes
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(spec))
        command = ["compare", "study.yaml", "--evaluations", "60", *arguments]
        return CliRunner().invoke(app, command, catch_exceptions=False)

    return compare


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_each_row_is_the_run_of_that_solver_and_seed(compare, tmp_path):
    done = compare("--solver", "exhaustive,{type: annealing, chains: 5}", "--seeds", "2", seed=7)
    assert done.exit_code == 0
    assert "annealing chains=5" in done.stdout
    folder = tmp_path / "results" / "study-compared"
    assert len(rows(folder / "comparison.csv")) == 2
    last = rows(folder / "runs.csv")[-1]
    solver = {"type": "annealing", "chains": 5}
    alone = run(sample_spec(), solver=solver, seed=8, budget={"evaluations": 60})
    assert (last["seed"], float(last["cost"])) == ("8", alone.best.objectives["cost"])


def test_by_default_every_search_that_fits_is_run(compare, tmp_path):
    compare("--seeds", "1", "--out", "out", objectives=["cost", "network_resilience"])
    solvers = {row["solver"] for row in rows(tmp_path / "out" / "comparison.csv")}
    assert {"pareto_search", "nsga2"} <= solvers
    assert not {"annealing", "exhaustive"} & solvers


def test_an_earlier_comparison_is_kept_unless_asked(compare):
    flags = ["--solver", "annealing", "--seeds", "1", "--out", "out"]
    compare(*flags)
    with pytest.raises(InputError, match="--overwrite"):
        compare(*flags)
    assert compare(*flags, "--overwrite").exit_code == 0


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--solver", "annealing,anealing"], "--solver: unknown solver.*Did you mean 'annealing'"),
        (["--solver", "{type: annealing"], "--solver: .* cannot be read"),
        (["--solver", "{type: annealing, chains: 0}"], "--solver, chains: "),
        (["--solver", "pareto_search"], "--solver: pareto_search cannot run this study"),
        (["--seconds", "-1"], "seconds"),
        (["--target", "nan"], "finite"),
    ],
)
def test_bad_flags_are_refused_before_any_run(compare, tmp_path, flags, complaint):
    with pytest.raises(InputError, match=complaint):
        compare(*flags)
    assert not (tmp_path / "results").exists()


def test_with_nothing_feasible_the_status_is_3(compare):
    impossible = [{"type": "min_pressure", "value": "500 m"}]
    done = compare("--solver", "annealing", "--seeds", "1", constraints=impossible)
    assert done.exit_code == 3
    assert "no run was feasible" in done.stdout


def test_an_interrupt_keeps_the_finished_runs(compare, tmp_path, monkeypatch):
    sound = Study.run

    def interrupted_on_seed_3(study, progress):
        return sound(
            study, progress=lambda _: study.seed == 3 and os.kill(os.getpid(), signal.SIGINT)
        )

    monkeypatch.setattr(Study, "run", interrupted_on_seed_3)
    assert compare("--solver", "annealing", "--out", "out").exit_code == 130
    assert [row["seed"] for row in rows(tmp_path / "out" / "runs.csv")] == ["1", "2"]
