"""What `wdnopt inspect` finds in a network's days."""

import pytest

from networks import inp, network
from wdnopt_core.cli import inspection
from wdnopt_core.cli.networks import init
from wdnopt_core.cli.operation_faults import operation_faults, sound_hours


def faults(**sections):
    """A reservoir at 60 m feeds `a`, on which a tank floats."""
    usual = {
        "junctions": ["a 0 5 day"],
        "reservoirs": ["r 60"],
        "tanks": ["t 55 3 0 6 30 0"],
        "pipes": ["ra r a 500 200 130", "at a t 500 200 130"],
        "patterns": ["day 0.5 1.5"],
        "times": ["Pattern Timestep 12:00"],
    }
    return list(operation_faults(network(inp(**usual | sections))))


def test_a_sound_network_has_none():
    assert faults() == []


def test_a_tank_that_starts_empty():
    assert faults(tanks=["t 55 0 0 6 30 0"]) == ["Tanks that start empty: t."]


def test_a_tank_above_its_source_drains_into_it():
    assert faults(tanks=["t 65 3 0 6 30 0"]) == [
        "Tanks that run empty in 168 h: t.",
        "Tanks that do not refill in 168 h: t.",
    ]


@pytest.mark.parametrize(("head", "takes_in"), [(40, True), (60, False)])
def test_a_source_that_takes_in_water(head, takes_in):
    pipes = ["ra r a 500 200 130", "at a t 500 200 130", "sa s a 500 100 130"]
    found = faults(reservoirs=["r 60", f"s {head}"], pipes=pipes)
    assert ("Sources that take in water over 168 h: s." in found) == takes_in


def test_a_pump_that_never_runs():
    found = faults(pumps=["p r a HEAD lift"], curves=["lift 10 20"], status=["p Closed"])
    assert found == ["Pumps that never run in 168 h: p."]


def test_a_fixed_inflow_that_fills_its_tank_shortens_a_first_study(tmp_path):
    """5 L/s more than is drawn fills the last 3.1 m of a tank of 78.5 m² in 13.5 h."""
    sections = {
        "junctions": ["well 0 -10", "a 0 5 day"],
        "reservoirs": [],
        "tanks": ["t 55 2.9 0 6 10 0"],
        "pipes": ["wa well a 500 200 130", "at a t 500 200 130"],
        "patterns": ["day 0.999 1.001"],
    }
    assert faults(**sections)[0].startswith("After 13 h the pressures are not true")
    (tmp_path / "a.inp").write_text(inp(**sections))
    init(str(tmp_path / "a.inp"), out=tmp_path / "a.yaml", job="leakage")
    assert "duration: 12 h" in (tmp_path / "a.yaml").read_text()


def test_demand_behind_a_valve_that_stays_shut_is_named_with_the_valve():
    """The valve would open above 80 m, and the reservoir is at 60 m."""
    text = inp(
        junctions=["a 0 5", "b 0 0", "c 0 2"],
        reservoirs=["r 60"],
        pipes=["ra r a 500 200 130", "bc b c 100 100 130"],
        valves=["v a b 100 PSV 80 0"],
    )
    fault = next(each for each in inspection.faults(network(text)) if "sound" in each)
    assert "Nodes b, c cannot be supplied" in fault
    assert "valve v" in fault


@pytest.mark.parametrize(("speed", "is_named"), [(75, True), (1.2, False)])
def test_a_speed_that_is_given_as_a_percentage(speed, is_named):
    text = inp(
        junctions=["a 0 5"],
        reservoirs=["r 60"],
        pipes=[],
        pumps=["p r a HEAD lift"],
        curves=["lift 10 20"],
        controls=[f"LINK p {speed} AT TIME 5"],
    )
    fault = "Pumps set to over twice their speed, where 1 is full speed: p."
    assert (fault in inspection.faults(network(text))) == is_named


def test_a_run_that_stops_solving_is_sound_until_then():
    """Two controls on one pressure undo each other once the demand has risen, at 12:00.

    EPANET may pass that step before it fails.
    """
    text = inp(
        junctions=["a 0 40 day"],
        reservoirs=["r 60"],
        pipes=["thin r a 500 100 130", "wide r a 500 300 130 0 Closed"],
        controls=["LINK wide OPEN IF NODE a BELOW 30", "LINK wide CLOSED IF NODE a ABOVE 50"],
        patterns=["day 0.1 1.5"],
        times=["Pattern Timestep 12:00"],
    )
    assert sound_hours(network(text)) in (12, 13)
