"""Water comes from a source and reaches the consumers. The inputs are in tests/data/faults."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest

from networks import ROOT, inp, network, replay
from old_epanet import replay_2_2
from studies import hazen_williams, main_text, sizing
from wdnopt_core import Study, evaluate, run
from wdnopt_epanet import Epanet

FAULTS = ROOT / "tests" / "data" / "faults"


def solved(name, **changes):
    return run(FAULTS / f"{name}.yaml", **{"budget": {"evaluations": 300}, "workers": 1} | changes)


def kinds(result):
    return {caution.kind for caution in result.cautions}


@pytest.fixture(params=["native", "epanet"])
def evaluator(request):
    return request.param


def test_no_schedule_draws_from_an_empty_tank(evaluator):
    result = solved("empty_tank", evaluator=evaluator, solver="exhaustive")
    assert result.best.objectives["energy_cost"] == pytest.approx(24.29, abs=0.01)
    assert replay_2_2(result.network_bytes()).pressure["T"].min() > 0


def test_the_schedule_that_ran_the_tank_dry_names_the_tank():
    result = evaluate(
        FAULTS / "empty_tank.yaml", design={"PU": [{"start": "4:00", "stop": "8:00"}]}
    )
    assert not result.feasible
    # 2 m of a tank 10 m wide, at 13 L/s, last 3 h 21 min.
    assert "Node J cannot be supplied at time 3:21" in str(result)
    assert "tank T is empty" in str(result)


def test_a_tank_that_runs_dry_today_is_excused_with_a_caution():
    text = main_text(tanks=["t 55 1 0 4 3 0"], times=["Duration 6"]).replace(
        "ab a b", "bt b t 500 100 130\nab a b"
    )
    result = run(sizing(text, problem={"pipes": ["ra"]}))
    assert result.feasible
    assert "as it does today" in next(
        c.text for c in result.model_cautions if c.kind == "tank_empties"
    )


def test_a_leak_is_no_source(evaluator):
    result = solved("leak_as_source", evaluator=evaluator)
    assert result.best.objectives["cost"] == 39_000
    pressure = dict(zip(*map(result.table("nodes").get, ("id", "pressure_m")), strict=True))
    assert pressure["A"] == pytest.approx(40 - hazen_williams(12, 1000, 150, 120), abs=0.01)
    assert kinds(result) == {"inward_leak"}


def test_an_evaluator_that_lets_a_leak_in_fails_the_design():
    class Plain(Epanet):
        def prepare(self, task):
            return super().prepare(
                replace(task, network=replace(task.network, emitter_backflow=True))
            )

    result = evaluate(FAULTS / "leak_as_source.yaml", reference=Plain())
    assert not result.feasible
    assert result.best.margins[0].constraint == "no_inward_leak"


def test_a_file_that_forbids_backflow_gets_no_caution(evaluator):
    result = solved("backflow_off", evaluator=evaluator, budget={"evaluations": 3000})
    assert result.best.objectives["cost"] == 73_200
    assert "inward_leak" not in kinds(result)


def test_a_schedule_delivers_all_the_demand(evaluator):
    result = solved("undelivered_day", evaluator=evaluator, budget={"evaluations": 1500})
    assert result.feasible
    # All the day's water must still be lifted, at one price.
    assert result.improvement / result.baseline.objectives["energy_cost"] < 0.05
    assert replay(result.network_bytes()).flow["P2"] == pytest.approx(20, abs=0.01)


def test_a_fire_flow_is_delivered_in_full(evaluator):
    assert solved("undelivered_fire", evaluator=evaluator).best.objectives["cost"] == 38_000


def test_an_allowed_shortfall_is_reported():
    result = solved("undelivered_fire", allowed_shortfall="30%")
    assert result.best.objectives["cost"] == 22_000
    (margin,) = (m for m in result.best.margins if m.constraint == "demand_delivered")
    pressure = 45 - hazen_williams(15 * margin.value, 1000, 100, 120)
    assert margin.value == pytest.approx((pressure / 30) ** 0.5, abs=1e-3)
    assert f"the demand that is delivered has {margin.value:.2%} against 70%" in str(result)


def test_a_flow_valve_that_starves_its_zone_is_named(evaluator):
    text = str(solved("flow_valve", evaluator=evaluator))
    assert "valve V passes 15 L/s, and that is the only feed to 20 L/s" in text
    assert "larger" not in text
    assert not re.search(r"-\d+,\d{3}", text)


def test_a_closure_that_cuts_a_node_off_is_named(tmp_path):
    text = main_text(controls=["LINK ab CLOSED AT TIME 2"], times=["Duration 4"])
    result = evaluate(sizing(text), tmp_path)
    assert "Node b cannot be supplied at time 2:00: pipe ab is closed" in str(result)
    assert result.table("nodes")["pressure_m"].min() == 0


def test_a_schedule_that_cuts_off_demand_only_at_a_finer_step_is_not_feasible():
    # The pump lifts less as the tank fills, which one long step does not see.
    def text(floor=0, step="1:00", controls=()):
        return inp(
            junctions=["j 0 10"],
            reservoirs=["r 0"],
            tanks=[f"t 30 8 {floor} 20 5 0"],
            pipes=["p t j 100 200 130"],
            pumps=["u r t HEAD c"],
            curves=["c 40 35"],
            controls=list(controls),
            energy=["Global Price 0.1"],
            times=["Duration 5", f"Hydraulic Timestep {step}"],
        )

    stop = ["LINK u CLOSED AT TIME 1"]
    coarse, fine = (replay_2_2(text(0, step, stop)).pressure["t"][-1] for step in ("1:00", "0:05"))
    assert fine < coarse - 0.5
    problem = {"type": "pump_schedule", "fine_step": False}
    design = {"u": [{"start": "0:00", "stop": "1:00"}]}
    holds, fails = (
        evaluate({"network": network(text(floor)), "problem": problem}, design=design)
        for floor in (fine - 0.1, (fine + coarse) / 2)
    )
    assert (holds.feasible, fails.feasible) == (True, False)
    assert "cuts off demand" in fails.cautions[0].text
    assert "tank t is empty" in fails.cautions[0].text


@pytest.mark.parametrize("wrong", [-1, 4, 65536, 0.5, np.nan])
def test_an_option_outside_the_space_is_refused(wrong):
    with Study.load(sizing()).assemble() as assembly:
        every = np.array(list(itertools.product(range(4), repeat=2)))
        assert len(assembly.score(every)) == 16
        with pytest.raises(ValueError, match="whole number"):
            assembly.score(np.array([[0, wrong]]))
