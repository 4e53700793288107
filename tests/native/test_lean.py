"""A search is given only what its criteria read, and they cannot tell."""

import numpy as np
import pytest

from native_periods import operated_inp
from native_tasks import designs, sizing_task
from networks import inp, network
from wdnopt_core import Case, Levers, Loading, Settings, Task
from wdnopt_native import Native

READS = {
    "head_at": lambda found: found.head_at(np.array([5, 2, 5])),
    "more": lambda found: found.head_at(np.array([1, 14])),
    "flow_in": lambda found: found.flow_in(np.array([3, 0])),
    "lowest_head": lambda found: found.lowest_head,
    "highest_head": lambda found: found.highest_head,
    "total_demand": lambda found: found.total_demand,
    "total_leakage": lambda found: found.total_leakage,
    "demand": lambda found: found.demand,
    "leakage": lambda found: found.leakage,
    "from_the_end": lambda found: found.head_at(np.array([-1])),
    "at_steps": lambda found: found.at_steps(np.array([1])).lowest_head,
    "flow": lambda found: found.flow,
}


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize("times", [(), (0, 7200)])
def test_whatever_is_read_is_that_of_a_full_run(seed, times):
    read = network(operated_inp(seed, outlets=True))
    task = sizing_task(read, Loading(tuple(Case.at(read, time) for time in times)))
    simulator, settings = Native().prepare(task), designs(task, 20)
    full = simulator.run(settings)
    for name, reading in READS.items():
        for _ in range(2):
            lean = simulator.run_lean(settings)
            np.testing.assert_allclose(reading(lean), reading(full), rtol=1e-12, err_msg=name)


def test_an_array_is_kept_only_once_it_has_been_read():
    task = sizing_task(network(operated_inp(0)), Loading())
    simulator, settings = Native().prepare(task), designs(task, 2)
    first = simulator.run_lean(settings)
    assert np.isfinite(first.lowest_head + first.head_at(np.array([1]))[:, 0]).all()
    assert not {"head", "flow", "demand"} & vars(first).keys()
    assert first.flow.any()
    assert {"head", "flow", "demand"} & vars(simulator.run_lean(settings)).keys() == {"flow"}


def test_steady_flows_are_put_off_until_they_are_read():
    read = network(
        inp(
            junctions=["A 0 10", "B 0 5"],
            reservoirs=["R 50"],
            pipes=["1 R A 100 200 120", "2 A B 100 200 120"],
        )
    )
    task = sizing_task(read, Loading.peak(read))
    simulator, settings = Native().prepare(task), designs(task, 3)
    first = simulator.run_lean(settings)
    assert "flow" not in vars(first)
    assert (first.head == simulator.run(settings).head).all()
    np.testing.assert_allclose(first.flow[:, 0], [[0.015, 0.005]] * 3)
    assert "flow" in vars(simulator.run_lean(settings))


def test_a_run_that_has_failed_may_stop():
    text = inp(
        junctions=["j 0 10", "k 0 10"],
        reservoirs=["r 50"],
        pipes=["a r j 500 200 120", "b j k 500 200 120"],
        controls=["LINK b CLOSED AT TIME 6", "LINK b OPEN AT TIME 7"],
        times=["Duration 24"],
    )
    simulator = Native().prepare(Task(network(text), Levers(), Loading()))
    whole = simulator.run_lean(Settings.unchanged())
    stopped = simulator.run_lean(Settings.unchanged(), stop_failed=True)
    assert (whole.time[0, -1], stopped.time[0, -1]) == (24 * 3600, 6 * 3600)
    assert [whole.unserved[0], stopped.unserved[0]] == pytest.approx([0.5 / 24, 18 / 24], rel=1e-3)
