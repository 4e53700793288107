"""What makes a schedule fit to run, each against EPANET's own run of the exported file."""

import re

import numpy as np
import pytest

from networks import replay
from old_epanet import replay_2_2
from pumping_cases import HILLSIDE, NIGHT_TARIFF, energy_report, schedule_spec, with_lines
from wdnopt_core import InputError, Study, evaluate, run

LIMITS = [
    {"type": "max_starts", "value": 3},
    "tanks_recover",
    {"type": "min_pressure", "value": "20 m"},
    {"type": "min_tank_level", "value": "0.8 m"},
]
SHORT = {"evaluations": 950}
PUMPS = ("Well1", "Well2", "Booster")
BYPASSED = with_lines(
    HILLSIDE,
    pipes=["Bypass Foot Lift 2000 25 100 0 Open"],
    controls=["LINK Bypass CLOSED IF NODE High BELOW 1.8", "LINK Bypass OPEN IF NODE High ABOVE 4"],
)
# 20 L/s are drawn, and the pump gives about 60 L/s. Its tank rises by about 0.8 m an hour.
ONE_TANK = """[JUNCTIONS]\nJ0 0 0\nJ1 0 20\n[RESERVOIRS]\nR 0\n[TANKS]\nT 35 2 0 4 15
[PIPES]\nP1 J0 T 200 250 130\nP2 T J1 500 200 130\n[PUMPS]\nPU R J0 HEAD C\n[CURVES]\nC 55 40
[ENERGY]\nGlobal Price 0.1\n[TIMES]\nDuration 24:00\n[OPTIONS]\nUnits LPS\n[END]\n"""


def runs(*hours):
    return [{"start": f"{start}:00", "stop": f"{stop % 24}:00"} for start, stop in hours]


def text_of(result):
    return result.network_bytes().decode()


def broken(result):
    return [margin for margin in result.best.margins if margin.spare < 0]


def on(state, link):
    return abs(state.flow[link][:-1]) > 1e-3


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day")
    spec = schedule_spec(folder, constraints=LIMITS, tariff=NIGHT_TARIFF)
    return spec, run(spec, folder / "out", budget={"evaluations": 1500}), folder / "out"


def test_it_holds_at_a_fine_step_at_the_same_cost(day):
    _, result, _ = day
    fine = with_lines(text_of(result), times=["Hydraulic Timestep 0:05"])
    state = replay_2_2(fine)
    assert result.feasible
    for tank in ("Low", "High"):
        assert 0.8 <= state.pressure[tank].min() <= state.pressure[tank][0]
        assert state.pressure[tank][-1] >= state.pressure[tank][0] - 1e-4
    cost = result.best.objectives["energy_cost"]
    assert energy_report(fine)["Total Cost"] == pytest.approx(cost, rel=0.01)


def test_a_day_is_exported_in_clock_time_and_repeats_for_a_week(day):
    state = replay_2_2(with_lines(text_of(day[1]), times=["Duration 168:00"]))
    at = np.searchsorted(state.times, np.arange(168) * 3600)
    for pump in PUMPS:
        by_day = (state.flow[pump][at] > 0).reshape(7, 24)
        assert (by_day == by_day[0]).all()
    assert min(state.pressure[tank].min() for tank in ("Low", "High")) >= 0.8


def test_the_duty_pump_runs_before_the_standby(day):
    state = replay(text_of(day[1]))
    assert on(state, "Well1").any()
    assert not (on(state, "Well2") & ~on(state, "Well1")).any()


def test_the_operators_page_has_each_run_and_the_levels(day):
    _, result, out = day
    page = (out / "schedule.html").read_text("utf-8")
    for own in result.best.decisions.values():
        assert all(f"{each['start']} – {each['stop']}" in page for each in own)
    state = replay_2_2(text_of(result))  # EPANET 2.3 can leave a full tank open for a step.
    shown = re.findall(r"<td>([\d.]+)</td>", page.partition("<td>High</td>")[2])[:13]
    expected = np.interp(np.arange(13) * 7200, state.times, state.pressure["High"])
    assert list(map(float, shown)) == pytest.approx(expected, abs=0.006)
    assert "DO NOT RUN" not in page


def test_the_page_warns_against_a_schedule_that_fails(tmp_path):
    evaluate(schedule_spec(tmp_path, constraints=LIMITS), tmp_path / "out", design={"Well1": []})
    page = (tmp_path / "out" / "schedule.html").read_text("utf-8")
    assert "DO NOT RUN" in page
    assert page.count("stays off") == 3


