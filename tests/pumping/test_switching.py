"""Starts and least times, against plain counting; and the moves that respect them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from networks import replay
from pumping_cases import HILLSIDE, count_starts, schedule_spec, spells
from wdnopt_core import Study, evaluate
from wdnopt_pumping import MaxStarts, MinOffTime, MinOnTime
from wdnopt_pumping.runs import Runs

DAYS = st.lists(st.booleans(), min_size=1, max_size=12)


def runs_of(on, before):
    times = 3600.0 * np.arange(len(on))
    ran = np.array([np.inf if before else 0.0])
    return Runs(("p",), np.array([[on]]), times, 3600 * len(on), ran)


@given(DAYS, st.booleans(), st.booleans(), st.integers(0, 3))
def test_starts_over_the_limit(on, cyclic, before, most):
    excess = MaxStarts(value=most, around_the_clock=cyclic).excess(runs_of(on, before))
    assert excess[0] == max(count_starts(on, cyclic, before) - most, 0)


@pytest.mark.parametrize(("limit", "state"), [(MinOnTime, True), (MinOffTime, False)])
@given(DAYS, st.booleans(), st.booleans(), st.integers(1, 5))
def test_hours_short_of_the_least_time(limit, state, on, cyclic, before, least):
    lengths = [length for was, length in spells(on, cyclic, before) if was == state]
    excess = limit(value=f"{least} h", around_the_clock=cyclic).excess(runs_of(on, before))
    assert excess[0] == sum(max(least - length, 0) for length in lengths)


def test_a_run_over_midnight_is_one_start_only_around_the_clock(tmp_path):
    design = {"Well2": [{"start": "22:00", "stop": "6:00"}], "Well1": [], "Booster": []}
    objectives = ["starts", {"type": "starts", "around_the_clock": False}]
    result = evaluate(schedule_spec(tmp_path), design=design, objectives=objectives)
    assert list(result.best.objectives.values()) == [1, 2]


def test_pumps_on_the_files_controls_are_counted_from_the_simulation(tmp_path):
    flows = replay(HILLSIDE).flow
    starts = count_starts((flows["Booster"][:-1] > 0).tolist(), around_the_clock=True)
    limit = {"type": "max_starts", "value": 0, "pumps": "Booster"}
    (margin,) = evaluate(schedule_spec(tmp_path, constraints=[limit])).best.margins
    assert (margin.element, margin.value, margin.spare) == ("pump Booster", starts, -starts)
    assert starts > 0


@pytest.mark.parametrize("options", [{}, {"speeds": [0.9, 1]}, {"step": "20 min"}])
def test_moves_keep_the_rules_and_reach_every_step(tmp_path, options):
    rules = [{"type": "max_starts", "value": 2}, {"type": "min_on_time", "value": "2 h"}]
    with Study.load(schedule_spec(tmp_path, constraints=rules, **options)).assemble() as assembly:
        plan, rng = assembly.context.plan, np.random.default_rng(1)
        walk = [np.zeros((16, len(plan.space)), np.int16)]
        for _ in range(40):
            walk.append(plan.neighbours(walk[-1], rng, assembly.context))
    walk = np.array(walk)
    assert (walk[1:] != walk[:-1]).any(axis=2).all()
    assert (walk.max(axis=(0, 1)) == plan.space.sizes - 1).all()
    steps = len(plan.space) // 3
    for on in (walk[::4].reshape(-1, steps) > 0).tolist():
        assert count_starts(on, around_the_clock=True) <= 2
        assert all(length >= steps / 12 for state, length in spells(on, True) if state)
