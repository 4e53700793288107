"""Water that leaves by pressure, and demand that cannot be reached."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from native_tasks import as_it_stands, compare, designs, sizing_task, solve
from networks import inp, network, random_inp
from wdnopt_core import Case, Loading, Settings
from wdnopt_epanet import Epanet


def _no_backflow(task):
    return replace(task, network=replace(task.network, emitter_backflow=False))


@given(st.integers(0, 10**6), st.sampled_from([0.5, 1.0, 1.18]))
def test_an_emitter_on_a_hill_draws_nothing_in(seed, exponent):
    hill = inp(
        junctions=["hill 66 0", "peak 90 0"],
        pipes=["up j3 hill 100 100 120", "top hill peak 100 100 120"],
        emitters=["hill 0.5", "peak 2", "j1 0.05"],
        options=[f"Emitter Exponent {exponent}", "Backflow Allowed No"],
    )
    task = _no_backflow(sizing_task(network(random_inp(seed).replace("[END]\n", hill))))
    ours, _ = compare(task, designs(task, 8, seed), where=task.network.has_demand)
    assert ours.converged.all()
    assert ours.leakage.min() == 0
    assert not ours.leakage[..., task.network.nodes.index("peak")].any()


@pytest.mark.parametrize(("setting", "share"), [(15, 0.2), (20.1, 0)])
def test_demand_beyond_a_flow_valve_is_unserved(setting, share):
    text = inp(
        junctions=["a 0 5", "b 0 20"],
        reservoirs=["r 40"],
        pipes=["p r a 1000 200 120"],
        valves=[f"v a b 200 FCV {setting} 0"],
    )
    found = solve(as_it_stands(text), Settings.unchanged())
    assert found.converged[0]
    assert found.unserved[0] == pytest.approx(share)


@given(st.integers(0, 10**6), st.sampled_from([0.5, 1.0, 1.5]))
def test_pressure_driven_demand_and_pipe_leaks_with_each_pipe_out(seed, exponent):
    extra = inp(
        leakage=["p1 2 0.01", "p4 0 0.03", "p7 1 0"],
        options=[
            *("Demand Model PDA", "Minimum Pressure 45", "Required Pressure 60"),
            f"Pressure Exponent {exponent}",
        ],
    )
    read = network(random_inp(seed, sources=2).replace("[END]\n", extra))
    case, outages = Case.at(read), np.eye(len(read.links), dtype=bool)
    cases = tuple(replace(case, is_open=~out, out_of_service=out) for out in outages)
    task = sizing_task(read, Loading(cases))
    settings = designs(task, 3, seed)
    ours, theirs = solve(task, settings), solve(task, settings, Epanet(accuracy=1e-7))
    assert ours.converged.all()
    works = theirs.converged
    np.testing.assert_allclose(ours.demand[works], theirs.demand[works], rtol=0, atol=2e-6)
    np.testing.assert_allclose(ours.leakage[works], theirs.leakage[works], rtol=0, atol=2e-6)
    np.testing.assert_allclose(ours.unserved[works], theirs.unserved[works], rtol=1e-6)


def test_many_cases_share_the_lanes():
    read = network(random_inp(3, junctions=40, loops=15))
    case, fires = Case.at(read), 0.02 * np.eye(len(read.nodes))[:40]
    task = sizing_task(read, Loading(tuple(replace(case, demand=case.demand + f) for f in fires)))
    for count in 1, 3:
        settings = designs(task, count)
        ours, theirs = solve(task, settings), solve(task, settings, Epanet(accuracy=1e-7))
        np.testing.assert_allclose(ours.head, theirs.head, rtol=0, atol=1e-3)
        np.testing.assert_allclose(ours.demand, theirs.demand, rtol=1e-9)
