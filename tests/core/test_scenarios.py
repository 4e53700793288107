"""Runs over time beside steady cases, what a case can set, and phases for any problem."""

import pytest

from networks import SPECS, inp, replay
from old_epanet import replay_2_2
from studies import hazen_williams, sizing
from wdnopt_core import InputError, Study, evaluate, run, sheets

TANK_FED = inp(
    junctions=["a 0 10 day"],
    reservoirs=["r 50"],
    tanks=["t 40 5 0 8 30 0"],
    pipes=["ra r a 1000 150 130", "ta t a 1000 150 130"],
    patterns=["day 0.5 1"],
    times=["Duration 2:00"],
)
RIVERSIDE = SPECS / "whole_system.yaml"


def lowest(tmp_path, **case):
    (tmp_path / "town.inp").write_text(TANK_FED)
    spec = {
        "network": str(tmp_path / "town.inp"),
        "problem": "criticality",
        "objectives": ["cost"],
        "constraints": [{"type": "min_pressure", "value": "1 m"}],
        "loading": [case],
    }
    return evaluate(spec).best.margins[0].value


def test_a_case_sets_a_links_status_and_a_tanks_level(tmp_path):
    found = lowest(tmp_path, link_status={"ra": "closed"}, tank_levels={"t": "1 m"})
    assert found == pytest.approx(41 - hazen_williams(10, 1000, 150), abs=0.01)


def test_a_run_over_time_sets_them_too(tmp_path):
    case = {"extended": True, "link_status": {"ra": "closed"}, "tank_levels": {"t": "1 m"}}
    fallen = 0.005 * 3600 / (3.14159 * 15**2)
    expected = 41 - fallen - hazen_williams(10, 1000, 150)
    assert lowest(tmp_path, **case) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ({"link_status": {"nowhere": "closed"}}, r"loading\[0\].link_status"),
        ({"tank_levels": {"t": "9 m"}}, r"loading\[0\].tank_levels"),
        ({"tank_levels": {"a": "1 m"}}, r"loading\[0\].tank_levels"),
    ],
)
def test_a_case_that_cannot_be_is_refused_in_its_place(tmp_path, case, message):
    with pytest.raises(InputError, match=message):
        lowest(tmp_path, **case)


@pytest.mark.parametrize(("day", "fire"), [(3.0, 1), (1.0, 45)])
def test_whichever_of_a_day_and_a_fire_asks_more_sizes_the_main(day, fire):
    text = inp(
        junctions=["a 0 10 day"],
        reservoirs=["r 50"],
        pipes=["ra r a 1000 100 130"],
        patterns=["day 0.5 1"],
        times=["Duration 2:00"],
    )
    loading = [
        {"name": "maximum day", "extended": True, "demand_factor": day},
        {"name": "fire", "fire_flow": {"flow": f"{fire} L/s", "nodes": "all"}},
    ]
    spec = sizing(text, "30 m", loading=loading, solver="exhaustive")
    flow, sizes = max(10 * day, 10 + fire), spec["problem"]["catalogue"]
    least = min(
        s["diameter_mm"] for s in sizes if hazen_williams(flow, 1000, s["diameter_mm"]) < 20
    )
    assert run(spec).best.decisions["ra"]["diameter_m"] == pytest.approx(least / 1000)


def test_each_scenario_says_what_it_is():
    phases = [{"year": 0}, {"year": 10, "demand_factor": 1.2}]
    fire = {"name": "fire", "fire_flow": {"flow": "5 L/s", "nodes": ["Hill"]}}
    loading = [{"name": "day", "extended": True}, fire]
    with Study.load(RIVERSIDE, phases=phases, loading=loading).assemble() as assembly:
        found = [
            (s.year, s.loading.extended, s.edits.demand_factor) for s in assembly.context.scenarios
        ]
    assert found == [(10, True, 1.2), (10, False, 1.2), (0, True, None), (0, False, None)]


def test_pipes_a_tank_and_a_pump_each_get_a_year():
    phases = [{"year": 0, "demand_factor": 0.55}, {"year": 15, "demand_factor": 1.0}]
    result = run(RIVERSIDE, phases=phases, discount_rate="5%", objectives=["cost"], workers=1)
    assert result.best.feasible
    # Today's network carries the first phase, so whatever is built then is built too early.
    text = (SPECS / "networks" / "riverside.inp").read_text("utf-8")
    today = replay(text.replace("[OPTIONS]", "[OPTIONS]\n Demand Multiplier 0.55")).pressure
    assert today["Hill"].min() > 25
    spending = result.best.details.tables["phases"]["spending"]
    assert spending[0] == 0
    assert result.best.objectives["cost"] == pytest.approx(spending[1] / 1.05**15)
    for stage in ("year 0", "year 15"):
        pressure = replay_2_2(result.network_bytes(stage=stage)).pressure
        assert min(pressure[node].min() for node in ("Bridge", "Centre", "Church", "Hill")) > 24.99
    assert {"nodes_year_0", "nodes"} <= sheets(result).keys()
