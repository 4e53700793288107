"""Sources, outages and repairs, against the exported file in EPANET 2.2."""

import numpy as np
import pytest

from old_epanet import replay_2_2
from pumping_cases import HILLSIDE, NIGHT_TARIFF, schedule_spec, with_lines
from wdnopt_core import InputError, evaluate, run

TWO_SOURCES = with_lines(
    HILLSIDE.replace(" Well2    Well ", " Well2    Lake ").replace(
        " Well    10", " Well    10\n Lake    22"
    ),
    coordinates=["Lake 0 200"],
)
BUDGET = {"evaluations": 1500}


def spec_of(folder, text=HILLSIDE, limits=(), **options):
    return schedule_spec(
        folder, text, ["tanks_recover", *limits], tariff=NIGHT_TARIFF, fine_step=False, **options
    )


def volume(state, link):
    return np.diff(state.times) @ state.flow[link][:-1] / 1000


def kinds(result):
    return {caution.kind for caution in result.cautions}


def test_a_shift_to_the_higher_source_is_a_caution_until_it_is_freed(tmp_path):
    result = run(spec_of(tmp_path, TWO_SOURCES), budget=BUDGET)
    state, table = replay_2_2(result.network_bytes()), result.best.details.tables["sources"]
    assert table["volume"] == pytest.approx(
        [volume(state, "Well1"), volume(state, "Well2")], rel=1e-3, abs=0.1
    )
    assert table["volume_today"][0] == pytest.approx(
        volume(replay_2_2(TWO_SOURCES), "Well1"), rel=1e-3
    )
    assert "source_shift" in kinds(result)
    assert "source_shift" not in kinds(
        evaluate(spec_of(tmp_path, TWO_SOURCES, free_sources=True), design=result)
    )
    for limit in (
        {"type": "max_source_shift"},
        {"type": "max_source_flow", "sources": ["Lake"], "value": "20 L/s"},
        {"type": "max_flow", "links": ["Well2"], "value": "20 L/s"},
        {"type": "min_flow", "links": ["1"], "value": "200 L/s"},
    ):
        limited = evaluate(spec_of(tmp_path, TWO_SOURCES, [limit]), design=result)
        assert (limited.feasible, limited.best.margins[0].constraint) == (False, limit["type"])


def test_a_source_keeps_to_its_licence_and_is_paid_for(tmp_path):
    spec = spec_of(
        tmp_path,
        TWO_SOURCES,
        [{"type": "max_source_volume", "sources": ["Lake"], "value": "1000 m3"}],
    )
    result = run(spec, budget=BUDGET)
    taken = volume(replay_2_2(result.network_bytes()), "Well2")
    assert result.feasible
    assert 500 < taken <= 1000
    objective = {"type": "operating_cost", "source_prices": {"Lake": 0.1}}
    cost = evaluate(spec | {"objectives": [objective]}, design=result).best.objectives[
        "operating_cost"
    ]
    assert cost == pytest.approx(result.best.objectives["energy_cost"] + 0.1 * taken, rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"pumps": ["Well2", "Booster"]}, {"triggers": "existing"}])
def test_a_well_is_off_for_its_six_hours_and_may_run_after_them(tmp_path, options):
    conditions = {"out_of_service": [{"link": "Well1", "from": "0:00", "to": "6:00"}]}
    result = run(spec_of(tmp_path, **options) | {"conditions": conditions}, budget=BUDGET)
    state = replay_2_2(result.network_bytes())
    is_out = np.array(state.times) < 6 * 3600
    assert result.feasible
    assert not state.flow["Well1"][is_out].any()
    assert state.flow["Well1"][~is_out].any()
    assert state.pressure["Low"][-1] >= 2.5 - 1e-3


def test_with_no_feasible_plan_it_says_when_the_tank_runs_dry(tmp_path):
    spec = spec_of(tmp_path) | {"conditions": {"out_of_service": [{"link": "Booster"}]}}
    result = run(spec, budget={"evaluations": 50})
    # High holds 142.5 m3. Its zone draws 43.2 m3/h times 2.9 by 6:00, and 51.8 m3/h after that.
    assert not result.feasible
    assert any("High after 6.3 h" in note for note in result.notes)
    assert any(
        "lose supply first, after 6.3 h" in note and "Ridge" in note for note in result.notes
    )


@pytest.mark.parametrize(
    ("outage", "link", "hours"),
    [
        ({"tank": "High", "from": "22:00", "to": "2:00"}, "11", [0, 1, 22, 23]),
        ({"link": "3", "from": "9:00", "to": "11:00"}, "3", [9, 10]),
        ({"link": "3"}, "3", list(range(24))),
    ],
)
def test_an_outage_holds_in_a_study_that_sizes_pipes(tmp_path, outage, link, hours):
    problem = {
        "type": "pipe_sizing",
        "pipes": ["3"],
        "catalogue": [{"diameter_mm": 250, "cost_per_m": 9}],
    }
    spec = schedule_spec(tmp_path) | {
        "problem": problem,
        "conditions": {"out_of_service": [outage]},
    }
    state = replay_2_2(run(spec, budget={"evaluations": 5}).network_bytes())
    closed = np.array(state.times[:-1])[state.flow[link][:-1] == 0] // 3600
    assert sorted(set(closed)) == hours


def test_a_repair_gives_its_valves_its_consumers_and_the_hours_of_storage(tmp_path):
    valves = [
        {"link": "9", "node": "Lift"},
        {"link": "11", "node": "Ridge"},
        {"link": "10", "node": "Ridge"},
    ]
    spec = schedule_spec(tmp_path) | {"problem": {"type": "repair", "link": "9", "valves": valves}}
    tables = run(spec).best.details.tables
    shut = tables["valves_to_shut"]
    assert sorted(zip(shut["link"], shut["node"], strict=True)) == [
        ("10", "Ridge"),
        ("11", "Ridge"),
        ("9", "Lift"),
    ]
    assert tables["cut_off"]["node"] == ["Ridge", "Crest"]

    result = run(spec | {"problem": {"type": "repair", "link": "9", "duration": "4 h"}})
    figures = {figure.label: figure.value for figure in result.best.details.figures}
    assert result.feasible
    assert figures["Storage lasts"] / 3600 == pytest.approx(
        6 + (142.55 - 43.2 * 2.9) / 51.84, abs=0.01
    )


@pytest.mark.parametrize(
    "levels",
    [
        {"Low": "50%", "High": "2.5 m"},
        [{"tank": "Low", "level_%": 50}, {"tank": "High", "level_%": 50}],
        [{"tank": "Low", "level": "325 cm"}, {"tank": "High", "level": 2.5}],
    ],
)
def test_measured_levels_come_in_percent_or_from_a_table(tmp_path, levels):
    spec = spec_of(tmp_path) | {"conditions": {"tank_levels": levels}}
    state = replay_2_2(evaluate(spec, design={"Well1": []}).network_bytes())
    assert (state.pressure["Low"][0], state.pressure["High"][0]) == pytest.approx((3.25, 2.5))


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({"out_of_service": [{"link": "Wel1"}]}, r"out_of_service\[0\]\.link: .*Well1"),
        ({"out_of_service": [{"link": "Well1", "from": "1:00"}]}, "both `from` and `to`"),
        ({"tank_levels": {"Low": "120%"}}, r"tank_levels\.Low: tank Low holds from"),
    ],
)
def test_bad_conditions_are_refused_at_their_place(tmp_path, conditions, message):
    with pytest.raises(InputError, match=message):
        run(spec_of(tmp_path) | {"conditions": conditions})
