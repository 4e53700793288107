import pytest
from wdnopt_core import run
from wdnopt_core.testing import checks, sample_spec

from wdnopt_my_solver import MySolverSolver


@pytest.mark.parametrize("check", checks(MySolverSolver()))
def test_conforms(check):
    check()


def test_it_finds_what_trying_every_design_finds():
    found = run(sample_spec(), solver=MySolverSolver(), budget={"evaluations": 1500})
    assert found.best.objectives == run(sample_spec(), solver="exhaustive").best.objectives
