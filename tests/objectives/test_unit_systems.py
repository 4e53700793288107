"""The same network in metric and in US units."""

import pytest

from networks import inp, network
from wdnopt_core import evaluate, run

FOOT, INCH, GPM, PSI = 0.3048, 25.4, 0.0630902, 0.3048 / 0.4333
OBJECTIVES = [
    "cost",
    "todini",
    "network_resilience",
    "modified_resilience",
    "min_pressure_surplus",
    "leakage",
    {"type": "leakage", "loss_share": "25%", "n1": 1.2},
    "energy",
    "energy_cost",
    {"type": "lifetime_cost", "water_price": 0.4},
    {"type": "weighted", "terms": [{"objective": "cost"}, {"objective": "leakage", "weight": 1e7}]},
]


def study(units, objectives):
    metre, mm, lps, head = (1, 1, 1, 1) if units == "LPS" else (FOOT, INCH, GPM, PSI)
    junctions = [("a", 5, 0), ("b", 12, 14), ("c", 18, 22), ("d", 9, 17)]
    pipes = [("a b", 700), ("b c", 900), ("b d", 500), ("d c", 650), ("c t", 300)]
    text = inp(
        junctions=[f"{name} {z / metre} {demand / lps}" for name, z, demand in junctions],
        reservoirs=[f"r {10 / metre}"],
        tanks=[f"t {40 / metre} {3 / metre} 0 {6 / metre} {15 / metre} 0"],
        pipes=[f"{i} {ends} {m / metre} {200 / mm} 120" for i, (ends, m) in enumerate(pipes)],
        pumps=["p r a HEAD lift"],
        curves=[f"lift {50 / lps} {45 / metre}"],
        emitters=[f"d {0.3 / lps * head**0.5}"],
        energy=["Global Price 0.12"],
        options=[f"Units {units}"],
    )
    sizes = [(100, 21), (150, 33), (200, 52), (250, 74)]
    return {
        "network": network(text),
        "problem": {
            "type": "pipe_sizing",
            "catalogue": [{"diameter": d / mm, "cost": price * metre} for d, price in sizes],
        },
        "objectives": objectives,
        "constraints": [{"type": "min_pressure", "value": 24 / head}],
        "workers": 1,
    }


def test_the_objectives_are_the_same():
    metric, us = (evaluate(study(units, OBJECTIVES)).best.objectives for units in ("LPS", "GPM"))
    assert len(metric) == len(OBJECTIVES)
    assert all(value > 0 for value in metric.values())
    assert us == pytest.approx(metric, rel=1e-4)


@pytest.mark.parametrize("objectives", [["cost"], ["cost", "network_resilience"]])
def test_the_designs_are_the_same(objectives):
    def millimetres(units):
        result = run(study(units, objectives), solver="exhaustive")
        assert result.feasible
        return [
            [round(1000 * pipe["diameter_m"], 3) for pipe in solution.decisions.values()]
            for solution in result.solutions
        ]

    assert millimetres("GPM") == millimetres("LPS")
