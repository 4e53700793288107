"""`power_cut`, against runs in EPANET whose own controls stop the pump."""

import math
from functools import cache

import numpy as np
import pytest

from networks import inp, network, replay
from wdnopt_core import evaluate, run
from wdnopt_pumping.power_cut.restart import Restart

PRICES = {100: 1e4, 400: 3e4, 1200: 6e4}
TANKS = {
    "type": "tank_sizing",
    "catalogue": [{"volume_m3": volume, "cost": cost} for volume, cost in PRICES.items()],
}
LIMIT = {"type": "min_pressure", "value": "30 m", "nodes": "b"}
CUT = {"type": "power_cut", "duration": "3 h"}
ON = {"u": [1] * 6 + [0] * 4 + [1] * 14, "v": [0] * 2 + [1] * 3 + [0] * 12 + [1] * 2 + [0] * 5}


def town(added=0, cut=None, stopped=(), standby=()):
    controls = []
    for hour in range(27):
        for pump, hours in ON.items():
            runs = hours[min(hour, 23)]
            if cut is not None and hour >= cut:
                runs = (runs and pump not in stopped) or pump in standby
            controls.append(f"LINK {pump} {'OPEN' if runs else 'CLOSED'} AT TIME {hour}")
    return inp(
        junctions=["a 0 0", "b 10 20 day"],
        reservoirs=["r 0"],
        tanks=[f"t 40 4 0 8 {math.sqrt(144 + added / 8 * 4 / math.pi)} 0"],
        pipes=["main a t 500 300 130", "out t b 300 200 130"],
        pumps=["u r a HEAD c", "v r a HEAD c"],
        curves=["c 20 45"],
        patterns=["day 0.5 0.8 1.5 1.0 1.4 0.8"],
        controls=controls,
        times=[f"Duration {24 if cut is None else cut + 3}", "Pattern Timestep 4:00"],
    )


@cache
def least_pressures(added, **pumps):
    """For a cut from each hour."""
    runs = (replay(town(added, hour, **pumps)) for hour in range(24))
    return np.array(
        [r.pressure["b"][np.array(r.times) >= 3600 * h].min() for h, r in enumerate(runs)]
    )


@pytest.mark.parametrize(
    ("keys", "pumps", "scheduled"),
    [
        ({}, {"stopped": "uv"}, False),
        ({"pumps": "u"}, {"stopped": "u"}, True),
        ({"standby": "v"}, {"stopped": "u", "standby": "v"}, True),
    ],
)
def test_the_worst_start_is_epanets(keys, pumps, scheduled):
    problem, design = [TANKS], {"tank_sizing": {"t": {"added_volume": "1200 m3"}}}
    if scheduled:
        problem.append({"type": "pump_schedule", "fine_step": False})
        design["pump_schedule"] = {
            pump: [
                {"start": f"{hour}:00", "stop": f"{hour + 1}:00"} for hour in np.flatnonzero(hours)
            ]
            for pump, hours in ON.items()
        }
    else:
        design = design["tank_sizing"]
    spec = {"network": network(town()), "problem": problem if scheduled else TANKS}
    result = evaluate(spec | {"design": design, "constraints": [LIMIT, CUT | keys]})
    (margin,) = (each for each in result.best.margins if each.constraint == "power_cut")
    least = least_pressures(1200, **pumps)
    assert margin.value == pytest.approx(least.min(), abs=2e-3)
    assert least[int(margin.case.split()[-1].partition(":")[0])] < least.min() + 2e-3


def test_a_search_buys_the_storage_that_the_worst_start_needs():
    limit = LIMIT | {"value": "30.5 m"}
    spec = {"network": network(town()), "problem": TANKS, "workers": 1}
    needed = next(v for v in PRICES if least_pressures(v, stopped="uv").min() >= 30.5)
    without, with_cut = (run(spec | {"constraints": each}) for each in ([limit], [limit, CUT]))
    assert without.best.objectives["cost"] < with_cut.best.objectives["cost"] == PRICES[needed]


def test_later_days_share_the_first_days_restarts_and_keep_their_own_levels(monkeypatch):
    """The pumps stay as the first day left them, so the tank falls from day to day."""
    made, make = [], Restart.__init__
    monkeypatch.setattr(Restart, "__init__", lambda *given: made.append(given[4]) or make(*given))

    def week(hours=96):
        text = town(12_000).replace("Duration 24", f"Duration {hours}")
        lines = ["LINK u CLOSED AT TIME 30", "LINK v CLOSED AT TIME 30"]
        return text.replace("[CONTROLS]", "\n".join(["[CONTROLS]", *lines]))

    spec = {"network": network(week()), "problem": TANKS, "constraints": [LIMIT, CUT]}
    (margin,) = (each for each in evaluate(spec).best.margins if each.constraint == "power_cut")
    assert max(made) < 24 * 3600
    assert int(margin.case.split()[-1].partition(":")[0]) >= 72
    assert margin.value == pytest.approx(min(replay(week(hours=98)).pressure["b"]), abs=2e-3)
