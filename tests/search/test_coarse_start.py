"""A slow search for a schedule starts in steps of an hour, and is judged at the file's own."""

import math

import numpy as np
import pytest

from networks import inp, network, replay
from wdnopt_core import Levers, Loading, Settings, Task, run
from wdnopt_core.runtime.parallel import coarse_start
from wdnopt_native import Native

# For five minutes in each hour the town draws over three times its mean.
TOWN = inp(
    junctions=["a 0 0", "b 10 15 spikes"],
    reservoirs=["r 0"],
    tanks=["t 40 4 0 8 12 0"],
    pipes=["main a t 500 300 130", "out t b 900 200 130"],
    pumps=["u r a HEAD c"],
    curves=["c 35 45"],
    patterns=["spikes 3.2" + " 0.8" * 11],
    times=["Duration 12", "Pattern Timestep 0:05", "Pattern Start 0:10"],
)
SPEC = {
    "problem": {
        "type": "pump_schedule",
        "fine_step": False,
        "tariff": [{"from": "0:00", "price": 3}, {"from": "7:00", "price": 1}],
    },
    "objectives": ["energy_cost"],
    "constraints": [{"type": "min_pressure", "value": "22 m", "nodes": "b"}, "tanks_recover"],
    "workers": 1,
}


def test_hourly_steps_draw_the_same_water():
    task = Task(network(TOWN), Levers(), Loading())
    solved = Native().coarser(task).prepare(task).run(Settings.unchanged())
    assert solved.time.shape[1] < 30
    assert solved.integrate(solved.total_demand)[0] == pytest.approx(0.015 * 12 * 3600)


def test_a_file_in_long_steps_has_nothing_coarser():
    task = Task(network(TOWN.replace("Timestep 0:05", "Timestep 0:15")), Levers(), Loading())
    assert Native().coarser(task) is None


def test_limits_are_corrected_for_the_peaks_that_an_hour_hides(monkeypatch):
    best = run(SPEC, network=network(TOWN), solver="exhaustive").best.objectives["energy_cost"]
    found, finalists = [], coarse_start._finalists

    def watched(coarse, search, *more):
        designs = finalists(coarse, search, *more)
        found.append(search.excess(designs[:1], np.zeros(1, np.intp))[0, 0])
        return designs

    monkeypatch.setattr(coarse_start, "_MOST_RATE", math.inf)
    monkeypatch.setattr(coarse_start, "_finalists", watched)
    result = run(SPEC, network=network(TOWN), solver="annealing", budget={"evaluations": 400})
    assert found[1] < found[0] / 4
    assert result.best.objectives["energy_cost"] == pytest.approx(best, rel=0.01)
    assert min(replay(result.network_bytes().decode()).pressure["b"]) >= 22 - 1e-3
