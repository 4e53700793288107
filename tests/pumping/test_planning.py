"""The schedules that dynamic programming suggests, against enumeration and published costs."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumping_cases import NIGHT_TARIFF, count_starts, schedule_spec, spells
from wdnopt_core import Budget, Search, Study, evaluate
from wdnopt_pumping import MaxStarts, MinOffTime, MinOnTime
from wdnopt_pumping.network.planning.counters import Counters
from wdnopt_pumping.network.planning.rounds import Rounds
from wdnopt_pumping.timetable import Timetable


def best_start(assembly, evaluations):
    search = Search(assembly, Budget(evaluations=evaluations), seed=1)
    scores = assembly.score(assembly.context.plan.starts(search)[:1])
    assert scores.feasible[0]
    assert search.evaluations < evaluations
    return scores.objectives[0, 0]


@pytest.mark.parametrize(
    "options",
    [
        {"pumps": "Booster", "step": "2 h", "fine_step": False},
        {"pumps": "Booster", "step": "5 h", "speeds": [0.9, 1]},
    ],
)
def test_it_finds_the_optimum_of_a_small_case(tmp_path, options):
    limits = ["tanks_recover", "no_tank_shutoff", {"type": "max_starts", "value": 2}]
    spec = schedule_spec(tmp_path, constraints=limits, tariff=NIGHT_TARIFF, **options)
    with Study.load(spec).assemble() as assembly:
        every = itertools.product(*map(range, assembly.context.plan.space.sizes))
        scores = assembly.score(np.array(list(every), np.int16))
        optimum = scores.objectives[scores.feasible].min()
        assert best_start(assembly, 4000) == pytest.approx(optimum, rel=1e-6)


def test_the_planning_is_as_fine_whichever_evaluator_the_study_names(tmp_path, monkeypatch):
    samples = []

    def schedules(rounds, *_):
        samples.append(rounds._effort.samples(5000))
        return []

    monkeypatch.setattr(Rounds, "schedules", schedules)
    spec = schedule_spec(tmp_path, constraints=["tanks_recover"], tariff=NIGHT_TARIFF)
    for evaluator in "native", "epanet":
        with Study.load(spec, evaluator=evaluator).assemble() as assembly:
            assembly.context.plan.starts(Search(assembly, Budget(evaluations=100), seed=1))
    assert 16 < samples[0] == samples[1]


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.lists(st.booleans(), min_size=8, max_size=8), st.booleans(), st.booleans())
def test_the_limits_on_switching_are_followed_as_plain_counting_does(on, wraps, was_on):
    ran_before = np.array([np.inf if was_on else 0])
    timetable = Timetable(("P",), ((0, 1),), np.arange(9) * 3600, 0, ran_before)
    kinds = {MaxStarts: 2, MinOnTime: "3 h", MinOffTime: "2 h"}
    limits = [kind(value=value, around_the_clock=wraps) for kind, value in kinds.items()]
    counters = Counters(timetable, np.array([0]), limits)
    counts, allowed = counters.before(), True
    for step, state in enumerate(on):
        counts, holds = counters.after(counts, np.array([[state]]), step)
        allowed &= bool(holds[0])
    keeps = count_starts(on, wraps, was_on) <= 2
    keeps &= all(length >= 2 + state for state, length in spells(on, wraps, was_on))
    # A spell over the end of the period is judged only once the schedule is whole.
    assert allowed >= keeps if wraps else allowed == keeps


def test_anytowns_optimum_only_touches_a_floor_and_so_holds_by_the_published_rules(data):
    hours = {"222": ("10:00", "12:00"), "111": ("21:00", "18:00"), "333": ("15:00", "18:00")}
    design = {pump: [{"start": start, "stop": stop}] for pump, (start, stop) in hours.items()}
    spec = {"network": data / "anytown_m" / "any-town.inp", "design": design}
    problem = {"type": "pump_schedule", "fine_step": False}
    result = evaluate(spec, problem=problem, constraints=["tanks_recover", "no_tank_shutoff"])
    assert result.feasible
    assert result.best.objectives["energy_cost"] == pytest.approx(390_025, abs=2)
    assert not evaluate(spec, problem="pump_schedule").feasible


def test_it_plans_anytowns_optimum_with_two_starts(data):
    """The cost is that of Costa et al.'s complete search. Merging like schedules loses it."""
    table = [{"id": i, "min_pressure_m": p} for i, p in ((90, 51), (55, 42), (170, 30))]
    limits = [{"type": "max_starts", "value": 2}, {"type": "min_pressure", "table": table}]
    spec = {
        "network": data / "anytown_m" / "any-town.inp",
        "problem": {"type": "pump_schedule", "fine_step": False},
        "constraints": ["tanks_recover", "no_tank_shutoff", *limits],
    }
    with Study.load(spec).assemble() as assembly:
        assert best_start(assembly, 200_000) == pytest.approx(360_683, abs=2)
