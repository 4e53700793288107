"""Every kind of lever gives what it gives in EPANET, over time and in steady cases."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from native_periods import Run
from native_tasks import MILLIMETRE, solve
from networks import network
from town import levers_for, random_settings, town
from wdnopt_core import Case, Levers, Loading, Settings, Task
from wdnopt_epanet import Epanet
from wdnopt_native import Native

UNITS = st.sampled_from([(True, "METERS"), (True, "KPA"), (False, "PSI")])


def _task(rng, units, times=()):
    read = network(town(rng, *units))
    levers = levers_for(read)
    cases = [Case.at(read, time) for time in times]
    if cases:
        levers = replace(levers, pipes=read.links.indices(["bc", "loop1"]))
        out = np.isin(read.links.ids, ["loop0", "tcv"])
        cases.append(replace(cases[-1], is_open=cases[-1].is_open & ~out, out_of_service=out))
    return Task(read, levers, Loading(tuple(cases)))


@given(st.integers(0, 9999), UNITS)
def test_over_time(seed, units):
    rng = np.random.default_rng(seed)
    task, settings = _task(rng, units), random_settings(rng, 6)
    ours, theirs = solve(task, settings), solve(task, settings, Epanet(accuracy=1e-6))
    assert not theirs.failed.all()
    for candidate in np.flatnonzero(~theirs.failed):
        assert not ours.failed[candidate]
        assert Run.of(task, ours, candidate).distance(Run.of(task, theirs, candidate)).max() < 1


@given(st.integers(0, 9999), UNITS)
def test_in_steady_cases(seed, units):
    rng = np.random.default_rng(seed)
    task, settings = _task(rng, units, (0, 2 * 3600, 4 * 3600)), random_settings(rng, 6)
    ours, theirs = solve(task, settings), solve(task, settings, Epanet())
    works = ~theirs.failed
    assert works.any()
    assert not ours.failed[works].any()
    np.testing.assert_allclose(ours.head[works], theirs.head[works], rtol=0, atol=MILLIMETRE)
    np.testing.assert_allclose(ours.pump_power[works], theirs.pump_power[works], rtol=1e-3, atol=1)


@given(st.integers(0, 9999), st.sampled_from([(), (0, 4 * 3600)]))
def test_neighbours_and_position_change_no_bit(seed, times):
    rng = np.random.default_rng(seed)
    simulator = Native().prepare(_task(rng, (True, "METERS"), times))
    settings, shuffled = random_settings(rng, 37), rng.permutation(37)
    together = simulator.run(settings)
    for some in shuffled[:1], shuffled[:19]:
        apart = simulator.run(settings[some])
        steps = apart.time.shape[1]
        assert not together.duration[some, steps:].any()
        for name in "head", "flow", "demand", "pump_power", "time", "duration":
            assert getattr(apart, name).tobytes() == getattr(together, name)[some, :steps].tobytes()
        assert (apart.unserved == together.unserved[some]).all()


def test_a_tank_that_cannot_exist_fails_its_candidate_alone():
    read = network(town(np.random.default_rng(0), True, "METERS"))
    task = Task(read, Levers(tanks=read.nodes.indices("t")), Loading())
    found = solve(task, Settings(tank_max_level=np.array([[2.0], [8.0]])))
    assert found.converged.tolist() == [False, True]


def test_a_pump_that_is_not_offered_is_refused():
    task = _task(np.random.default_rng(0), (True, "METERS"))
    with pytest.raises(ValueError, match="options must be from 0"):
        solve(task, Settings(np.zeros((1, 2), np.int16), pump_option=np.array([[0, 3]])))
