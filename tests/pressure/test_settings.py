"""Settings against hand calculations, and against EPANET's run of the exported file."""

import numpy as np
import pytest
import yaml

from networks import inp, replay
from old_epanet import replay_2_2
from studies import hazen_williams, main_text
from valves import exported, main_with_a_day, measured, study
from wdnopt_core import InputError, evaluate, run
from wdnopt_pressure import PressureValves

FOOT, PSI, GPM = 0.3048, 0.3048 / 0.4333, 0.0630902
WITH_A_VALVE = {
    "junctions": ["v 0 0", "a 0 10 day", "b 5 10 day"],
    "pipes": ["ra r v 1000 150 130", "ab a b 500 100 130"],
    "valves": ["V v a 150 PRV 50"],
}


def needed_at_a(share=1.0):
    return 20 + 5 + hazen_williams(10 * share, 500, 100)


def kinds(result):
    return {caution.kind for caution in result.cautions}


@pytest.mark.parametrize("metric", [True, False])
def test_a_single_main_matches_a_hand_calculation(metric, tmp_path):
    m, mm, lps, unit = (1, 1, 1, 1) if metric else (FOOT, 25.4, GPM, PSI)
    text = inp(
        junctions=[f"a 0 {10 / lps}", f"b {5 / m} {10 / lps}"],
        reservoirs=[f"r {80 / m}"],
        pipes=[f"ra r a {1000 / m} {150 / mm} 130", f"ab a b {500 / m} {100 / mm} 130"],
        options=["Units LPS" if metric else "Units GPM"],
    )
    result, data = exported(study(text), tmp_path)

    assert result.solver == "valve_search"
    setting = pytest.approx(needed_at_a(), abs=0.02)
    assert result.best.decisions["new_valves"] == {"ra": {"feeds": "a", "setting": setting}}
    by_hand = (750 * needed_at_a() + 250 * 20) / 1000
    assert result.best.objectives["mean_pressure"] == pytest.approx(by_hand, abs=0.02)
    for engine in (replay, replay_2_2):
        assert 20 <= engine(data).pressure["b"][0] * unit < 20.02


@pytest.mark.parametrize("timing", [{"step": "6 h"}, {"day_and_night": True}])
@pytest.mark.parametrize(("start", "times"), [("0:00", "0:00 12:00"), ("7:00", "7:00 19:00")])
def test_settings_follow_the_demand_by_the_clock(timing, start, times, tmp_path):
    clock = ["Duration 48:00", "Pattern Timestep 12:00", f"Start ClockTime {start}"]
    text = main_with_a_day(**WITH_A_VALVE, times=clock, controls=["LINK V 45 AT TIME 3"])
    result, data = exported(study(text, problem={"new_valves": 0, **timing}), tmp_path)

    by_hand = dict(zip(times.split(), (needed_at_a(0.5), needed_at_a()), strict=True))
    assert result.best.decisions["valves"]["V"] == pytest.approx(by_hand, abs=0.02)
    assert result.best.details.tables["valve_settings"]["from"] == times.split()
    assert replay_2_2(data).pressure["b"] == pytest.approx(
        20.25, abs=0.25
    )  # Its settings are in steps of 0.5 m.
    assert not result.cautions


@pytest.mark.parametrize("duration", ["24:00", "0"])
def test_one_setting_serves_the_peak(duration):
    result = run(study(main_with_a_day(times=[f"Duration {duration}", "Pattern Timestep 12:00"])))
    assert result.best.decisions["new_valves"]["ra"]["setting"] == pytest.approx(
        needed_at_a(), abs=0.02
    )
    table = result.best.details.tables["valves"]
    assert (table["critical_node"], table["junctions"]) == (["b"], [2])


def test_a_fire_case_holds_the_setting_up():
    fire = {
        "fire_flow": {"flow": "10 L/s", "nodes": ["b"]},
        "constraints": [{"type": "min_pressure", "value": "10 m"}],
    }
    text = main_with_a_day(reservoirs=["r 100"])
    result = run(study(text, problem={"step": "6 h"}, loading=[{"time": "1:00"}, fire]))
    in_fire = 10 + 5 + hazen_williams(20, 500, 100)
    by_hand = {"0:00": needed_at_a(0.5), "6:00": in_fire}
    setting = result.best.decisions["new_valves"]["ra"]["setting"]
    assert setting == pytest.approx(by_hand, abs=0.02)


