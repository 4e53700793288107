"""`conditions` gives what editing the file by hand would give."""

import pytest

from networks import inp, replay
from studies import hazen_williams, main_text, sizing
from wdnopt_core import InputError, evaluate, run

TANK = inp(
    junctions=["a 0 10 day"],
    tanks=["t 50 3 1 6 20 0"],
    pipes=["p t a 1000 150 130"],
    patterns=["day 1 2 0.5 1.5"],
    times=["Pattern Timestep 6:00"],
)


@pytest.mark.parametrize("loading", [None, "peak", [{"name": "day"}]])
def test_growth_holds_under_every_loading_and_in_the_export(loading):
    result = evaluate(sizing(conditions={"demand_factor": 1.3}, loading=loading))
    expected = 50 - hazen_williams(26, 1000, 150) - hazen_williams(13, 500, 100)
    assert result.best.margins[0].value == pytest.approx(expected, abs=0.01)
    assert replay(result.network_bytes()).pressure["b"][0] == pytest.approx(expected, abs=0.01)


def test_a_steady_file_runs_from_a_given_hour_and_level():
    conditions = {
        "duration": "12 h",
        "time_step": "15 min",
        "start_time": "6:00",
        "tank_levels": {"t": "500 cm"},
    }
    result = run(sizing(TANK, conditions=conditions))
    state = replay(result.network_bytes())
    assert state.times == list(range(0, 12 * 3600 + 1, 900))
    assert state.flow["p"][[0, 24]] == pytest.approx([20, 5])
    assert state.pressure["t"][[0, -1]] == pytest.approx([5, 5 - 25 * 21.6 / 314.159], abs=1e-3)
    assert state.pressure["a"].min() == pytest.approx(result.best.margins[0].value, abs=1e-3)


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        (
            {"tank_levels": {"T": "2 m"}},
            "conditions.tank_levels.T: .* no tank 'T'. Did you mean 't'",
        ),
        ({"tank_levels": {"t": "7 m"}}, "conditions.tank_levels.t: tank t holds from 1 m to 6 m"),
        ({"start_time": "25:00"}, "conditions.start_time: this must be from"),
        ({"time_step": "0.1 s"}, "conditions.time_step: this must be from 1 s"),
        ({"demand_factor": 0}, "conditions.demand_factor"),
    ],
)
def test_a_wrong_condition_is_named(conditions, message):
    with pytest.raises(InputError, match=message):
        run(sizing(TANK, conditions=conditions))


def test_no_conditions_leave_the_file_as_it_is():
    assert evaluate(sizing(conditions={})).network_bytes().decode() == main_text()