@pytest.mark.parametrize(("start", "duration"), [("6:00", "24 h"), ("14:20", "580 min")])
def test_it_plans_again_from_measured_levels_and_the_earlier_result(day, start, duration):
    spec, earlier, _ = day
    recover = {"type": "tanks_recover", "levels": {"Low": "2.5 m", "High": "2 m"}}
    conditions = {"start_time": start, "duration": duration, "tank_levels": {"High": "1.5 m"}}
    keys = {"conditions": conditions, "start": earlier, "constraints": [*LIMITS[2:], recover]}
    with Study.load(spec, **keys).assemble() as assembly:
        plan = assembly.context.plan
        begun = plan.timetable.tables(assembly.given("start")[0])
        hours = np.array(plan.timetable.clock_times[:-1]) // 3600 % 24
    before = replay(text_of(earlier))
    at = np.searchsorted(before.times, hours * 3600)
    assert begun.tolist() == [(before.flow[pump][at] > 0).tolist() for pump in PUMPS]

    result = run(spec, budget=SHORT, **keys)
    state = replay_2_2(text_of(result))
    assert result.feasible
    assert state.pressure["High"][0] == pytest.approx(1.5)
    assert state.pressure["High"][-1] >= 2 - 1e-4
    switches = [t for own in result.best.decisions.values() for r in own for t in r.values()]
    assert all(time == start or time.endswith(":00") for time in switches)


def test_a_schedule_that_drains_its_tank_over_the_week_is_cautioned_or_refused(tmp_path):
    design = {"PU": runs((0, 2), (8, 11), (16, 18))}
    result = evaluate(schedule_spec(tmp_path, ONE_TANK), design=design)
    week = replay_2_2(with_lines(text_of(result), times=["Duration 168:00"]))
    assert week.pressure["T"].min() < 1e-3
    assert result.feasible
    assert "repeated" in [caution.kind for caution in result.cautions]
    required = evaluate(schedule_spec(tmp_path, ONE_TANK, must_repeat=True), design=design)
    assert {margin.constraint for margin in broken(required)} == {"repeated"}


def test_a_margin_makes_the_limits_hold_with_more_and_less_demand(tmp_path):
    def lowest(result, factor):
        text = with_lines(text_of(result), options=[f"Demand Multiplier {factor}"])
        return min(replay_2_2(text).pressure[tank].min() for tank in ("Low", "High"))

    plain, wary = (
        run(schedule_spec(tmp_path, constraints=LIMITS, tariff=NIGHT_TARIFF, **keys), budget=SHORT)
        for keys in ({}, {"demand_margin": "10%"})
    )
    assert wary.feasible
    assert lowest(plain, 1.1) < 0.8 <= min(lowest(wary, 1.1), lowest(wary, 0.9))


@pytest.mark.parametrize("options", [{}, {"triggers": "existing", "by_tariff_period": True}])
def test_a_bypass_moves_with_its_pump(tmp_path, options):
    spec = schedule_spec(tmp_path, BYPASSED, LIMITS[1:], tariff=NIGHT_TARIFF, **options)
    result = run(spec, budget={"evaluations": 300})
    state = replay_2_2(text_of(result))
    assert 0 < on(state, "Booster").mean() < 1
    assert (on(state, "Bypass") != on(state, "Booster")).all()
    assert any("link Bypass together with pump Booster" in note for note in result.notes)


def test_a_link_that_is_named_has_a_schedule_of_its_own(tmp_path):
    spec = schedule_spec(tmp_path, BYPASSED, pumps="Booster", links=["Bypass"])
    result = evaluate(spec, design={"Booster": runs((0, 14)), "Bypass": runs((20, 23))})
    state = replay(text_of(result))
    hours = np.array(state.times[:-1]) / 3600
    assert (on(state, "Bypass") == ((hours >= 20) & (hours < 23))).all()


def test_a_scheduled_valve_regulates_while_it_is_open(tmp_path):
    text = with_lines(
        ONE_TANK, junctions=["J2 0 0"], pipes=["P3 J2 R 10 200 130"], valves=["V J1 J2 200 FCV 5"]
    )
    design = {"PU": runs((0, 3), (8, 11), (16, 19)), "V": runs((1, 4))}
    state = replay(text_of(evaluate(schedule_spec(tmp_path, text, links="V"), design=design)))
    hours = np.array(state.times) / 3600
    assert state.flow["V"] == pytest.approx(5 * ((hours >= 1) & (hours < 4)), abs=0.01)


@pytest.mark.parametrize("triggers", [{}, {"Booster": "High"}])
def test_the_limits_on_stations_hold_in_the_exported_file(tmp_path, triggers):
    limits = [
        {"type": "runs_only_with", "pump": "Booster", "other": "Well2"},
        {"type": "max_pumps_running", "pumps": ["Well1", "Well2"], "value": 1},
    ]
    spec = schedule_spec(tmp_path, constraints=limits, tariff=NIGHT_TARIFF, triggers=triggers)
    result = run(spec, budget=SHORT)
    state = replay(text_of(result))
    assert result.feasible
    assert on(state, "Booster").any()
    assert not (on(state, "Booster") & ~on(state, "Well2")).any()
    assert not (on(state, "Well1") & on(state, "Well2")).any()


