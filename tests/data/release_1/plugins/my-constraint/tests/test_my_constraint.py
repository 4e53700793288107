import pytest
from wdnopt_core import evaluate
from wdnopt_core.testing import checks, sample_spec

from wdnopt_my_constraint import MyConstraintConstraint


@pytest.mark.parametrize("check", checks(MyConstraintConstraint(most=2)))
def test_conforms(check):
    check()


@pytest.mark.parametrize(("most", "holds"), [(1, False), (2, True)])
def test_a_design_of_two_sizes(most, holds):
    design = dict.fromkeys("123456", "250 mm") | {"7": "100 mm"}
    result = evaluate(sample_spec(), constraints=[MyConstraintConstraint(most=most)], design=design)
    assert result.feasible == holds
