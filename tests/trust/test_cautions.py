"""What is said beside the answer, and the headline figures."""

import json

import numpy as np
import pytest

from networks import ROOT, inp, network, replay
from old_epanet import energy_cost_2_2, replay_2_2
from studies import CATALOGUE, hazen_williams, main_text, sizing, wdnopt
from wdnopt_core import Result, Solver, evaluate, run, summary

FAULTS = ROOT / "tests" / "data" / "faults"
DAILY = main_text(junctions=["a 0 10 day", "b 0 10 day"], patterns=["day 0.3 0.5 1.8 1"])


def cautions(result):
    return {caution.kind: caution.text for caution in result.cautions}


def pumped(riser=300, level=3):
    return inp(
        junctions=["a 0 0", "b 10 20 day"],
        reservoirs=["r 0"],
        tanks=[f"t 45 {level} 0 5 14 0"],
        pipes=[f"main a b 2000 {riser} 130", "riser b t 100 300 130"],
        pumps=["u r a HEAD c"],
        curves=["c 60 65"],
        energy=["Global Price 0.1"],
        patterns=["day 0.6 1.3 1.1"],
        controls=["LINK u OPEN IF NODE t BELOW 2.5", "LINK u CLOSED IF NODE t ABOVE 4.5"],
        times=["Duration 48", "Pattern Timestep 8:00"],
    )


def replaced_by(millimetres):
    works = [{"pipes": ["main"], "actions": ["replace"]}]
    catalogue = [{"diameter_mm": millimetres, "cost_per_m": 1}]
    return run(sizing(pumped(), problem={"catalogue": catalogue, "works": works}, loading="peak"))


@pytest.mark.parametrize("name", ["two_loop", "hanoi", "new_york"])
def test_a_sound_design_on_a_clean_network_gets_none(specs, name):
    assert run(specs / f"{name}.yaml", budget={"evaluations": 200_000}, workers=1).cautions == []


def test_a_wider_main_to_a_tank_gets_none():
    assert replaced_by(350).cautions == []


def test_a_tank_that_empties_and_a_narrower_pipe():
    result = replaced_by(80)
    state = replay(result.network_bytes())
    minutes = round(state.times[np.argmax(state.pressure["t"] < 1e-3)] / 60)
    assert f"t at time {minutes // 60}:{minutes % 60:02d}" in cautions(result)["tank_empties"]
    assert "main from 300 mm to 80 mm" in cautions(result)["narrower_pipe"]
    assert "tank_not_refilling" in cautions(result)


def test_much_more_energy():
    narrow, wide = replaced_by(150), replaced_by(250)
    today, *costs = (
        energy_cost_2_2(each)
        for each in (pumped(), *(r.network_bytes().decode() for r in (narrow, wide)))
    )
    assert costs[0] > 1.25 * today > costs[1]
    assert "more_energy" in cautions(narrow)
    assert "more_energy" not in cautions(wide)


def test_a_worse_hour_is_given():
    result = run(FAULTS / "worst_hour.yaml", budget={"evaluations": 3000}, workers=1)
    state = replay(result.network_bytes())
    worst = min("ABCDW", key=lambda node: state.pressure[node].min())
    assert state.pressure[worst].min() < 0
    assert f"water cannot be delivered to node {worst}" in cautions(result)["unchecked_hour"]
    assert "at time 4:00" in cautions(result)["unchecked_hour"]


def test_epanets_own_warning_is_passed_on():
    # The pump's greatest lift is 4/3 of 30 m, and the town stands at 50 m.
    text = main_text(reservoirs=["r 50", "well 0"], pumps=["u well a HEAD c"], curves=["c 10 30"])
    result = evaluate(sizing(text, "20 m"))
    assert result.feasible
    assert "Pump u closed because cannot deliver head" in cautions(result)["epanet_warning"]


@pytest.mark.parametrize("day", [0, 2])
def test_a_warning_that_todays_network_gives_on_any_day_is_about_the_model(day):
    # The pump lifts 40 m at most, which is too little on the day when its well is low.
    text = main_text(
        reservoirs=["r 50", "well 30 level"],
        pumps=["u well a HEAD c"],
        curves=["c 10 30"],
        patterns=["level " + " ".join("-1" if each == day else "1" for each in range(4))],
        times=["Duration 72", "Pattern Timestep 24"],
    )
    result = run(sizing(text, "20 m", loading="extended", budget={"evaluations": 50}))
    assert "epanet_warning" not in cautions(result)
    assert "epanet_warning" in [caution.kind for caution in result.model_cautions]


def test_a_file_that_the_two_epanets_read_differently():
    assert "2.2" in cautions(run(FAULTS / "kpa_emitter.yaml", workers=1))["epanet_versions"]


