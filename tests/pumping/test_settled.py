"""The settled operation, against two weeks of its exported file in EPANET 2.2."""

import numpy as np
import pytest

from old_epanet import replay_2_2
from pumping_cases import HILLSIDE, NIGHT_TARIFF, schedule_spec, with_lines
from wdnopt_core import DAY, InputError, Study, evaluate, run

LIMITS = [{"type": "min_tank_level", "share": "20%", "no_worse_than_today": True}]
BY_RULE = with_lines(
    HILLSIDE.replace(" LINK Booster", ";"),
    rules=[
        "RULE 1\nIF TANK High LEVEL < 1.5\nOR SYSTEM CLOCKTIME < 9:00\nAND TANK High LEVEL < 4",
        "THEN PUMP Booster STATUS IS OPEN\nELSE PUMP Booster STATUS IS CLOSED",
    ],
    times=["Start ClockTime 5:00"],
)


def settled(folder, text=HILLSIDE, **options):
    return schedule_spec(folder, text, LIMITS, settled=True, tariff=NIGHT_TARIFF, **options)


def second_week_cost(data):
    """From flows and heads, with the file's efficiencies, and with the water left in the tanks."""
    state = replay_2_2(data)
    times = np.array(state.times)
    hours = np.diff(times, append=times[-1]) / 3600 * (times >= 7 * DAY)
    price = np.where((times % DAY >= 7 * 3600) & (times % DAY < 23 * 3600), 0.2, 0.05)
    cost = 0
    for pump, low, high in (
        ("Well1", "Well", "Works"),
        ("Well2", "Well", "Works"),
        ("Booster", "Foot", "Lift"),
    ):
        flow = state.flow[pump]
        share = 0.72 if pump == "Booster" else np.interp(flow, (20, 55, 85), (0.52, 0.78, 0.64))
        cost += hours @ (price * 9.81e-3 * flow * (state.head[high] - state.head[low]) / share)
    pumped, first = 3.6 * hours @ state.flow["1"], np.searchsorted(times, 7 * DAY)
    stored = sum(
        np.pi / 4 * d**2 * (state.head[t][-1] - state.head[t][first])
        for t, d in (("Low", 18), ("High", 11))
    )
    return cost / 7 * (pumped - stored) / pumped


def test_the_saving_is_that_of_the_second_week_and_beats_clock_times_by_hand(tmp_path):
    result = run(settled(tmp_path), budget={"evaluations": 300})
    today = with_lines(HILLSIDE, times=["Duration 336"])
    added = [
        f"LINK {p} {order}"
        for p in ("Well1", "Booster")
        for order in ("OPEN AT CLOCKTIME 23", "CLOSED AT CLOCKTIME 7")
    ]
    before, after = second_week_cost(today), second_week_cost(result.network_bytes())
    assert result.feasible
    assert result.improvement == pytest.approx(before - after, abs=0.005 * before)
    assert after < 0.95 * second_week_cost(with_lines(today, controls=added))
    for own in (each for each in result.best.decisions.values() if "tank" in each):
        alarm, top = {"Low": (1.6, 6), "High": (1.3, 4.5)}[own["tank"]]
        assert alarm < own["start_below"] < own["stop_above"] < top
    assert evaluate(settled(tmp_path), design=result).best.objectives == result.best.objectives


@pytest.mark.parametrize("text", [HILLSIDE, BY_RULE], ids=["controls", "rules"])
def test_the_files_own_operation_is_among_the_designs(tmp_path, text):
    result = evaluate(settled(tmp_path, text), design={"Well1": {}})
    assert result.improvement == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("text", [HILLSIDE, BY_RULE], ids=["controls", "rules"])
def test_any_design_is_simulated_as_its_exported_file_runs(tmp_path, text):
    with Study.load(settled(tmp_path, text) | {"evaluator": "epanet"}).assemble() as assembly:
        plan = assembly.context.plan
        for choice in plan.space.sample(np.random.default_rng(1), 6):
            assert plan.decisions(plan.encode(plan.decisions(choice))) == plan.decisions(choice)
            own = assembly.simulate(choice[None])
            exported = assembly.site.simulate(assembly.site.edited(plan.edits(choice)))
            assert own.tank_level[0, -1] == pytest.approx(exported.tank_level[0, -1], abs=0.01)


def test_the_operators_page_has_the_controls_the_limits_and_the_date(tmp_path):
    booster = {
        "start_below": "1.5 m",
        "stop_above": "4.2 m",
        "start_at": ["23:00"],
        "stop_at": ["7:00"],
    }
    evaluate(settled(tmp_path, date="2026-01-12"), design={"Booster": booster}).save(
        tmp_path / "out"
    )
    page = (tmp_path / "out" / "schedule.html").read_text()
    assert (
        "<td>Booster</td><td>23:00</td><td>7:00</td><td>High</td><td>1.50</td><td>4.20</td>" in page
    )
    assert "<td>Low</td><td>0.50</td><td>1.60</td><td>6.00</td>" in page
    assert "Monday 2026-01-12" in page


@pytest.mark.parametrize("by_period", [True, False])
def test_triggers_keep_clear_of_the_top_and_of_the_limit(tmp_path, by_period):
    options = {"triggers": {"Booster": "High"}, "pumps": "Booster", "by_tariff_period": by_period}
    spec = schedule_spec(tmp_path, HILLSIDE, LIMITS, tariff=NIGHT_TARIFF, **options)
    table = run(spec, budget={"evaluations": 300}).best.details.tables["triggers"]
    assert 1.35 < min(table["start_below"]) < max(table["stop_above"]) < 4.45


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level_step": "1 m"}, "for trigger levels"),
        ({"settled": True, "duration": "1 d"}, "Remove `duration`"),
    ],
)
def test_a_key_that_would_do_nothing_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        Study.load(schedule_spec(tmp_path, **options))


def test_a_file_with_too_few_trials_is_given_more(tmp_path):
    text = with_lines(HILLSIDE, options=["Trials 2"])
    result = evaluate(settled(tmp_path, text), design={"Well1": {}})
    assert result.feasible
    assert (
        replay_2_2(result.network_bytes()).times[-1] == 14 * DAY > replay_2_2(text).times[-1] + DAY
    )
    assert any("DAMPLIMIT" in note for note in result.notes)
