"""Extended periods with tanks, controls and rules."""

from functools import partial

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from native_periods import CENTIMETRE, Run, operated_inp
from native_tasks import designs, sizing_task, solve
from networks import inp, network
from wdnopt_core import Levers, Loading, Settings, Task
from wdnopt_epanet import Epanet
from wdnopt_native import Native

HOUR = 3600


def _whole(text):
    return Task(network(text), Levers(), Loading())


def _steps_until_a_second_slips(ours, theirs):
    """EPANET rounds times to seconds. Rules that fight controls can magnify one such second."""
    pairs = enumerate(zip(ours.duration[0], theirs.duration[0], strict=False), start=1)
    return next((steps * (1 in (a, b, abs(a - b))) for steps, (a, b) in pairs if a != b), 0)


@pytest.mark.parametrize("outlets", [False, True], ids=["fixed demands", "outlets"])
@pytest.mark.parametrize("rules", [False, True], ids=["controls", "rules"])
@given(st.integers(0, 10**6))
def test_random_networks_agree_with_epanet(rules, outlets, seed):
    task = _whole(operated_inp(seed, rules=rules, outlets=outlets))
    assume("TCV" not in (Native().refusal(task) or ""))
    ours, theirs = (
        solve(task, Settings.unchanged(), each) for each in (None, Epanet(accuracy=1e-6))
    )
    expected = Run.of(task, theirs)
    assume(expected.is_sound)
    assert not ours.failed[0]
    if task.network.rules and (steps := _steps_until_a_second_slips(ours, theirs)):
        tanks = [tank.node for tank in task.network.tanks]
        assert abs(ours.head[0, :steps] - theirs.head[0, :steps])[:, tanks].max() < CENTIMETRE
        return
    assert Run.of(task, ours).distance(expected).max() < 1
    for name in "total_demand", "total_leakage":
        volumes = [each.integrate(getattr(each, name))[0] for each in (ours, theirs)]
        assert volumes[0] == pytest.approx(volumes[1], rel=1e-3)


@pytest.mark.parametrize("seed", [241, 259, 377, 420, 443, 912])
def test_a_rule_and_a_control_that_undo_each_other_switch_at_epanets_seconds(seed):
    """At the usual precision, each of these ends 3 cm to 22 cm from EPANET."""
    task = _whole(operated_inp(seed))
    ours, theirs = (
        Run.of(task, solve(task, Settings.unchanged(), each))
        for each in (None, Epanet(accuracy=1e-6))
    )
    assert ours.distance(theirs).max() < 1


@given(st.integers(0, 10**6))
def test_a_candidate_is_the_same_alone(seed):
    task = sizing_task(network(operated_inp(seed, outlets=True)), Loading())
    simulator, settings = Native().prepare(task), designs(task, 20, seed)
    together = simulator.run(settings)
    for row in 5, 17:  # In a wide block, and in a narrow one.
        alone = simulator.run(settings[row : row + 1])
        steps = alone.time.shape[1]
        for name in "head", "flow", "demand", "leakage", "pump_power", "time", "duration":
            assert getattr(alone, name).tobytes() == getattr(together, name)[row, :steps].tobytes()
        assert (together.head[row, steps - 1 :] == alone.head[0, -1]).all()
        assert alone.integrate(alone.head[..., 0]) == together.integrate(together.head[..., 0])[row]


@pytest.mark.parametrize("count", [13, 16, 21, 32])
def test_no_block_reads_past_its_batch_when_a_slow_start_shifts_the_blocks(count):
    task = sizing_task(network(operated_inp(3)), Loading())
    settings, simulator = designs(task, count, 3), Native().prepare(task)
    usual, blocks = simulator.run(settings), []

    def watched(width, kernel, options, values, *rest):
        first, end = rest[-2:]
        blocks.append((first, width))
        assert max(range(first, end, width)) + width <= values.shape[1]
        kernel(options, values, *rest)

    kernels = simulator._kernels
    kernels |= {width: partial(watched, width, kernel) for width, kernel in kernels.items()}
    simulator._block_seconds = np.inf
    shifted = simulator.run(settings)
    assert blocks[:2] == [(0, 4), (4, 16)]
    assert shifted.head.tobytes() == usual.head.tobytes()


@pytest.mark.parametrize("demand", np.linspace(13, 14, 6))
def test_an_empty_tank_gives_no_water(demand):
    text = inp(
        junctions=[f"j 10 {demand}"],
        tanks=["t 50 2 0 8 10 0"],
        pipes=["p t j 200 200 120"],
        times=["Duration 8"],
    )
    found = solve(_whole(text), Settings.unchanged())
    held = np.pi / 4 * 10**2 * 2
    assert found.integrate(found.flow[..., 0])[0] == pytest.approx(held, abs=0.03)
    assert found.unserved[0] == pytest.approx(1 - held / (demand / 1000 * 8 * HOUR), abs=1e-3)


@pytest.mark.parametrize("overflows", ["YES", "NO"])
def test_a_full_tank_shuts_unless_it_overflows(overflows):
    text = inp(
        junctions=["j 0 0"],
        reservoirs=["r 60"],
        tanks=[f"t 50 2 0 3 5 0 * {overflows}"],
        pipes=["a r j 200 100 120", "b j t 200 100 120"],
        times=["Duration 3"],
    )
    found = solve(_whole(text), Settings.unchanged())
    assert found.head[0, -1, 2] == pytest.approx(53)
    assert bool(found.flow[0, -1, 1]) == (overflows == "YES")


def test_tanks_that_take_turns_to_fill_take_few_steps():
    """Each tank feeds its own zone, and the two share the inflow so that they never rest."""
    text = inp(
        junctions=["j 0 0", "a 0 12", "b 0 13.2"],
        reservoirs=["r 66"],
        tanks=["s 50 4.9 0 5 10 0", "t 50 4.8 0 5 10 0"],
        pipes=[
            *("in r j 1500 200 120", "js j s 900 200 120", "jt j t 900 200 120"),
            *("sa s a 100 200 120", "tb t b 100 200 120"),
        ],
        times=["Duration 24"],
    )
    task = _whole(text)
    ours, theirs = (solve(task, Settings.unchanged(), each) for each in (None, Epanet()))
    assert theirs.time.shape[1] > 1500
    assert ours.time.shape[1] < 200
    assert not ours.failed[0]
    gained = ours.integrate(ours.flow[..., 0])[0] - 0.0252 * 24 * HOUR
    stored = (ours.head[0, -1, -2:] - ours.head[0, 0, -2:]).sum() * np.pi / 4 * 10**2
    assert gained == pytest.approx(stored, abs=2)


def test_controls_that_undo_each_other_fail_the_design():
    text = inp(
        junctions=["j 0 0", "k 0 30"],
        reservoirs=["low 0", "high 22"],
        pipes=["a j k 1000 200 130", "b high k 1000 200 130"],
        pumps=["pump low j HEAD c"],
        curves=["c 60 60"],
        controls=["LINK pump OPEN IF NODE k BELOW 25", "LINK pump CLOSED IF NODE k ABOVE 28"],
        times=["Duration 2"],
    )
    assert not solve(_whole(text), Settings.unchanged()).converged[0]
