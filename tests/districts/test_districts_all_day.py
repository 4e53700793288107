import pytest

from networks import inp, network, replay
from wdnopt_core import run

DEVICES = [
    {"diameter_mm": 100, "meter_cost": 1000, "valve_cost": 100},
    {"diameter_mm": 300, "meter_cost": 3000, "valve_cost": 100},
]


def study(text, **problem):
    return {
        "network": network(text),
        "problem": {"type": "districts", "devices": DEVICES, "trunk": ["main"], **problem},
        "constraints": [{"type": "min_pressure", "value": "30 m"}],
        "workers": 1,
    }


def factory_town(duration):
    """The town peaks by day. The factory works by night, and needs the wide feed for that."""
    return inp(
        junctions=["t 0 100 day", "homes 0 1 day", "factory 0 20 night"],
        reservoirs=["r 50"],
        pipes=[
            "main r t 100 600 130",
            "narrow t homes 1000 100 130",
            "wide t factory 1000 200 130",
            "between homes factory 100 100 130",
        ],
        patterns=["day 1 0.1", "night 0 1"],
        times=[f"Duration {duration}", "Pattern Timestep 12:00"],
    )


def least_pressure(result):
    text = result.network_bytes().decode().replace("Duration 0", "Duration 24")
    return replay(text).pressure["factory"].min()


@pytest.mark.parametrize("duration", [0, 24])
@pytest.mark.parametrize("solver", ["exhaustive", "annealing"])
def test_a_design_holds_at_the_hours_that_are_not_the_peak(duration, solver):
    keys = {"solver": solver, "budget": {"evaluations": 200}}
    at_peak = run(study(factory_town(duration), all_day=False), **keys)
    all_day = run(study(factory_town(duration)), **keys)
    assert least_pressure(at_peak) < 30 < least_pressure(all_day)
    assert (at_peak.best.objectives["cost"], all_day.best.objectives["cost"]) == (1100, 3100)
    assert all_day.feasible
    assert not all_day.cautions


def test_a_tank_still_fills():
    """The trunk's own route to the tank is too narrow to fill it alone."""
    text = inp(
        junctions=["t 0 0", "u 0 12 day", "a 0 1"],
        reservoirs=["r 50"],
        tanks=["k 40 3 0 6 10 0"],
        pipes=[
            "main r t 100 300 130",
            "thin t u 1000 75 130",
            "riser u k 10 300 130",
            "in t a 500 150 130",
            "out a u 500 150 130",
        ],
        patterns=["day 1.5 0.5"],
        times=["Duration 24", "Pattern Timestep 12:00"],
    )
    problem = {"trunk": ["main", "thin", "riser"], "max_inlets": 2}
    levels = [
        replay(run(study(text, all_day=all_day, **problem)).network_bytes()).pressure["k"][-1]
        for all_day in (False, True)
    ]
    assert levels[0] < 2 < 3 < levels[1]
