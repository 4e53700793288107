from pathlib import Path

from wdnopt_core import run


def test_the_example_finds_the_installed_solver(tmp_path):
    result = run(Path(__file__).parents[1] / "example" / "study.yaml", tmp_path)
    assert result.feasible
