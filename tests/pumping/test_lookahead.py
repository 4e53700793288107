"""The schedules that dynamic programming suggests, against enumeration and published optima."""

import itertools

import numpy as np
import pytest

from pumping_cases import NIGHT_TARIFF, schedule_spec
from wdnopt_core import Budget, Search, Study
from wdnopt_pumping.network.lookahead import Lookahead


def cheapest_planned(assembly, rounds):
    plan, search = assembly.context.plan, Search(assembly, Budget(evaluations=10_000), seed=1)
    for planned in Lookahead(search, plan.timetable, plan.moves).schedules(rounds):
        assert not search.floor(planned).violation.any()
        search.evaluate(planned)
    assert search.archive.feasible
    return search.archive.scores.objectives[0, 0]


@pytest.mark.parametrize("speeds", [[1], [0.9, 1]])
def test_it_finds_the_optimum_of_a_small_case(tmp_path, speeds):
    limits = ["tanks_recover", "no_tank_shutoff", {"type": "max_starts", "value": 2}]
    step = "3 h" if len(speeds) == 1 else "5 h"
    options = {"pumps": "Booster", "step": step, "speeds": speeds, "tariff": NIGHT_TARIFF}
    with Study.load(schedule_spec(tmp_path, constraints=limits, **options)).assemble() as assembly:
        every = itertools.product(*map(range, assembly.context.plan.space.sizes))
        scores = assembly.score(np.array(list(every), np.int16))
        assert cheapest_planned(assembly, 2) == scores.objectives[scores.feasible].min()


def test_it_comes_near_anytowns_complete_search(data):
    pressures = [{"id": i, "min_pressure_m": p} for i, p in ((90, 51), (55, 42), (170, 30))]
    limits = [{"type": "max_starts", "value": 2}, {"type": "min_pressure", "table": pressures}]
    spec = {
        "network": data / "anytown_m" / "any-town.inp",
        "problem": "pump_schedule",
        "constraints": [*limits, "tanks_recover", "no_tank_shutoff"],
    }
    with Study.load(spec).assemble() as assembly:
        assert 360_680 < cheapest_planned(assembly, 2) < 1.01 * 360_683