def test_the_limits_on_stations_give_the_hours_and_the_power(tmp_path):
    limits = [
        {"type": "runs_only_with", "pump": "Booster", "other": "Well1"},
        {"type": "max_pumps_running", "pumps": ["Well1", "Well2"], "value": 1},
        {"type": "max_power", "pumps": ["Booster"], "value": "5 kW"},
    ]
    design = {"Well1": runs((0, 12)), "Well2": runs((10, 20)), "Booster": runs((3, 15))}
    result = evaluate(schedule_spec(tmp_path, constraints=limits), design=design)
    values = {margin.constraint: margin.value for margin in broken(result)}
    assert (values["runs_only_with"], values["max_pumps_running"]) == (3 * 3600, 2 * 3600)
    peak = energy_report(text_of(result))["Booster"]["peak_kw"]
    assert values["max_power"] == pytest.approx(1000 * peak, abs=10)


def test_no_pump_runs_against_a_full_tank(tmp_path):
    design = {"PU": runs((0, 24))}
    result = evaluate(schedule_spec(tmp_path, ONE_TANK), design=design)
    state = replay_2_2(text_of(result))
    (margin,) = broken(result)
    assert "against a shut outlet" in margin.element
    assert margin.value == pytest.approx(np.diff(state.times) @ ~on(state, "PU"), abs=5)
    options = {"pump_limits": False, "fine_step": False}
    assert evaluate(schedule_spec(tmp_path, ONE_TANK, **options), design=design).feasible


@pytest.mark.parametrize(("last", "is_off"), [("50 41", True), ("70 25", False)])
def test_no_pump_runs_off_the_end_of_its_curve(tmp_path, last, is_off):
    text = ONE_TANK.replace("C 55 40", f"C 0 55\nC 20 52\nC 40 46\nC {last}")
    result = evaluate(schedule_spec(tmp_path, text, duration="1 h"), design={"PU": runs((0, 1))})
    assert (replay(text_of(result)).flow["PU"][0] > int(last[:2])) == is_off
    assert any("off the end of its curve" in each.element for each in broken(result)) == is_off


def test_a_start_that_gains_next_to_nothing_is_removed(tmp_path):
    spec = schedule_spec(tmp_path, ONE_TANK.replace("0 4 15", "0 4 60"), ["tanks_recover"])
    scattered = {"PU": runs(*((hour, hour + 1) for hour in range(0, 18, 2)))}
    result = run(spec, start=scattered, budget={"evaluations": 1})
    cost = evaluate(spec, design=scattered).best.objectives["energy_cost"]
    assert len(result.best.decisions["PU"]) <= 2
    assert result.best.objectives["energy_cost"] <= 1.001 * cost


def test_a_schedule_that_is_not_feasible_claims_no_saving(tmp_path):
    today = ["LINK PU OPEN AT TIME 0", "LINK PU CLOSED AT TIME 10"]
    spec = schedule_spec(tmp_path, with_lines(ONE_TANK.replace("0 4 15", "0 4 60"), controls=today))
    spec["constraints"] = ["tanks_recover"]
    result = evaluate(spec, design={"PU": runs((0, 1))})
    assert not result.feasible
    assert "Saving" not in str(result)


def test_the_saving_counts_the_water_left_in_the_tanks(tmp_path):
    """At one price, water only borrowed from a wide tank saves nothing."""
    today = ["LINK PU OPEN AT TIME 0", "LINK PU CLOSED AT TIME 10"]
    text = with_lines(ONE_TANK.replace("0 4 15", "0 4 60"), controls=today)
    result = evaluate(schedule_spec(tmp_path, text), design={"PU": runs((0, 5))})
    (fair,) = (each for each in result.best.details.figures if "counting the water" in each.label)
    before = result.baseline.objectives["energy_cost"]
    assert result.saving == pytest.approx(before / 2, rel=0.01)
    assert fair.value < 0.01 * before


@pytest.mark.parametrize(
    ("options", "limit", "message"),
    [
        ({"links": ["Well1"]}, None, r"problem\.links: .*not a valve or plain pipe"),
        ({"by_tariff_period": True}, None, "Add `triggers: existing`"),
        ({"demand_margin": "100%"}, None, r"demand_margin: .*below 100%"),
        ({"must_repeat": True, "duration": "6 h"}, None, "only a day's schedule repeats"),
        ({}, {"type": "runs_only_with", "pump": "Wel1", "other": "Well2"}, "Did you mean 'Well1'"),
        ({}, {"type": "runs_only_with", "pump": "Well1", "other": "Well1"}, "Name another"),
        ({}, {"type": "max_power", "value": "9 kW", "pumps": "4"}, "not a pump"),
        ({}, {"type": "tanks_recover", "levels": {"Lo": "1 m"}}, "Did you mean 'Low'"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_fix(tmp_path, options, limit, message):
    with pytest.raises(InputError, match=message):
        evaluate(schedule_spec(tmp_path, constraints=[limit] * bool(limit), **options))
