"""Every kind of edit, read back by EPANET 2.3 and 2.2."""

import numpy as np
import pytest

from networks import inp, network, replay
from old_epanet import replay_2_2
from studies import main_text
from wdnopt_core import (
    Action,
    Control,
    Edits,
    InputError,
    LinkKind,
    NewJunction,
    NewPipe,
    NewPump,
    NewTank,
    NewValve,
    PipeEdit,
    Premise,
    PressureDemand,
    PumpEdit,
    Rule,
    TankEdit,
    ValveEdit,
)
from wdnopt_epanet import InpFormat

BOTH = pytest.mark.parametrize("run", [replay, replay_2_2])
STATION = {
    "junctions": ["a 0 0", "b 0 10 day", "c 0 5 day"],
    "reservoirs": ["r 0"],
    "tanks": ["t 40 3 0 9 30 0 shape YES"],
    "pipes": ["ab a b 500 200 130", "bt b t 500 200 130", "spare a b 500 100 130"],
    "pumps": ["one r a HEAD lift", "two r a HEAD lift SPEED 0.9"],
    "valves": ["v b c 100 PRV 20"],
    "curves": ["lift 15 45", "eta 10 60", "shape 0 0", "shape 9 9000"],
    "patterns": ["day 1 1.5 0.5 1.2 0.7", "price 1 2"],
    "energy": [
        "Pump one Effic eta",
        "Pump two Effic eta",
        "Pump two Price 3",
        "Pump two Pattern price",
    ],
    "times": ["Duration 8:00", "Start ClockTime 10 PM"],
}


def edited(text, **edits):
    return InpFormat().write(network(text).source, Edits(**edits))


@pytest.mark.parametrize("pressure", ["PSI", "KPA", "METERS", "BAR", "FEET"])
@pytest.mark.parametrize(("unit", "metres", "litres"), [("LPS", 1, 1), ("GPM", 0.3048, 0.0630902)])
def test_a_new_valve_holds_its_setting_in_any_unit(unit, metres, litres, pressure):
    text = inp(
        junctions=["a 0 0", f"b 0 {10 / litres}"],
        reservoirs=[f"r {60 / metres}"],
        pipes=["ra r a 10 300 130", "ab a b 1 300 130"],
        times=["Duration 2:00"],
        options=[f"Units {unit}", f"Pressure {pressure}"],
    )
    rule = Rule("late", ("v",), (Premise("time", ">=", 7200),), (Action("v", True, 35.0),))
    data = edited(
        text,
        new_junctions=(NewJunction("m", 0),),
        pipes={"ab": PipeEdit(start="m")},
        new_valves=(NewValve("v", "a", "m", LinkKind.PRV, 0.2, 10),),
        valves={"v": ValveEdit(setting=25)},
        new_controls=(Control("v", "time", 3600, True, 30),),
        new_rules=(rule,),
    )
    assert replay(data).head["m"] * metres == pytest.approx([25, 30, 35], abs=1e-4)


@BOTH
def test_new_sections_go_before_whatever_names_them(run):
    text = "[CONTROLS]\n[STATUS]\n[COORDINATES]\n" + main_text().replace("[END]", "[TANKS]")
    data = edited(
        text,
        new_tanks=(NewTank("new tank", 60, 2, 0, 5, 10, (1, 2)),),
        new_pumps=(NewPump("new pump", "a", "new tank", ((0.005, 30),), is_open=False),),
        new_controls=(Control("new pump", "below", 3, True, node="new tank"),),
        new_pipes=(NewPipe("3", "new tank", "b", 100, 0.05, 130),),
    )
    result = run(data)
    assert result.head["new tank"][0] == pytest.approx(62)
    assert result.flow["new pump"][0] > 1
    assert network(data).links.minor_loss.max() == 0


def test_a_shared_curve_and_its_other_pump_stay_as_they_were():
    head, efficiency = ((0.0, 60.0), (0.02, 50.0), (0.04, 20.0)), ((0.02, 0.8),)
    data = edited(
        inp(**STATION),
        pumps={"one": PumpEdit(head, efficiency, speed=1.1)},
        new_pumps=(NewPump("three", "r", "a", head, priced_like="two"),),
    )
    read = network(data)
    one, two, three = read.pumps
    assert np.allclose(one.head_curve, head)
    assert np.allclose(one.efficiency_curve, efficiency)
    assert two == network(inp(**STATION)).pumps[1]
    assert (three.price, three.price_pattern, three.efficiency_curve) == (3, 1, ())
    assert list(read.links.setting[[one.link, two.link]]) == [1.1, 0.9]
    assert replay_2_2(data).flow["one"][0] == pytest.approx(replay(data).flow["one"][0], rel=1e-3)


@BOTH
@pytest.mark.parametrize("status", [["v Closed", "one Closed"], ["one v Closed", "spare Open"]])
def test_an_edit_overrides_the_status_section(run, status):
    data = edited(
        inp(**STATION, status=status),
        valves={"v": ValveEdit(setting=15, diameter=0.15)},
        pumps={"one": PumpEdit(is_open=True)},
    )
    result = run(data)
    assert (result.head["c"][0], result.diameter["v"][0]) == pytest.approx((15, 150))
    assert result.flow["one"][0] > 1


