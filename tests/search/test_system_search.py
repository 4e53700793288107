"""`system_search`, against enumeration."""

import pytest

from networks import SPECS, inp, network
from wdnopt_core import run


def test_it_finds_the_examples_optimum():
    path = SPECS / "whole_system.yaml"
    proven = run(path, solver="exhaustive", budget={}, workers=1)
    assert run(path, solver="system_search", workers=1).best.objectives == proven.best.objectives


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_it_leaves_a_design_that_costs_nothing(seed):
    """No one work is enough, and the search starts with none."""
    line = inp(
        junctions=[*(f"n{n} 0 0" for n in range(1, 8)), "n8 10 20 day"],
        reservoirs=["n0 60"],
        pipes=[f"p{n} n{n} n{n + 1} {300 + 40 * n} 150 130" for n in range(8)],
        patterns=["day 0.5 1.5"],
        times=["Duration 1"],
    )
    catalogue = [{"diameter_mm": size, "cost_per_m": size, "roughness": 130} for size in (150, 250)]
    works = [{"pipes": {"pattern": "p*"}, "actions": ["leave", "duplicate"]}]
    study = {
        "network": network(line),
        "problem": {"type": "pipe_sizing", "catalogue": catalogue, "works": works},
        "constraints": [{"type": "min_pressure", "value": "20 m"}],
        "loading": "extended",
        "workers": 1,
    }
    proven = run(study, solver="exhaustive")
    found = run(
        study, solver="system_search", start="existing", seed=seed, budget={"evaluations": 2000}
    )
    assert proven.status == "optimal"
    assert found.feasible
    assert found.best.objectives == proven.best.objectives
