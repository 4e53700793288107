"""A candidate's result is its own, whatever is solved beside it."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from native_tasks import designs, equipped_inp, sizing_task
from networks import inp, network, random_inp
from wdnopt_core import Settings
from wdnopt_native import Native

FIELDS = ("head", "flow", "pump_power", "converged", "unserved")


def _bytes(hydraulics, candidates=slice(None)):
    return [getattr(hydraulics, name)[candidates].tobytes() for name in FIELDS]


@given(st.integers(0, 10**6), st.booleans())
def test_neighbours_and_position_change_no_bit(seed, equipped):
    text = equipped_inp(seed) if equipped else random_inp(seed, 12, 8, 2, "D-W", True)
    task = sizing_task(network(text), closable=True)
    simulator, options = Native().prepare(task), designs(task, 40, seed).pipe_option
    together = simulator.run(Settings(options))
    shuffled = np.random.default_rng(seed).permutation(40)
    for some in shuffled, shuffled[:1], shuffled[:19]:
        assert _bytes(simulator.run(Settings(options[some]))) == _bytes(together, some)


def test_a_candidate_with_no_steady_state_is_reported():
    """Through the narrow pipe, the pump would have to run left of its curve's first point."""
    text = inp(
        junctions=["j 0 0"],
        reservoirs=["low 0", "high 30"],
        pipes=["p j high 500 200 120"],
        pumps=["pump low j HEAD c"],
        curves=["c 20 50", "c 40 20"],
    )
    simulator = Native().prepare(sizing_task(network(text), scales=(0.3, 1.0)))
    mixed = simulator.run(Settings(np.array([[1], [0], [1]], np.int16)))
    assert mixed.converged.tolist() == [True, False, True]
    assert _bytes(mixed, [2]) == _bytes(simulator.run(Settings(np.ones((1, 1), np.int16))))


def test_threads_share_a_simulator():
    task = sizing_task(network(random_inp(1, 60, 30)))
    simulator = Native().prepare(task)
    batches = [designs(task, 400, seed) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        at_once = list(pool.map(simulator.run, batches))
    assert [*map(_bytes, at_once)] == [_bytes(simulator.run(batch)) for batch in batches]


def test_options_may_have_any_layout():
    task = sizing_task(network(random_inp(1)))
    simulator, options = Native().prepare(task), designs(task, 32).pipe_option
    expected = _bytes(simulator.run(Settings(options)))
    for other in np.asfortranarray(options), options.repeat(2, 1)[:, ::2], options.astype(int):
        assert _bytes(simulator.run(Settings(other))) == expected


@pytest.mark.parametrize(("option", "pipes"), [(-1, 11), (4, 11), (0, 10)])
def test_options_outside_the_tables_are_refused(option, pipes):
    simulator = Native().prepare(sizing_task(network(random_inp(1))))
    with pytest.raises(ValueError, match="11 pipe options, from 0 to 3"):
        simulator.run(Settings(np.full((2, pipes), option, np.int16)))
