"""Trigger levels by tariff period, against EPANET's run of the rules that they become."""

import numpy as np
import pytest

from old_epanet import replay_2_2
from pumping_cases import HILLSIDE, NIGHT_TARIFF, energy_report, schedule_spec, with_lines
from wdnopt_core import Study, evaluate, run

OWN = {"triggers": "existing", "by_tariff_period": True}
DAILY = "1 1 1 1 1 1 1 4 4 4 4 4 4 4 4 4 4 4 4 4 4 4 4 1"
TARIFFS = {
    "daily": [f"Price {DAILY}"],
    "cheap every third day": [f"Price {DAILY}", f"Price {DAILY}", "Price" + " 1" * 24],
}


@pytest.mark.parametrize("by_period", [True, False])
def test_the_search_starts_from_exactly_the_files_own_triggers(tmp_path, by_period):
    options = OWN | {"by_tariff_period": by_period, "tariff": NIGHT_TARIFF}
    result = run(schedule_spec(tmp_path, **options), budget={"evaluations": 1})
    assert result.feasible
    assert result.improvement == pytest.approx(0, abs=1e-3)
    assert b"RULE" not in result.network_bytes()


def test_levels_that_follow_the_price_cost_less_than_todays(tmp_path):
    limits = [{"type": "min_tank_level", "value": "1 m"}]
    spec = schedule_spec(tmp_path, constraints=limits, tariff=NIGHT_TARIFF, duration="72 h", **OWN)
    result = run(spec, budget={"evaluations": 300})
    cost = result.best.objectives["energy_cost"]
    assert cost < 0.9 * result.baseline.objectives["energy_cost"]
    assert energy_report(result.network_bytes())["Total Cost"] == pytest.approx(cost, rel=1e-3)
    assert evaluate(spec, design=result).best.objectives["energy_cost"] == cost


@pytest.mark.parametrize("tariff", TARIFFS)
@pytest.mark.parametrize("start", [0, 9])
def test_each_period_keeps_the_tank_between_its_own_levels(tmp_path, tariff, start):
    times = ["Duration 96:00", f"Start ClockTime {start}:00", f"Pattern Start {start}:00"]
    text = with_lines(
        HILLSIDE, patterns=TARIFFS[tariff], energy=["Global Pattern Price"], times=times
    )
    spec = schedule_spec(tmp_path, text, pumps="Booster", **OWN)
    with Study.load(spec).assemble() as assembly:
        (trigger,) = assembly.context.plan.triggers
    high, low = {"start_below": 3.5, "stop_above": 4.0}, {"start_below": 1.0, "stop_above": 1.5}
    periods = {each.label: low if each.dearness else high for each in trigger.periods}
    state = replay_2_2(evaluate(spec, design={"Booster": {"periods": periods}}).network_bytes())

    prices = [int(word) for line in TARIFFS[tariff] for word in line.split()[1:]]
    hours = np.array(state.times) / 3600 + start
    # Rules act a few minutes late, so the first moments of an hour prove nothing.
    is_dear, settled = np.take(prices, hours.astype(int), mode="wrap") > 1, hours % 1 > 0.1
    level, runs = state.pressure["High"], state.flow["Booster"] > 0
    must_run = settled & (level < np.where(is_dear, 0.95, 3.45))
    must_rest = settled & (level > np.where(is_dear, 1.55, 4.05))
    assert must_run.sum() > 5 < must_rest.sum()
    assert runs[must_run].all()
    assert not runs[must_rest].any()


def test_triggers_compose_with_another_problem(tmp_path):
    spec = schedule_spec(tmp_path, tariff=NIGHT_TARIFF, **OWN)
    sizes = [{"diameter_mm": mm, "cost_per_m": mm} for mm in (150, 250)]
    sizing = {"type": "pipe_sizing", "catalogue": sizes, "pipes": ["9"]}
    result = run(spec | {"problem": [spec["problem"], sizing]}, budget={"evaluations": 200})
    assert result.feasible
    cost = energy_report(result.network_bytes())["Total Cost"]
    assert result.best.objectives["energy_cost"] == pytest.approx(cost, rel=1e-3)
