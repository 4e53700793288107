"""Water that leaves by pressure, and demand that cannot be reached."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from native_tasks import as_it_stands, compare, designs, sizing_task, solve
from networks import inp, network, random_inp
from wdnopt_core import Settings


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