def test_a_constraint_with_no_algebraic_form_holds():
    def wants_30_m(batch):
        return 30 - batch.pressure[:, :, batch.network.nodes.index("b")].min(axis=1)

    spec = study(main_with_a_day())
    result = run(spec, constraints=[*spec["constraints"], wants_30_m])
    setting = result.best.decisions["new_valves"]["ra"]["setting"]
    assert setting == pytest.approx(needed_at_a() + 10, abs=0.06)


def test_a_greatest_pressure_passes_over_the_inlet_of_the_valve():
    spec = study(main_with_a_day(), objectives=["cost"])
    limits = [*spec["constraints"], {"type": "max_pressure", "value": "40 m"}]
    assert run(spec, constraints=limits).feasible


def test_a_tank_is_not_drained_to_lower_the_pressure(tmp_path):
    text = main_with_a_day(
        reservoirs=["r 60"],
        tanks=["t 40 3 0 6 25"],
        pipes=["ra r a 1000 150 130", "ab a b 500 100 130", "at a t 300 150 130"],
    )
    _, data = exported(study(text, problem={"new_valves": 2}), tmp_path)
    before, after = replay_2_2(text), replay_2_2(data)
    assert before.head["t"][-1] > 43
    assert after.head["t"][-1] >= 43 - 0.02 * 6
    assert after.pressure["b"].min() == pytest.approx(20, abs=0.3)


def test_with_no_limit_the_user_is_warned_and_nothing_is_under_suction(tmp_path):
    result, data = exported(study(main_with_a_day(), constraints=[]), tmp_path)
    assert {"no_pressure", "valve_pressure_drop"} <= kinds(result)
    assert replay_2_2(data).pressure["b"].min() == pytest.approx(0.01, abs=0.01)


@pytest.mark.parametrize(
    ("pattern", "kind"), [("day 0.02 1", "valve_hunts"), ("day 0.001 0.002", "valve_low_flow")]
)
def test_a_valve_that_would_work_badly_gets_a_caution(pattern, kind):
    assert kind in kinds(run(study(main_with_a_day(patterns=[pattern]), "40 m")))


def test_a_design_by_hand_is_evaluated():
    design = {"new_valves": {"ra": {"feeds": "a", "setting": "3.5 bar"}}}
    result = evaluate(study(main_text(), design=design))
    at_a = 3.5 * 10.2
    by_hand = at_a - hazen_williams(10, 500, 100) / 4
    assert result.best.objectives["mean_pressure"] == pytest.approx(by_hand, abs=0.03)


def test_mean_pressure_is_that_of_epanets_run():
    spec = study(main_with_a_day())
    by_epanet = measured(spec["network"], replay_2_2(main_with_a_day()))[0]
    assert np.isclose(evaluate(spec).best.objectives["mean_pressure"], by_epanet, atol=1e-3)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ({"new_valves": 0}, "no PRV to set"),
        ({"valves": ["ra"]}, "valves: 'ra' is not a PRV"),
        ({"step": "7 h"}, "step: .*divide a day"),
        ({"day_and_night": True}, "cannot tell day from night"),
        ({"n1": 1.5}, "`n1` shapes"),
        ({"min_setting": "50 m", "max_setting": "40 m"}, "min_setting"),
        ({"prices": [{"diameter_mm": 50, "cost": 1}]}, "candidates: none"),
        ({"only_at": "inlets"}, "only `districts`"),
    ],
)
def test_bad_options_are_refused(problem, message):
    with pytest.raises(InputError, match=message):
        run(study(main_text(), problem=problem))


def test_the_starting_spec_runs_as_it_is():
    spec = study(main_with_a_day())
    offer = PressureValves.starting_spec(spec["network"], np.array([70.0, 55.0, 0.0]))
    result = run(spec | yaml.safe_load(offer.keys))
    # Its settings are in steps of 0.5 m, and keep a margin of 0.5 m.
    assert 20.5 - 1e-6 <= result.best.margins[0].value <= 21
