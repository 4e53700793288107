"""Trunks, and networks with several sources, tanks, pumps and valves."""

import numpy as np
import pytest

from districts import DEVICES, solved, spec, town, town_pipes
from networks import replay
from wdnopt_core import InputError, evaluate, read_network, run
from wdnopt_districts.preparation import trial

MAINS = {f"main{i}" for i in range(6)}


def without(*names):
    return [pipe for pipe in town_pipes() if pipe[0] not in names]


@pytest.mark.parametrize("trunk", [sorted(MAINS), {"pattern": "main*"}, {"min_diameter": "12 in"}])
def test_a_trunk_is_a_list_a_pattern_or_a_diameter(trunk):
    assert solved(spec(trunk=trunk))[1].trunk == MAINS


def test_a_gap_in_the_trunk_is_bridged_and_reported():
    result, written = solved(spec(trunk=sorted(MAINS - {"main1", "main2"})))
    assert written.trunk == MAINS
    assert any("added to the trunk" in note and "main1, main2" in note for note in result.notes)


@pytest.mark.parametrize(("longest", "pressure"), [("5 km", 10), ("1.5 km", 10), ("5 km", 27)])
def test_an_automatic_trunk_grows_to_fit_the_limits(longest, pressure):
    _, written = solved(spec(trunk="auto", longest=longest, pressure=f"{pressure} m"))
    assert {"main0", "main1"} <= written.trunk
    assert len(written.members) > 1
    assert written.least_pressure() >= pressure


def test_a_second_source_stays_in_use():
    text = town([*town_pipes(), ("well", "s", "n25", 100, 200)], reservoirs=["s 28"])
    _, written = solved(spec(text, longest="20 km"))
    assert "well" in written.meters


def test_darcy_weisbach():
    text = town(roughness=0.1, options=["Units LPS", "Headloss D-W"])
    assert solved(spec(text))[1].least_pressure() >= 10


def test_valves_check_valves_and_operated_pipes_are_never_closed():
    text = town(without("h13", "h23"))
    extra = "[PIPES]\ncheck n12 n13 200 150 110 0 CV\n[VALVES]\nprv n22 n23 1000 PRV 28\n"
    text = text.replace("[END]", f"{extra}[CONTROLS]\nLINK h03 OPEN AT TIME 1\n[END]")
    _, written = solved(spec(text, longest="7 km"))
    assert not written.closed & {"check", "prv", "h03"}


def with_tank():
    """The tank lies beyond the town, so it fills through the streets."""
    return town(
        [*town_pipes(), ("riser", "n25", "t", 50, 200)],
        demand=2,
        tanks=["t 24 3 0 6 14 0"],
        patterns=["1 0.2 0.2 4 4 0.2 0.2"],
        times=["Duration 12", "Pattern Timestep 2"],
    )


@pytest.mark.parametrize("is_a_city", [False, True])
def test_a_tank_keeps_its_route_and_still_fills(is_a_city, monkeypatch):
    """A city's trunks are tried on the fastest evaluator."""
    if is_a_city:
        monkeypatch.setattr(trial, "_MOST_VALUES", 0)
    result, written = solved(spec(with_tank()), loading="extended")
    assert "riser" in written.trunk
    before, after = (replay(text).pressure["t"] for text in (with_tank(), written.data))
    assert after[len(after) // 2 :].max() >= min(3, before.max()) - 0.3
    assert written.least_pressure() >= 10
    assert "tanks_fill" in {margin.constraint for margin in result.best.margins}


def test_a_design_that_drains_a_tank_is_not_feasible():
    pipes = [("main0", "r", "m0", 100, 400), ("in0", "m0", "n0", 100, 200)]
    pipes += [("main1", "m0", "t", 20000, 300), ("in1", "t", "n0", 100, 200)]
    text = town(pipes, demand=60, tanks=["t 24 3 0 6 14 0"], times=["Duration 2"])
    study = spec(text) | {"loading": "extended"}
    draining = evaluate(study, design={"inlets": ["in1"]}).best
    assert not draining.feasible
    assert draining.margins[0].constraint == "tanks_fill"


def test_pumps_and_tanks_of_a_real_network_are_on_the_trunk():
    study = spec(trunk="auto", longest="25 km") | {"network": "wntr:ky4"}
    _, written = solved(study, budget={"evaluations": 20})
    net = read_network("wntr:ky4")
    assert {net.links.ids[pump.link] for pump in net.pumps} <= written.trunk
    assert {written.district[source] for source in written.sources} == {"trunk"}
    on_trunk = np.isin(net.links.ids, list(written.trunk))
    assert net.links.length[on_trunk].sum() < net.links.length.sum() / 4


def test_a_node_that_already_fails_is_reported_and_not_made_worse():
    text = town().replace("n22 0 5", "n22 25 5")
    before = replay(text).pressure["n22"][0]
    assert before < 10
    result, written = solved(spec(text, max_inlets=4))
    assert any("no worse than today" in note and note.endswith("n22.") for note in result.notes)
    after = replay(written.data).pressure
    assert after["n22"][0] >= before - 0.003
    assert all(after[node][0] >= 10 for node in after if node not in ("r", "n22"))


def test_failing_in_one_case_excuses_nothing_in_another():
    cases = [{"name": "usual"}, {"name": "extreme", "demand_factor": 10}]
    result = evaluate(spec() | {"loading": cases}, design={"inlets": ["in0"]})
    worst = next(m for m in result.best.margins if m.constraint == "min_pressure")
    assert worst.limit < 10
    cases[0]["constraints"] = [{"type": "min_pressure", "value": "20 m"}]
    result = evaluate(spec() | {"loading": cases}, design={"inlets": ["in0"]})
    assert {m.limit for m in result.best.margins if m.case == "usual"} == {20}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trunk": ["main9"]}, "problem.trunk: the network has no link 'main9'"),
        ({"trunk": {"min_diameter": "2 m"}}, "problem.trunk: no pipe matches"),
        ({"trunk": "all"}, "problem.trunk: every node is on the trunk"),
        ({"never_close": ["x"]}, "problem.never_close: the network has no link 'x'"),
        ({"devices": [{"diameter_mm": 150, "meter_cost": 1}]}, "column such as 'valve_cost'"),
        (
            {"devices": [{"diameter_mm": 150, "meter_cost": 1, "valve_cost": 1}]},
            "problem.devices: no device fits link .*, of 2.0 mm",
        ),
        (
            {"devices": [{"diameter_mm": 300, "meter_cost": 1, "valve_cost": 1}] * 2},
            "row 2: this diameter is listed twice",
        ),
    ],
)
def test_bad_options_name_their_place(options, message):
    with pytest.raises(InputError, match=message):
        run(spec(**{"devices": DEVICES, **options}))
