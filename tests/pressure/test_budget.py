"""The part of a budget of seconds that a valve search keeps for finishing its layouts."""

import pytest

from valves import main_with_a_day, study
from wdnopt_core import Budget, Edits, Study
from wdnopt_core.runtime.searching.search import Search
from wdnopt_pressure.search.simulation import Simulation


@pytest.mark.parametrize(
    ("spent", "a_layout_takes", "must_finish", "can_finish"),
    [
        (500, 0, False, True),
        (900, 0, True, True),
        (500, 600, True, True),
        (800, 600, True, False),
        (1000, 0, True, False),
    ],
)
def test_placing_ends_in_time_to_finish(spent, a_layout_takes, must_finish, can_finish):
    with Study.load(study(main_with_a_day())).assemble() as assembly:
        search = Search(assembly, Budget(seconds=1000), seed=1)
        simulation = Simulation(search, None, Edits(), None)
        search.seconds, simulation.finishing_seconds = spent, a_layout_takes
        assert (simulation.must_finish(), simulation.can_finish()) == (must_finish, can_finish)
