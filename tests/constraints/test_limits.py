import math

import pytest

from studies import hazen_williams, main_text, sizing
from wdnopt_core import InputError, evaluate

LOSS_RA, LOSS_AB = hazen_williams(20, 1000, 150), hazen_williams(10, 500, 100)
SPEED_RA, SPEED_AB = 0.02 / (math.pi / 4 * 0.15**2), 0.01 / (math.pi / 4 * 0.1**2)
HILL = main_text(junctions=["a 5 10", "b 2 10"])


def breaches(constraint, text=HILL, **keys):
    margins = evaluate(sizing(text, constraints=[constraint], **keys)).best.margins
    return {margin.element: -margin.spare for margin in margins if margin.spare < 0}


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("min_pressure", "30 m", {"node b": 30 - (48 - LOSS_RA - LOSS_AB)}),
        ("min_pressure", "28 m", {}),
        ("max_pressure", "30 m", {"node a": 45 - LOSS_RA - 30}),
        ("min_head", "150 ft", {"node a": LOSS_RA - 4.28, "node b": LOSS_RA + LOSS_AB - 4.28}),
        ("min_velocity", "1.2 m/s", {"link ra": 1.2 - SPEED_RA}),
        ("max_velocity", "1.2 m/s", {"link ab": SPEED_AB - 1.2}),
        ("max_unit_head_loss", "10 m/km", {"link ab": LOSS_AB / 500 - 0.01}),
    ],
)
def test_each_limit_names_what_breaks_it_and_by_how_much(name, value, expected):
    assert breaches({"type": name, "value": value}) == pytest.approx(expected, rel=1e-3)


def test_the_table_wins_over_the_value():
    table = [{"id": "b", "min_pressure_m": 10}, {"id": "a"}]
    assert breaches({"type": "min_pressure", "value": 40, "table": table}).keys() == {"node a"}
    assert breaches({"type": "min_pressure", "table": table}) == {}


@pytest.mark.parametrize(
    ("nodes", "expected"),
    [
        ("all", "abc"),
        (["a"], "a"),
        ({"with_demand": True}, "ab"),
        ({"exclude": "a"}, "bc"),
        ({"tag": "zone"}, "c"),
    ],
)
def test_a_value_applies_to_its_selection(nodes, expected):
    text = main_text(
        junctions=["a 0 10", "b 0 10", "c 0 0"],
        pipes=["ra r a 99 150 130", "ab a b 99 100 130", "bc b c 99 100 130"],
        tags=["NODE c zone"],
    )
    found = breaches({"type": "min_pressure", "value": 99, "nodes": nodes}, text)
    assert found.keys() == {f"node {name}" for name in expected}


def test_a_closed_pipe_is_not_too_slow():
    pipes = ["ra r a 1000 150 130", "ab a b 500 100 130", "rb r b 9 100 130 0 Closed"]
    assert breaches({"type": "min_velocity", "value": "1 m/s"}, main_text(pipes=pipes)) == {}


def test_tank_levels_hold_over_the_run():
    text = main_text(reservoirs=[], tanks=["r 50 4 0 5 10 0"], times=["Duration 2:00"])
    fall = 0.02 * 7200 / (math.pi * 5**2)
    assert breaches({"type": "min_tank_level", "value": "3 m"}, text) == pytest.approx(
        {"node r": fall - 1}, abs=1e-3
    )
    assert breaches({"type": "max_tank_level", "value": "3 m"}, text) == pytest.approx(
        {"node r": 1}
    )
    with pytest.raises(InputError, match="needs an extended period"):
        breaches({"type": "min_tank_level", "value": "3 m"}, text, loading="peak")


TOWER = main_text(
    junctions=["a 0 0", "b 0 0"],
    tanks=["t 20 30 28 33 10 0"],
    pipes=["ra r a 1000 150 130", "ab a b 500 100 130", "bt b t 10 100 130"],
    times=["Duration 1"],
)


@pytest.mark.parametrize(
    ("keys", "short"), [({"above_least": "2.5 m"}, 0.5), ({"share": "60%"}, 1)]
)
def test_a_tank_level_above_the_least_or_as_a_share_of_the_range(keys, short):
    found = breaches({"type": "min_tank_level", **keys}, TOWER)
    assert found == pytest.approx({"node t": short}, abs=1e-3)


def test_a_tank_limit_that_can_never_bind_gets_a_note():
    result = evaluate(sizing(TOWER, constraints=[{"type": "min_tank_level", "value": "1.5 m"}]))
    assert any("min_tank_level checks nothing" in note for note in result.notes)
