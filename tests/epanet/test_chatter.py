"""Two tanks that take turns to fill, every few seconds all day."""

import math

import pytest

from networks import inp, network
from wdnopt_core import Levers, Loading, Settings, Task
from wdnopt_epanet import Epanet

TOWN = network(
    inp(
        junctions=["j 0 0", "a 0 12", "b 0 13.2"],
        reservoirs=["r 66"],
        tanks=["s 50 4.9 0 5 10 0", "t 50 4.8 0 5 10 0"],
        pipes=[
            "in r j 1500 200 120",
            "js j s 900 200 120",
            "jt j t 900 200 120",
            "sa s a 100 200 120",
            "tb t b 100 200 120",
        ],
        times=["Duration 24"],
    )
)


def test_the_day_is_solved_and_its_water_balances():
    simulator = Epanet().prepare(Task(TOWN, Levers(), Loading()))
    solved, again = (simulator.run(Settings.unchanged()) for _ in range(2))
    stored = (solved.head[0, -1, -2:] - solved.head[0, 0, -2:]).sum() * math.pi * 25
    assert solved.converged[0]
    assert solved.integrate(solved.flow[..., 0])[0] - stored == pytest.approx(25.2 * 86.4, rel=0.01)
    assert (again.head == solved.head).all()


def test_confirming_says_that_it_has_ended_the_chatter():
    replay = Epanet().replay(TOWN.source)
    assert replay.hydraulics.converged[0]
    assert any("shuts and opens every few seconds" in each for each in replay.warnings)