@BOTH
def test_a_diameter_replaces_a_volume_curve(run):
    data = edited(inp(**STATION), tanks={"t": TankEdit(20, 4, 1, 12, 38)})
    result = run(data)
    assert result.head["t"][0] == pytest.approx(42)
    rise = result.flow["bt"][0] * 3.6 / (np.pi * 100)
    assert result.head["t"][1] - 42 == pytest.approx(rise, rel=1e-3)
    assert network(data).tanks[0].can_overflow


@BOTH
@pytest.mark.parametrize("offset", [3600, 9000, 14400, 21600])
def test_a_later_start_continues_the_files_run(run, offset):
    text = inp(
        **STATION | {"tanks": [], "reservoirs": ["r 0", "t 42"]},
        controls=[
            "LINK one CLOSED AT TIME 1",
            "LINK one 1.1 AT TIME 300 MIN",
            "LINK v 30 AT CLOCKTIME 12 AM",
        ],
        rules=[
            *["RULE shut", "IF SYSTEM TIME = 2", "THEN PIPE spare STATUS IS CLOSED"],
            *[
                "RULE fast",
                "IF SYSTEM TIME >= 3",
                "AND SYSTEM TIME < 7",
                "THEN PUMP two SETTING IS 1.2",
            ],
            "ELSE PUMP two SETTING IS 0.9",
        ],
    )
    whole = run(text.replace("Duration 8:00", "Duration 8:00\nHydraulic Timestep 0:30"))
    data = edited(text, start_offset=offset, duration=8 * 3600 - offset)
    later = run(data)
    steps = [whole.times.index(time + offset) for time in later.times]
    assert set(range(0, 8 * 3600 + 1, 3600)) - set(range(offset)) <= {
        t + offset for t in later.times
    }
    for link in ("one", "two", "spare", "v"):
        assert later.flow[link] == pytest.approx(whole.flow[link][steps], abs=0.05)
    assert later.head["c"] == pytest.approx(whole.head["c"][steps], abs=0.01)
    assert network(data).times.clock_start == (22 * 3600 + offset) % 86400


@BOTH
@pytest.mark.parametrize("report", ["0:10", "0:45", "2:00"])
def test_the_hydraulic_step_is_the_one_taken(run, report):
    text = main_text(times=["Duration 3:00", f"Report Timestep {report}"])
    assert set(np.diff(run(edited(text, hydraulic_step=1800)).times)) == {1800}


@BOTH
def test_demand_is_scaled_and_made_to_depend_on_pressure(run):
    text = inp(
        junctions=["a 0 10"],
        reservoirs=["r 20"],
        pipes=["p r a 1 500 130"],
        options=["Units LPS", "Demand Multiplier 2", "Required Pressure 3"],
    )
    data = edited(text, demand_factor=1.5, pressure_demand=PressureDemand(10, 50, 0.5))
    assert run(data).flow["p"][0] == pytest.approx(15, rel=1e-3)


@BOTH
def test_a_new_rule_takes_over_a_released_link(run):
    old = [
        "RULE old",
        "IF SYSTEM TIME >= 1",
        "THEN VALVE v SETTING IS 5",
        "ELSE PUMP one SETTING IS 1",
    ]
    premises = (Premise("level", ">", 1.0, node="t"), Premise("status", "=", "open", link="ab"))
    new = Rule("new", ("v",), premises, (Action("v", True, 12.0),), priority=0)
    data = edited(inp(**STATION, rules=old), released_links=("v",), new_rules=(new,))
    assert run(data).head["c"][1:] == pytest.approx(12)
    assert network(data).rules[-1] == new


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"pipes": {"ba": PipeEdit(0.1)}}, "no pipe 'ba'"),
        ({"pipes": {"v": PipeEdit(0.1)}}, "'v' is not a pipe"),
        ({"pipes": {"ab": PipeEdit(end="z")}}, "no node 'z'"),
        ({"valves": {"one": ValveEdit(1)}}, "'one' is not a valve"),
        ({"pumps": {"ab": PumpEdit(speed=1)}}, "'ab' is not a pump"),
        ({"tanks": {"r": TankEdit(5)}}, "'r' is not a tank"),
        ({"tanks": {"t": TankEdit(max_level=2)}}, "tank t needs"),
        ({"released_links": ("z",)}, "no link 'z'"),
        ({"node_tags": {"z": "zone"}}, "no node 'z'"),
        ({"new_junctions": (NewJunction("a", 0),)}, "a node 'a' already"),
        ({"new_junctions": (NewJunction("a;b", 0),)}, "cannot take the id"),
        ({"new_controls": (Control("z", "time", 0, True),)}, "no link 'z'"),
        ({"new_rules": (Rule("empty", ()),)}, "rule empty needs"),
        ({"demand_factor": 0}, "above 0"),
    ],
)
def test_a_faulty_edit_is_refused(edits, message):
    with pytest.raises(InputError, match=message):
        edited(inp(**STATION), **edits)
