import math

import pytest
from wdnopt_core import evaluate
from wdnopt_core.testing import checks, sample_spec

from wdnopt_my_objective import MyObjectiveObjective


@pytest.mark.parametrize("check", checks(MyObjectiveObjective()))
def test_conforms(check):
    check()


def test_it_matches_a_hand_calculation():
    design = dict.fromkeys("1234567", "250 mm")
    result = evaluate(sample_spec(), objectives=[MyObjectiveObjective(kg_per_m2=10)], design=design)
    # The sample network has 4,700 m of pipe.
    assert result.best.objectives["my_objective"] == pytest.approx(10 * math.pi * 0.25 * 4700)
