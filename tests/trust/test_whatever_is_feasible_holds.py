"""What has no caution holds in plain EPANET 2.3 and 2.2, and what a caution claims is true there.

WDNOPT_EXAMPLES=3000 runs it for longer.
"""

import os
import re

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from networks import network, replay
from old_epanet import replay_2_2
from random_systems import random_system
from wdnopt_core import Edits, InputError, run

SIZES = [{"diameter_mm": size, "cost_per_m": size / 4} for size in (80, 100, 150, 250)]
TARIFF = [{"from": "3:00", "price": 0.3}, {"from": "9:00", "price": 0.05}]
LEAST = 20


def spec_for(system, seed):
    rng = np.random.default_rng(seed)
    limit = {"type": "min_pressure", "value": f"{LEAST} m", "nodes": {"with_demand": True}}
    if rng.random() < 0.3:
        limit |= {"no_worse_than_today": True, "tolerance": f"{rng.choice([0, 2])} m"}
    conditions = {"demand_factor": 1.2} if rng.random() < 0.25 else {}
    if rng.random() < 0.25 and "Duration 0" not in system.text:
        conditions["start_time"] = "12:00"
    spec = {
        "network": network(system.text),
        "constraints": [limit],
        "conditions": conditions,
        "budget": {"evaluations": 400},
        "workers": 1,
    }
    if rng.random() < 0.2:
        share = {} if "[EMITTERS]\nj" in system.text else {"loss_share": "20%"}
        problem = {"type": "pressure_valves", "new_valves": 1, **share}
        return spec | {"problem": problem, "objectives": ["leakage"]}
    if "HEAD lift" in system.text and system.tank_diameters and rng.random() < 0.5:
        schedule = {"type": "pump_schedule", "step": "2 h", "duration": "12 h", "tariff": TARIFF}
        return spec | {"problem": schedule}
    pipes = [name for name in system.ends if name[0] in "pm"][:4]
    actions = [["build"], ["leave", "duplicate"]][rng.integers(2)]
    works = [{"pipes": pipes, "actions": actions}]
    spec["problem"] = {"type": "pipe_sizing", "catalogue": SIZES, "works": works}
    return spec | ({"loading": "peak"} if rng.random() < 0.4 else {})


def lasting(text, hours):
    return text.replace("[END]", f"[TIMES]\nDuration {hours}\n[END]")


def steady_at(text, hour):
    """The demands of that hour, with the tanks at their initial levels."""
    times = network(text).times
    starts = (
        f"Pattern Start {times.pattern_start / 3600 + hour}\n"
        f"Start ClockTime {(times.clock_start / 3600 + hour) % 24}"
    )
    return lasting(text, 0).replace("[END]", f"{starts}\n[END]")


def lowest(state, text, names):
    """In metres above each node's elevation, or above each tank's least level."""
    model = network(text)
    datum = dict(zip(model.nodes.ids, model.nodes.elevation, strict=True))
    for tank in model.tanks:
        datum[model.nodes.ids[tank.node]] += tank.min_level
    return {n: state.head[n].min() * model.units.factor("length") - datum[n] for n in names}


def lowest_today(system, spec, hours):
    """From the study's start. Pressure valves are held to the network with no works."""
    model = network(system.text)
    is_later, has_valves = "start_time" in spec["conditions"], "new_valves" in spec["problem"]
    edits = Edits(
        start_offset=(12 * 3600 - model.times.clock_start) if is_later else None,
        demand_factor=spec["conditions"].get("demand_factor") if has_valves else None,
    )
    text = lasting(model.format.write(model.source, edits).decode(), hours)
    runs = [lowest(engine(text), text, system.demands) for engine in (replay, replay_2_2)]
    return {node: min(each[node] for each in runs) for node in system.demands}


def check_claim(caution, system, exported):
    week = caution.kind == "week_ahead"
    text = lasting(exported, 168) if week else exported
    if caution.kind == "epanet_versions" and (peak := re.search(r"in peak at (\d+)", caution.text)):
        text = steady_at(exported, int(peak[1]))
    named = re.search(r"node (\w+)", caution.text)
    if caution.kind == "tank_empties" or (week and "run empty" in caution.text):
        tanks = set(caution.elements) & set(system.tank_diameters)
        runs = [replay_2_2(text)] + [replay(text)] * (not week)
        assert all(min(lowest(each, text, [t])[t] for each in runs) < 0.01 for t in tanks)
    elif named and (week or "min_pressure" in caution.text) and caution.kind != "finer_step":
        engines = [replay_2_2] + [replay] * (caution.kind == "unchecked_hour")
        assert min(lowest(each(text), text, [named[1]])[named[1]] for each in engines) < LEAST


def outcome(seed):
    """Checks the promise, and says what kind of answer it was."""
    system = random_system(seed)
    spec = spec_for(system, seed)
    try:
        result = run(spec)
    except InputError as error:
        assert re.search("no open path|no today|valve|loss_share", str(error))
        return "refused"
    assert all(abs(margin.value) < 1e6 for margin in result.best.margins)
    assert not any("does not give the figures" in str(each) for each in result.cautions)
    assert len({each.kind for each in result.cautions}) == len(result.cautions)
    if not result.feasible:
        return "infeasible"

    exported = result.network_bytes().decode()
    # A steady file's promise is for a day of its patterns.
    hours = network(exported).times.duration / 3600 or 24
    exported = lasting(exported, hours)
    if cautions := [*result.cautions, *result.model_cautions]:
        # Where neither release shuts a full tank, plain EPANET cannot show what follows from it.
        if sum("with the tank shut" in caution.text for caution in cautions) < 2:
            for caution in cautions:
                check_claim(caution, system, exported)
        return "cautioned"

    least = dict.fromkeys(
        system.demands, max(LEAST, (system.required_pressure or 0) / system.a_metre)
    )
    (limit,) = spec["constraints"]
    if "tolerance" in limit or spec["problem"]["type"] == "pressure_valves":
        today = lowest_today(system, spec, hours)
        slack = float(limit.get("tolerance", "0 m").split()[0]) + 0.1
        least = {node: min(least[node], today[node] - slack) for node in least}
    for engine in (replay, replay_2_2):
        state = engine(exported)
        found = lowest(state, exported, least)
        assert all(found[node] > least[node] - 0.03 for node in least)
        if not result.best.edits.new_valves:
            assert all(system.tank_imbalance(state, t) < 0.02 for t in system.tank_diameters)
    return "holds"


@settings(max_examples=int(os.environ.get("WDNOPT_EXAMPLES", 40)))
@example(2075)
@example(3741)
@given(st.integers(0, 10**6))
def test_what_has_no_caution_holds_and_each_caution_is_true(seed):
    outcome(seed)


def test_the_networks_put_the_promise_to_the_test():
    assert {"holds", "cautioned", "infeasible"} <= {outcome(seed) for seed in range(20)}
