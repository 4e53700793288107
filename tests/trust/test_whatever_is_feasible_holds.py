"""What is called feasible, with no caution, holds in plain EPANET 2.3 and 2.2.

WDNOPT_EXAMPLES=3000 runs it for longer.
"""

import os

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from networks import network, replay
from old_epanet import replay_2_2
from random_systems import random_system
from wdnopt_core import InputError, run

SIZES = [{"diameter_mm": size, "cost_per_m": size / 4} for size in (80, 100, 150, 250)]
TARIFF = [{"from": "3:00", "price": 0.3}, {"from": "9:00", "price": 0.05}]
LEAST = 20


def spec_for(system, seed):
    rng = np.random.default_rng(seed)
    limit = {"type": "min_pressure", "value": f"{LEAST} m", "nodes": {"with_demand": True}}
    spec = {
        "network": network(system.text),
        "constraints": [limit],
        "budget": {"evaluations": 400},
        "workers": 1,
    }
    if "HEAD lift" in system.text and system.tank_diameters and rng.random() < 0.5:
        schedule = {"type": "pump_schedule", "step": "2 h", "duration": "12 h", "tariff": TARIFF}
        return spec | {"problem": schedule}
    pipes = [name for name in system.ends if name[0] in "pm"][:4]
    actions = [["build"], ["leave", "duplicate"]][rng.integers(2)]
    works = [{"pipes": pipes, "actions": actions}]
    spec["problem"] = {"type": "pipe_sizing", "catalogue": SIZES, "works": works}
    return spec | ({"loading": "peak"} if rng.random() < 0.4 else {})


def outcome(seed):
    """Checks the promise, and says what kind of answer it was."""
    system = random_system(seed)
    try:
        result = run(spec_for(system, seed))
    except InputError as error:
        assert "no open path" in error.message
        return "refused"
    assert all(abs(margin.value) < 1e6 for margin in result.best.margins)
    assert not any("does not give the figures" in str(each) for each in result.cautions)
    if not result.feasible or result.cautions:
        return "cautioned" if result.feasible else "infeasible"

    exported = result.network_bytes().decode()
    # A steady file's promise is for a day of its patterns.
    exported = exported.replace("Duration 0\n", "Duration 24\n")
    least = max(LEAST * system.a_metre, system.required_pressure or 0)
    for engine in (replay, replay_2_2):
        state = engine(exported)
        assert min(state.pressure[node].min() for node in system.demands) > least - 0.03
        assert all(system.tank_imbalance(state, tank) < 0.02 for tank in system.tank_diameters)
    return "holds"


@settings(max_examples=int(os.environ.get("WDNOPT_EXAMPLES", 40)))
@given(st.integers(0, 10**6))
def test_a_feasible_design_with_no_caution_holds(seed):
    outcome(seed)


def test_the_networks_put_the_promise_to_the_test():
    assert {"holds", "cautioned", "infeasible"} <= {outcome(seed) for seed in range(20)}
