"""Works in phases on Net6, and criticality on Net3 and ky4. All three come with wntr.

python benchmarks/master_plans.py [--only STUDY ...] [--seeds N] [--seconds S] [--cpu-time]
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import wntr
from reinforcement import PROBLEM, net6_growth

from wdnopt_core import Result, evaluate, run

TARGET = 553_014
PHASES = [{"year": 0, "demand_factor": 1.15}, {"year": 10, "demand_factor": 1.3}]


def net6_phases(seeds: int, keys: dict[str, Any]) -> Iterator[str]:
    problem = PROBLEM | {"phases": PHASES, "discount_rate": "5%"}
    spec = net6_growth() | {"problem": problem, "loading": "peak"}
    costs = []
    for seed in range(1, seeds + 1):
        began = time.perf_counter()
        result = run(spec, seed=seed, **keys)
        whole = time.perf_counter() - began
        costs.append(result.best.objectives["cost"] if result.feasible else float("inf"))
        met = (m.seconds for m in result.history if m.objectives and m.objectives[0] <= TARGET)
        spending = " + ".join(f"{each:,.0f}" for each in result.table("phases").spending)
        yield (
            f"seed {seed}: {costs[-1]:,.0f}, from {spending}; the target after "
            f"{next(met, float('nan')):.0f} s; {whole:.0f} s in all; in EPANET 2.2 the phases "
            f"have {_spare_in_old_epanet(result, spec['constraints'][0]['table'])} psi to spare"
        )
    yield f"median {statistics.median(costs):,.0f}, against at most {TARGET:,}"


def _spare_in_old_epanet(result: Result, limits: list[dict[str, Any]]) -> str:
    """Net6's demand peaks at time 0."""
    least, spares = {row["id"]: row["min_pressure_psi"] for row in limits}, []
    for stage in result.best.stages:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "a.inp").write_bytes(result.network_bytes(stage=stage))
            model = wntr.network.WaterNetworkModel(str(Path(folder, "a.inp")))
        solved = _at_time_0(model)
        psi = solved["pressure"].iloc[0] / 0.3048 * 0.4333
        consumers = [
            name for name in model.junction_name_list if solved["demand"][name].iloc[0] > 0
        ]
        spares.append(min(psi[name] - least.get(name, 40) for name in consumers))
    return " and ".join(f"{spare:.3f}" for spare in spares)


def _at_time_0(model: Any) -> Any:
    model.options.time.duration, model.options.hydraulic.accuracy = 0, 1e-5
    with tempfile.TemporaryDirectory() as folder:
        return wntr.sim.EpanetSimulator(model).run_sim(str(Path(folder, "run"))).node


def net3_criticality(seeds: int, keys: dict[str, Any]) -> Iterator[str]:
    """Each pipe is closed in the file, which EPANET 2.2 then solves afresh."""
    spec = {"network": "wntr:Net3", "problem": "criticality", "loading": [{"time": "0:00"}]}
    found = evaluate(spec, **keys).table("criticality", si=True).set_index("id").iloc[:, 2]
    differences = []
    for name, unserved in found.items():
        model = wntr.network.WaterNetworkModel("Net3")
        model.options.hydraulic.demand_model, model.options.hydraulic.required_pressure = "PDA", 20
        model.get_link(name).initial_status = "CLOSED"
        drawn = _at_time_0(model)["demand"].iloc[0][model.junction_name_list].sum()
        asked = wntr.metrics.expected_demand(model).iloc[0].sum()
        differences.append(abs(asked - drawn - unserved) / asked)
    yield f"{len(found)} pipes are within {max(differences):.4%} of the demand of EPANET 2.2"


def ky4_criticality(seeds: int, keys: dict[str, Any]) -> Iterator[str]:
    seconds = []
    for _ in range(seeds):
        began = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            result = evaluate({"network": "wntr:ky4", "problem": "criticality"}, folder, **keys)
        seconds.append(time.perf_counter() - began)
    pipes = len(result.table("criticality"))
    yield f"{pipes:,} pipes in a median of {statistics.median(seconds):.1f} s, with the report"


def main() -> None:
    studies = {each.__name__: each for each in (net3_criticality, ky4_criticality, net6_phases)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", help="not used, as wntr holds these networks")
    parser.add_argument("--only", nargs="+", choices=studies, default=studies)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=60, help="for each search")
    parser.add_argument("--cpu-time", action="store_true", help="count one worker's CPU seconds")
    arguments = parser.parse_args()
    keys: dict[str, Any] = {"budget": {"seconds": arguments.seconds}}
    if arguments.cpu_time:
        time.perf_counter, keys["workers"] = time.process_time, 1
    for name in arguments.only:
        for line in studies[name](arguments.seeds, keys):
            print(f"{name}: {line}", flush=True)


if __name__ == "__main__":
    main()