@pytest.mark.parametrize("pump", ["POWER 30", "HEAD c"])
def test_pumps_in_series_that_only_the_newer_epanet_stalls_start_at_their_level(pump):
    text = inp(
        junctions=["a 0 0", "b 0 0", "c 0 0", "d 0 0", "e 0 30"],
        reservoirs=["r 3"],
        tanks=["t 60 5.8 0 9 18 0"],
        pipes=[f"{i} {ends} 300 300 120" for i, ends in enumerate(["r a", "b c", "d t", "t e"])],
        pumps=[f"first a b {pump}", f"second c d {pump}"],
        curves=["c 90 33"],
        controls=["LINK second OPEN IF NODE t BELOW 4.5", "LINK second CLOSED IF NODE t ABOVE 6"],
        times=["Duration 10"],
    )
    restarts = [each(text).flow["second"][2:].max() > 1 for each in (replay_2_2, replay)]
    assert restarts == [True, pump == "HEAD c"]
    lowest = 60 + 4.5 - hazen_williams(30, 300, 300, 120)
    for evaluator in ("native", "epanet"):
        spec = sizing(text, "0 m")
        spec["constraints"][0]["nodes"] = ["e"]
        result = evaluate(spec, loading="extended", evaluator=evaluator)
        assert result.best.margins[0].value == pytest.approx(lowest, abs=0.05)
        said = [each.text for each in result.cautions if "stalls" in each.text]
        assert ["pump first, second" in each for each in said] == [True] * (not all(restarts))


def test_sizing_a_steady_file_with_a_pattern_says_its_hour_and_the_worse_one():
    result = run(sizing(DAILY))
    assert any("time 0:00" in note and "peaks at time 2:00" in note for note in result.notes)
    assert "at time 2:00" in cautions(result)["unchecked_hour"]


def test_the_peak_of_a_steady_file_is_that_of_its_patterns():
    result = run(sizing(DAILY, loading="peak"))
    assert (result.best.margins[0].case, result.cautions) == ("peak at 2:00", [])
    day = replay(result.network_bytes().replace(b"[END]", b"[TIMES]\nDuration 24\n[END]"))
    assert day.pressure["b"].min() == pytest.approx(result.best.margins[0].value, abs=1e-3)


class Downhill(Solver):
    """Makes one pipe a size smaller at each step, from the largest design."""

    name = "downhill"
    moves: bool = True

    def solve(self, search):
        design = search.space.sizes - 1
        for pipe in range(len(design) - 1, -1, -1):
            search.evaluate(design[None])
            design[pipe] -= self.moves
            yield


@pytest.mark.parametrize(("moves", "kind"), [(True, "search_improving"), (False, "search_stuck")])
def test_a_search_that_stopped_too_soon(specs, moves, kind):
    limits = [{"type": "min_pressure", "value": "1 m"}]
    result = run(specs / "two_loop.yaml", solver=Downhill(moves=moves), constraints=limits)
    assert list(cautions(result)) == [kind]


def test_cautions_stand_under_the_status_are_stored_and_fail_a_strict_run(tmp_path):
    (tmp_path / "a.inp").write_text(DAILY)
    spec = sizing() | {"network": "a.inp"}
    (tmp_path / "a.json").write_text(json.dumps(spec))
    assert wdnopt("run", "a.json", "--out", "out", "--strict", cwd=tmp_path).returncode == 4
    assert wdnopt("evaluate", "a.json", cwd=tmp_path).returncode == 0
    stored = json.loads((tmp_path / "out" / "result.json").read_text())["cautions"]
    assert stored[0].keys() >= {"kind", "text"}
    assert summary(Result.load(tmp_path / "out"))[1] == ("Caution", stored[0]["text"])
    assert 'class="verdict open"' in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_the_banner_does_not_say_that_all_is_met_above_a_loss_of_supply(tmp_path):
    result = run(FAULTS / "worst_hour.yaml", tmp_path, budget={"evaluations": 3000}, workers=1)
    assert result.feasible
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "consumers lose their supply" in page
    assert "meets every requirement" not in page


def test_a_new_network_claims_no_saving():
    result = run(sizing(main_text(pipes=["ra r a 1000 300 130", "ab a b 500 300 130"])))
    assert result.best.objectives["cost"] < 1500 * CATALOGUE[-1]["cost_per_m"]
    assert result.saving is None
    assert "today" not in str(result)


def test_a_result_that_is_dearer_than_today_says_so():
    text = pumped(level=4.4).replace("Duration 48", "Duration 6")
    tariff = [{"from": "0:00", "price": 0.1}]
    problem = {"type": "pump_schedule", "tariff": tariff}
    result = run({"network": network(text), "problem": problem, "constraints": ["tanks_recover"]})
    assert result.best.objectives["energy_cost"] > result.baseline.objectives["energy_cost"]
    assert "against today's" in dict(summary(result))["Worse by"]
