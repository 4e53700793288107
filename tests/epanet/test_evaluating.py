import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from networks import inp, network, random_inp, replay
from studies import main_text
from wdnopt_core import Case, Levers, Loading, Settings, Task
from wdnopt_epanet import Epanet

OPERATED = {
    "junctions": ["a 0 5 day", "b 0 5 day", "c 0 4 day"],
    "reservoirs": ["r 20 tide"],
    "pumps": ["pump r a HEAD lift PATTERN speed"],
    "pipes": ["ab a b 500 150 130", "ac a c 3000 80 130", "twin a b 500 100 130"],
    "valves": ["prv b c 100 PRV 45 0"],
    "curves": ["lift 15 40"],
    "patterns": ["day 1 1.6 0.7 1.2", "tide 1 1.1", "speed 1 1.1 0.95"],
    "controls": [
        "LINK prv CLOSED AT TIME 1",
        "LINK prv 30 AT TIME 2",
        "LINK twin CLOSED AT CLOCKTIME 7 AM",
    ],
    "times": ["Duration 4:00", "Start ClockTime 4 AM"],
}


def solve(read, loading, levers=None, settings=None):
    simulator = Epanet().prepare(Task(read, levers or Levers(), loading))
    return simulator.run(settings or Settings.unchanged())


def test_an_extended_period_is_epanets_with_its_intermediate_steps():
    text = inp(
        **OPERATED
        | {"tanks": ["t 50 1 0 2 4 0"], "pipes": [*OPERATED["pipes"], "bt b t 99 100 130"]}
    )
    read, expected = network(text), replay(text)
    solved = solve(read, Loading())
    assert list(solved.time[0]) == expected.times
    assert len(expected.times) > 5
    assert pytest.approx(np.array(list(expected.head.values()))) == solved.head[0].T
    assert solved.duration.sum() == 4 * 3600


@pytest.mark.parametrize("hours", [(0, 1, 2, 3, 4), (3, 1, 4, 0, 2)])
def test_without_tanks_a_case_is_the_run_at_that_time(hours):
    read, expected = network(inp(**OPERATED)), replay(inp(**OPERATED), 1e-6)
    solved = solve(read, Loading(tuple(Case.at(read, 3600 * hour) for hour in hours)))
    heads = np.array(list(expected.head.values()))[:, hours]
    assert pytest.approx(heads, abs=1e-3) == solved.head[0].T


@given(st.integers(0, 999), st.sampled_from(["H-W", "D-W", "C-M"]))
def test_a_result_does_not_depend_on_the_candidate_before(seed, formula):
    read = network(random_inp(seed, formula=formula, minor_losses=True))
    count = len(read.links)
    sizes = np.tile([0.1, 0.17, 0.3], (count, 1))
    levers = Levers(
        np.arange(count), sizes, read.links.roughness[:, None] * [1, 1.1, 0.9], sizes > 0
    )
    first, other = np.random.default_rng(seed).integers(3, size=(2, count), dtype=np.int16)
    head = solve(read, Loading.peak(read), levers, Settings(np.array([first, other, first]))).head
    assert np.array_equal(head[0], head[2])


@pytest.mark.parametrize("extended", [False, True])
def test_demand_behind_a_closed_pipe_is_unserved(extended):
    read = network(main_text())
    levers = Levers(
        np.array([1]), np.full((1, 2), 0.1), np.full((1, 2), 130), np.array([[False, True]])
    )
    loading = Loading() if extended else Loading.peak(read)
    solved = solve(read, loading, levers, Settings(np.array([[0], [1]], np.int16)))
    assert list(solved.unserved) == [0.5, 0]


def test_demand_behind_a_check_valve_is_unserved():
    read = network(main_text(pipes=["ra r a 1000 150 130", "ba b a 500 100 130 0 CV"]))
    assert solve(read, Loading.peak(read)).unserved[0] == pytest.approx(0.5)


def test_a_run_that_does_not_converge_is_reported():
    read = network(random_inp(1).replace("Units LPS", "Units LPS\nTrials 1"))
    assert not solve(read, Loading.peak(read)).converged[0]
