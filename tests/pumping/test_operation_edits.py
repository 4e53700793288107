"""Writing controls, tariffs and times into the user's text."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from networks import network, replay
from pumping_cases import HILLSIDE, with_lines
from wdnopt_core import Control, Edits, Tariff

RULES = """\
RULE only
IF TANK Low LEVEL BELOW 1
THEN PUMP Well1 STATUS IS OPEN
PRIORITY 2
RULE first
IF SYSTEM TIME >= 3
AND PUMP Well1 STATUS IS OPEN
THEN PUMP Well1 STATUS IS CLOSED
AND PIPE 4 STATUS IS CLOSED
RULE otherwise
IF SYSTEM TIME < 6
THEN PUMP Well1 SETTING IS 0.5
ELSE PUMP Well1 STATUS IS CLOSED
AND PIPE 7 STATUS IS CLOSED"""
TANGLED = with_lines(HILLSIDE, rules=[RULES], patterns=["Duty 1 0"]).replace(
    "Works  HEAD WellHead", "Works  PATTERN Duty HEAD WellHead ; the old one", 1
)


def edited(text, **edits):
    given = network(text)
    return given.format.write(given.source, Edits(**edits)).decode()


def test_a_released_pump_is_left_alone_and_other_links_keep_their_rules():
    text = edited(TANGLED, released_pumps=("Well1",), duration=8 * 3600)
    run = replay(text)
    hours = np.array(run.times) / 3600
    assert (run.flow["Well1"] > 50).all()
    assert ((run.flow["4"] == 0) == (hours >= 3)).all()
    assert ((run.flow["7"] == 0) == (hours >= 6)).all()
    assert [rule.id for rule in network(text).rules] == ["first", "otherwise"]
    assert {control.link for control in network(text).controls} == {"Well2", "Booster"}


def test_what_is_replaced_stays_as_a_comment():
    text = edited(TANGLED, released_pumps=("Well1",))
    assert "; LINK Well1   OPEN   IF NODE Low  BELOW 3" in text
    assert ";RULE only" in text
    assert "HEAD WellHead ; the old one ;was PATTERN Duty" in text


@given(st.lists(st.integers(0, 200_000), min_size=20, max_size=20))
def test_control_times_are_read_back_to_the_second(times):
    times += range(0, 86400, 1200)
    controls = tuple(Control("Well1", "time", time, True) for time in times)
    read = network(edited(HILLSIDE, new_controls=controls)).controls[-len(times) :]
    assert [control.threshold for control in read] == times


def test_levels_are_written_in_the_files_units():
    feet = with_lines(HILLSIDE, options=["Units GPM"])
    text = edited(feet, new_controls=(Control("Well1", "below", 0.3048 * 4, True, 0.9, "Low"),))
    assert text.count("LINK\tWell1\t0.9\tIF\tNODE\tLow\tBELOW\t4\n") == 1


@given(
    changes=st.sets(st.integers(0, 95), min_size=1, max_size=4),
    clock_start=st.integers(0, 47),
    pattern_start=st.integers(0, 12),
    pattern_step=st.sampled_from(["0:30", "1:00", "2:00", "5:00"]),
)
def test_a_tariff_follows_the_clock_and_demands_stay(
    changes, clock_start, pattern_start, pattern_step
):
    times = [
        f"Start ClockTime {clock_start / 2}",
        f"Pattern Start {pattern_start}",
        f"Pattern Timestep {pattern_step}",
    ]
    text = with_lines(
        HILLSIDE, times=times, energy=["Pump Well2 Price 9", "Pump Well2 Pattern Town"]
    )
    prices = tuple((900 * quarter, 1.0 + i) for i, quarter in enumerate(sorted(changes)))
    before, after = network(text), network(edited(text, tariff=Tariff(prices)))
    for time in range(0, 2 * 86400, 900):
        clock = (time + 1800 * clock_start) % 86400
        expected = [prices[-1][1], *(price for start, price in prices if start <= clock)][-1]
        factors = after.multipliers(time)
        assert {pump.price * factors[pump.price_pattern] for pump in after.pumps} == {expected}
        assert after.demand_at(time).tolist() == before.demand_at(time).tolist()


def test_a_time_step_ends_where_the_price_changes():
    late = with_lines(HILLSIDE, times=["Pattern Start 7:00", "Start ClockTime 7 AM"])
    text = edited(late, tariff=Tariff(((0, 0.1), (17 * 3600 + 900, 0.3))))
    assert 10 * 3600 + 900 in replay(text).times


def test_a_demand_charge_alone_keeps_the_files_prices():
    after = network(edited(HILLSIDE, tariff=Tariff((), 2.5), hydraulic_step=90))
    assert (after.energy.demand_charge, after.pumps[0].price) == (2.5, 0.15)
    assert (after.times.hydraulic_step, after.times.pattern_step) == (90, 3600)


def test_epanet_2_2_runs_the_edited_file(tmp_path, monkeypatch):
    toolkit = pytest.importorskip("wntr.epanet.toolkit")
    monkeypatch.chdir(tmp_path)
    stop = Control("Well1", "time", 4 * 3600 + 600, False)
    tariff = Tariff(((600, 0.1), (3600, 0.2)), 1.0)
    text = edited(TANGLED, released_pumps=("Well1",), new_controls=(stop,), tariff=tariff)
    (tmp_path / "a.inp").write_text(text)
    engine = toolkit.ENepanet(version=2.2)
    engine.ENopen("a.inp", "a.rpt", "")
    engine.ENopenH()
    engine.ENinitH(0)
    pump, flow = engine.ENgetlinkindex("Well1"), 8
    while (time := engine.ENrunH()) < 86400 and engine.ENgetlinkvalue(pump, flow) > 50:
        engine.ENnextH()
    engine.ENclose()
    assert time == stop.threshold
