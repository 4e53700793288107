"""Small inputs that were once answered wrongly. Right values are from EPANET 2.2, or by hand."""

import re
from functools import cache

import pytest

from networks import ROOT, inp, network, replay
from old_epanet import energy_cost_2_2, replay_2_2
from studies import main_text, sizing, wdnopt
from wdnopt_core import (
    Caution,
    Edits,
    InputError,
    Margin,
    Units,
    ValveEdit,
    describe_margin,
    evaluate,
    run,
)
from wdnopt_core.runtime.cautions.grouping import grouped
from wdnopt_epanet import old_replay, read_inp
from wdnopt_epanet.writing.times import control_time

FAULTS = ROOT / "tests" / "data" / "faults"


@cache
def solved(name, job=run, **keys):
    return job(FAULTS / f"{name}.yaml", **keys)


def in_2_2(result):
    return replay_2_2(result.network_bytes())


def in_wntr(result, tmp_path):
    import wntr

    (tmp_path / "a.inp").write_bytes(result.network_bytes())
    return wntr.network.WaterNetworkModel(str(tmp_path / "a.inp"))


def test_a_booster_that_2_2_never_starts_gets_a_caution_with_its_cause():
    result = solved("closed_booster")
    (caution,) = result.cautions
    assert caution.kind == "epanet_versions"
    assert f"node B has {in_2_2(result).pressure['B'].min():.2f} m" in caution.text
    assert "Write 0 there" in caution.text


def test_without_2_2_the_result_says_what_it_did_not_check(monkeypatch):
    monkeypatch.setattr(old_replay, "old_library", lambda: None)
    result = run(FAULTS / "closed_booster.yaml")
    assert any("not run in EPANET 2.2" in note for note in result.notes)
    assert [caution.kind for caution in result.cautions] == ["epanet_versions"]


def test_a_later_start_leaves_a_pump_that_2_2_can_start():
    result = solved("later_start_22")
    assert in_2_2(result).pressure["B"][4] == pytest.approx(37.0, abs=0.05)
    assert not result.cautions


def test_emitters_that_we_add_to_a_file_in_kpa_lose_the_same_in_both():
    result = solved("kpa_loss_share")
    for state in (in_2_2(result), replay(result.network_bytes())):
        assert (state.head["C"].min() - 8) * 9.80665 == pytest.approx(200, abs=0.3)
    assert not result.cautions


@pytest.mark.parametrize("evaluator", ["native", "epanet"])
def test_a_pump_into_a_full_tank(evaluator):
    result = solved("pump_into_full_tank", evaluator=evaluator)
    cost = energy_cost_2_2(result.network_bytes().decode())
    assert result.feasible
    assert result.best.objectives["energy_cost"] == pytest.approx(cost, rel=5e-3)


def test_nodes_that_are_shut_off_and_draw_nothing_have_no_limit():
    result = solved("dead_zone")
    assert (result.feasible, result.best.objectives["cost"]) == (True, 0)
    assert any("X, Y" in note for note in result.notes)


def test_a_multiply_line_is_read_as_2_2_reads_it_and_grows():
    assert solved("multiply_line").best.margins[0].value == pytest.approx(37.52, abs=0.005)
    model = read_inp(FAULTS / "multiply_line.inp")
    grown = model.format.write(model.source, Edits(demand_factor=2))
    for engine in (replay, replay_2_2):
        assert engine(grown).flow["p1"][0] == pytest.approx(24 * 0.4 * 0.75 * 2, rel=1e-4)


def test_a_pattern_of_a_week_on_one_line_opens():
    assert any("39 of the 168 factors" in note for note in solved("week_pattern").notes)


def available(result):
    (flow,) = next(t for t in result.best.details.tables.values() if "fire" in t.title.lower())[
        "available_flow"
    ]
    return flow * 1000


def test_a_flowing_hydrant_is_always_checked():
    result = solved("hydrant_no_demand", evaluate)
    assert not result.feasible
    assert available(result) == pytest.approx(20.25, abs=0.03)
    assert "water cannot be delivered to node H" in str(result)


