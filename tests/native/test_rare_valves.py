"""PBVs, GPVs and PCVs, and what EPANET does at a shut-in pump or a full tank, against EPANET."""

import numpy as np
import pytest

from native_tasks import MILLIMETRE, compare, designs, sizing_task, solve
from networks import inp, network
from wdnopt_core import Levers, Loading, Settings, Task, run
from wdnopt_epanet import Epanet
from wdnopt_native import Native

CURVES = [
    *("loss 0 0", "loss 10 2", "loss 40 12"),
    *("step 0 3", "step 50 5"),
    *("open 0 0", "open 25 9", "open 75 45", "open 100 100"),
]


def _town(valve, **more):
    return network(
        inp(
            junctions=["a 0 0", "b 0 12 day", "c 0 5"],
            reservoirs=["r 70"],
            tanks=["t 40 4 0 30 20 0"],
            pipes=["in r a 900 200 120", "on b c 400 150 120", "up c t 600 150 120"],
            valves=[f"v {valve}"],
            curves=CURVES,
            patterns=["day 0.5 1 2 1.5"],
            **more,
        )
    )


def _both(net):
    task = Task(net, Levers(), Loading())
    ours, theirs = (solve(task, Settings.unchanged(), e) for e in (None, Epanet(accuracy=1e-6)))
    assert not ours.failed[0]
    np.testing.assert_allclose(ours.time, theirs.time, atol=1)
    assert abs(ours.head - theirs.head)[..., net.has_demand].max() < 10 * MILLIMETRE
    return ours


@pytest.mark.parametrize(
    "valve",
    [
        *("a b 150 PBV 8 0", "b a 150 PBV 8 0", "a b 100 PBV 1 30", "a b 150 PBV 0 4"),
        *("a b 150 GPV loss 0", "b a 150 GPV loss 5", "a b 150 GPV step 0"),
        *("a b 150 PCV 30 2", "a b 150 PCV 40 2 open", "a b 150 PCV 100 2", "a b 150 PCV 30 0"),
    ],
)
def test_each_agrees_in_a_steady_case_and_over_time(valve):
    task = sizing_task(_town(valve))
    ours, _ = compare(task, designs(task, 4))
    assert not ours.failed.any()
    _both(_town(valve, times=["Duration 5"]))


@pytest.mark.parametrize(
    ("valve", "orders"),
    [
        ("PBV 8 1", ["15", "CLOSED", "OPEN", "3"]),
        ("PCV 40 2 open", ["10", "CLOSED", "OPEN", "80"]),
        ("GPV loss 0", ["CLOSED", "OPEN"]),
    ],
)
def test_controls_set_them(valve, orders):
    controls = [f"LINK v {order} AT TIME {hour}" for hour, order in enumerate(orders, 1)]
    _both(_town(f"a b 150 {valve}", times=["Duration 5"], controls=controls))


def test_a_rule_closes_and_opens_a_gpv():
    rule = ["RULE r", "IF SYSTEM TIME > 1", "AND SYSTEM TIME < 3", "THEN LINK v STATUS IS CLOSED"]
    rule.append("ELSE LINK v STATUS IS OPEN")
    assert not _both(_town("a b 150 GPV loss 0", times=["Duration 5"], rules=rule)).flow.all()


def test_a_control_does_not_close_a_pipe_that_a_full_tank_has_shut():
    net = network(
        inp(
            junctions=["A 0 0", "B 5 20 d"],
            reservoirs=["R 50"],
            tanks=["T 40 3.5 0.5 4 16 0"],
            pipes=["1 R A 1500 200 120", "2 A B 300 200 120", "In A T 100 200 120"],
            patterns=["d 0.2 0.2 0.2 0.2 0.2 0.2 0.2 0.2 3 3 3 0.2"],
            controls=["LINK In CLOSED AT TIME 6"],
            times=["Duration 12"],
        )
    )
    assert _both(net).flow[0, :, 2].min() < -0.01


def _pumps_in_series():
    """While the second is off, the first is shut in."""
    return network(
        inp(
            junctions=["m 0 0", "n 0 0", "town 0 100"],
            reservoirs=["r 0"],
            tanks=["t 100 20 0 40 60 0"],
            pipes=["up n t 1000 12 120", "down t town 1000 12 120"],
            pumps=["first r m POWER 10", "second m n POWER 10"],
            controls=["LINK second CLOSED AT TIME 2", "LINK second OPEN AT TIME 5"],
            times=["Duration 9"],
            options=["Units GPM"],
        )
    )


def test_a_pump_that_was_shut_in_runs_again_once_its_water_can_leave():
    flow = _both(_pumps_in_series()).flow[0, :, 2]
    assert (flow > 1e-4).tolist() == [True] * 2 + [False] * 3 + [True] * 5


class Misled(Native):
    """It holds a pump stalled that EPANET runs."""

    def following(self, task, reference):
        return self.model_copy(update={"stalled_pumps": ("lift",)})


class Hopeful(Native):
    """It finds too little loss, so it passes pipes that are too narrow."""

    def doubt(self, task):
        return "It is hopeful"

    def following(self, task, reference):
        return self

    def prepare(self, task):
        return Native(hazen_williams={"coefficient": 0.5}).prepare(task)


@pytest.mark.parametrize("evaluator", [Native(), Misled(), Hopeful()], ids=type)
def test_a_search_ends_at_epanets_own_optimum(evaluator):
    net = network(
        inp(
            junctions=["m 0 0", "n 0 0", "a 0 20", "b 0 10"],
            reservoirs=["r 0", "low 20"],
            pipes=["one n a 900 200 120", "two a b 900 200 120", "back low a 50 200 120 0 CV"],
            pumps=["lift r m POWER 30"],
            valves=["v m n 200 PRV 50 0"],
        )
    )
    sizes = [{"diameter_mm": size, "cost_per_m": size} for size in (80, 100, 150, 200)]
    spec = {
        "network": net,
        "problem": {"type": "pipe_sizing", "catalogue": sizes, "pipes": ["one", "two"]},
        "constraints": [{"type": "min_pressure", "value": "30 m", "nodes": ["a", "b"]}],
        "budget": {"evaluations": 300},
        "workers": 1,
    }
    expected = run(spec, evaluator="epanet", solver="exhaustive")
    result = run(spec, evaluator=evaluator, solver="annealing")
    assert result.feasible
    assert result.solutions[0].objectives == expected.solutions[0].objectives
    assert any("took the search over" in n for n in result.notes) == (type(evaluator) is not Native)
