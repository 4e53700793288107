import pytest

import wdnopt_core.registry
from wdnopt_constraints import MinPressure
from wdnopt_core import Budget, Study
from wdnopt_epanet import Epanet, read_inp
from wdnopt_objectives import Cost
from wdnopt_search import Annealing
from wdnopt_sizing import PipeSizing


def test_a_study_is_composed_from_objects_with_no_registry(specs, monkeypatch, tmp_path):
    wdnopt_core.registry.installed.cache_clear()
    monkeypatch.setattr(wdnopt_core.registry, "Registry", lambda *_: pytest.fail("registry used"))
    monkeypatch.chdir(tmp_path)
    result = Study(
        network=read_inp(specs / "networks" / "two_loop.inp"),
        problem=PipeSizing(
            catalogue=[
                {"diameter_in": 10, "cost_per_m": 32},
                {"diameter_in": 20, "cost_per_m": 170},
            ]
        ),
        objectives=[Cost()],
        constraints=[MinPressure(value="30 m")],
        solver=Annealing(),
        evaluator=Epanet(),
        reference=Epanet(),
        budget=Budget(evaluations=500),
    ).run()
    assert result.feasible
    assert b"508" in result.network_bytes()
    assert list(tmp_path.iterdir()) == []
