import pytest
from wdnopt_core import InputError, run
from wdnopt_core.testing import checks, sample_spec

from wdnopt_my_evaluator import MyEvaluatorEvaluator


@pytest.mark.parametrize("check", checks(MyEvaluatorEvaluator()))
def test_conforms(check):
    check()


def test_it_refuses_what_it_cannot_solve():
    with pytest.raises(InputError, match="steady cases only"):
        run(sample_spec(extended=True), evaluator=MyEvaluatorEvaluator())
