import pytest
from wdnopt_core import evaluate
from wdnopt_core.testing import checks, sample_spec

from wdnopt_my_problem import MyProblemProblem

PROBLEM = MyProblemProblem(diameter="300 mm", cost_per_m=100)


@pytest.mark.parametrize("check", checks(PROBLEM))
def test_conforms(check):
    check()


def test_a_replacement_is_priced_by_its_length():
    result = evaluate(sample_spec(), problem=PROBLEM, design={"replace": ["1", "2"]})
    assert result.best.objectives["cost"] == 100 * (800 + 600)