def test_a_hydrant_with_no_limit_at_all_must_still_have_pressure():
    fire = [{"fire_flow": {"flow": "40 L/s", "nodes": ["b"]}}]
    result = evaluate(sizing(loading=fire, constraints=[]))
    assert [m.element for m in result.best.margins if m.spare < 0] == ["node b"]


def test_a_fire_is_not_held_to_the_files_required_pressure():
    result = solved("hydrant_pda")
    assert (result.feasible, result.best.objectives["cost"]) == (True, 0)
    assert available(result) == pytest.approx(20.25, abs=0.03)


def test_water_age_is_judged_once_it_has_settled():
    result = solved("age_short_run", evaluate)
    assert not result.feasible
    assert result.best.margins[0].value / 3600 == pytest.approx(155, rel=0.02)


def test_controls_that_undo_each_other_are_named():
    assert "at time 22:00: the controls of pump P1 undo each other" in str(
        solved("hunting_controls")
    )


def test_a_volume_curve_that_falls_is_named():
    with pytest.raises(InputError, match="curve V of tank T falls"):
        solved("falling_volume")
    assert "curve V of tank T falls" in " ".join(
        wdnopt("inspect", "falling_volume.inp", cwd=FAULTS).stdout.split()
    )


def test_a_step_under_ten_seconds_runs_here_and_in_2_2():
    result = evaluate(FAULTS / "tiny_step_rules.yaml", objectives=["energy"])
    assert result.feasible
    assert in_2_2(result).times[-1] == 7200


def test_an_added_pump_stops_with_its_neighbour_by_an_else():
    result = solved("added_pump_else")
    state, (added,) = in_2_2(result), result.best.edits.new_pumps
    assert (state.flow[added.id] > 0).tolist() == (state.flow["P"] > 0).tolist()
    assert state.flow[added.id][state.times.index(18 * 3600)] == 0
    assert re.search(rb"Rule\s+Timestep\s+0:06", result.network_bytes())


def test_wntr_reads_a_start_at_noon(tmp_path):
    assert in_wntr(solved("start_at_noon"), tmp_path).options.time.start_clocktime == 12 * 3600


def test_wntr_and_epanet_read_the_same_clock_times(tmp_path):
    result = solved("decimal_clock", evaluate)
    assert 29400 in in_2_2(result).times
    controls = in_wntr(result, tmp_path).controls()
    assert 29400 in {control.condition._threshold for _, control in controls}


def test_every_minute_of_a_week_survives_epanets_trip_through_hours():
    for seconds in range(0, 7 * 86400, 60):
        h, m, s = (*map(int, control_time(seconds).split(":")), 0)[:3]
        assert 3600 * h + 60 * m + s == seconds == int(3600 * (h + m / 60 + s / 3600))


def test_a_setting_is_written_as_a_round_number():
    model = network(main_text(valves=["v a b 100 PRV 10 0"]))
    written = model.format.write(model.source, Edits(valves={"v": ValveEdit(29.7799999999)}))
    assert b" 29.78 " in written


def test_cells_that_show_a_percentage():
    assert solved("percent_cells").best.objectives["yearly_cost"] == pytest.approx(78_367, abs=1)


def test_an_efficiency_under_one_percent_is_asked_about():
    row = {"model": "A", "flow_l_per_s": 60, "head_m": 66, "efficiency_%": 0.8, "cost": 1}
    with pytest.raises(InputError, match="If 80% is meant"):
        run(FAULTS / "percent_cells.yaml", problem={"type": "pump_selection", "catalogue": [row]})


def test_two_durations_are_refused():
    with pytest.raises(InputError, match=r"48 h.*12 h"):
        solved("two_durations")


def test_an_absurd_growth_is_refused():
    with pytest.raises(InputError, match="demand_factor"):
        run(sizing(conditions={"demand_factor": 1e200}))


def test_the_version(tmp_path):
    assert re.fullmatch(r"wdnopt \d+\.\d+\S*\n", wdnopt("--version", cwd=tmp_path).stdout)


