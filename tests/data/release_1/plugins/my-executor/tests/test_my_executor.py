import pytest
from wdnopt_core import run
from wdnopt_core.testing import checks, sample_spec

from wdnopt_my_executor import MyExecutorExecutor


@pytest.mark.parametrize("check", checks(MyExecutorExecutor()))
def test_conforms(check):
    check()


def test_it_gives_the_result_of_one_core():
    spec = sample_spec() | {"budget": {"evaluations": 300}}
    shared = run(spec, executor=MyExecutorExecutor(), workers=3)
    assert shared.best.decisions == run(spec, workers=1).best.decisions