def test_cautions_of_a_kind_are_one_with_the_worst_first_and_lost_supply_before_all():
    valves = [
        Caution(kind="hunts", text=f"Valve {n} hunts. Mend it.", elements=(str(n),), severity=n)
        for n in range(5)
    ]
    dry = Caution(kind="dry", text="Dry.", loses_supply=True)
    first, second, third = grouped([Caution(kind="search_stuck", text="Stuck."), *valves, dry])
    assert (first, third.kind) == (dry, "search_stuck")
    assert second.text == (
        "Valve 4 hunts. Valve 3 hunts. Valve 2 hunts. There are 2 more of this kind, at 1, 0. "
        "Mend it."
    )
    assert "There is 1 more of this kind, at 0." in grouped(valves[:4])[0].text


def test_a_sentence_that_cautions_share_is_said_once():
    alike = [Caution(kind="stalls", text=f"Pump {n}. It stalls. At {n}:00.") for n in (1, 2)]
    assert grouped(alike)[0].text == "Pump 1. It stalls. At 1:00. Pump 2. At 2:00."


def test_a_pressure_under_a_limit_that_is_below_zero_is_not_given():
    margin = Margin(element="node a", value=-30, limit=-10, spare=-20, dimension="pressure")
    assert describe_margin(margin, Units("L/s")) == (
        "water cannot be delivered to node a: no pressure is left, and it is 20 m under its limit"
    )


# A main of 125 mm carries a little less than the town draws, so the tank drains in some days.
DRAINING = inp(
    junctions=["a 0 12.5 day"],
    reservoirs=["r 60"],
    tanks=["t 45 4 0 5 12 0"],
    pipes=["main r a 2000 200 130", "riser a t 100 300 130"],
    patterns=["day 0.8 1.2"],
    times=["Duration 24"],
)


def with_mains(*costs):
    sizes = zip((125, 150), costs, strict=True)
    catalogue = [{"diameter_mm": size, "cost_per_m": cost} for size, cost in sizes]
    problem = {"catalogue": catalogue, "pipes": ["main"]}
    result = run(sizing(DRAINING, problem=problem, solver="annealing", budget={"evaluations": 50}))
    week = result.network_bytes().replace(b"Duration 24", b"Duration 168")
    return result, replay_2_2(week)


def test_a_tank_that_drains_over_the_week_gets_a_caution():
    result, week = with_mains(10, 20)
    hours = week.times[(week.pressure["t"] < 1e-3).argmax()] / 3600
    assert hours > 24
    (caution,) = (each for each in result.cautions if each.kind == "week_ahead")
    assert f"t after {hours:.0f} h" in caution.text


def test_a_design_that_holds_for_the_week_is_preferred_at_a_little_more():
    result, week = with_mains(10, 10.5)
    assert week.pressure["t"].min() > 1
    assert "week_ahead" not in {each.kind for each in result.cautions}
    assert any("set aside" in note for note in result.notes)


def test_a_tank_of_no_diameter_is_given_as_the_reason_for_no_tanks():
    text = DRAINING.replace("5 12 0", "5 0 0")
    with pytest.raises(InputError, match="Tank t has a diameter of 0"):
        run(sizing(text, constraints=["tanks_recover"]))


def test_a_key_for_new_tanks_is_refused_with_no_site():
    problem = {"type": "tank_sizing", "catalogue": [{"volume_m3": 1, "cost": 1}], "initial_fill": 1}
    with pytest.raises(InputError, match="`initial_fill` is for new tanks"):
        run({"network": network(DRAINING), "problem": problem})


def test_a_key_of_the_spec_that_does_nothing_gets_a_note():
    assert "`allowed_shortfall` does nothing" in str(run(sizing(allowed_shortfall="2%")))


def test_a_design_under_the_specs_own_constants_is_not_set_aside_for_epanets(specs):
    """Sousa and Cunha's cheapest design lacks 0.47 m in EPANET, as the result says."""
    result = run(specs / "hanoi_sousa_cunha.yaml", workers=1, budget={"evaluations": 1_500_000})
    assert result.best.objectives["cost"] < 1.005 * 6_056_399
    assert not result.best.reference.feasible
