"""Reinforcement and fire flow on the towns Net6 and ky4, which come with wntr.

python benchmarks/reinforcement.py [--only STUDY ...] [--seeds N] [--cpu-time]
"""

import argparse
import os
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import epanet
import numpy as np

from wdnopt_core import Result, evaluate, run

PRICES = {6: 90, 8: 110, 12: 160, 16: 220, 20: 290, 24: 360, 30: 470}
PROBLEM = {
    "type": "pipe_sizing",
    "catalogue": [
        {"diameter_in": d, "cost_per_ft": c, "roughness": 130} for d, c in PRICES.items()
    ],
    "works": [{"pipes": "all", "actions": ["leave", "duplicate"]}],
}
CONSUMERS = {"with_demand": True}
FIRE_GPM, LEAST_PSI, FIRE_HOUR = 500, 20, 20
TARGETS = {"net6_growth": 696_233, "ky4_hydrants": 12_769_541}
BISECTED = 60


def net6_growth() -> dict[str, Any]:
    """30% more demand at the peak. A consumer keeps 40 psi, or what it has today less 1 psi."""
    spec = {"network": "wntr:Net6", "problem": PROBLEM}
    today = evaluate(spec, loading="peak").table("nodes")
    low = today[(today["demand_gpm"] > 0) & (today["pressure_psi"] < 41)]
    table = [
        {"id": name, "min_pressure_psi": round(psi - 1, 2)}
        for name, psi in zip(low["id"], low["pressure_psi"], strict=True)
    ]
    limit = {"type": "min_pressure", "value": "40 psi", "table": table, "nodes": CONSUMERS}
    growth = {"name": "growth", "demand_factor": 1.3}
    return spec | {"constraints": [limit], "loading": [growth], "budget": {"seconds": 30}}


def fires(network: str, hydrants: Any, hour: str, seconds: float, **limited: Any) -> dict[str, Any]:
    fire_flow = {"flow": f"{FIRE_GPM} gpm", "nodes": hydrants}
    limit = {"type": "min_pressure", "value": f"{LEAST_PSI} psi", "nodes": CONSUMERS | limited}
    return {
        "network": network,
        "problem": PROBLEM,
        "constraints": [limit],
        "loading": [{"name": "fire", "time": hour, "fire_flow": fire_flow}],
        "budget": {"seconds": seconds},
    }


def ky4_hydrants() -> dict[str, Any]:
    return fires("wntr:ky4", CONSUMERS, f"{FIRE_HOUR}:00", 60)


class PlainEpanet:
    """A result's exported file at the hour of the fire, in the toolkit's own binding."""

    def __init__(self, result: Result) -> None:
        self._project = epanet.EN_createproject()[1]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "a.inp").write_bytes(result.network_bytes())
            self._call("open", str(Path(folder, "a.inp")), os.devnull, "")
        self._call("setreport", "MESSAGES NO")
        self._call("settimeparam", 4, FIRE_HOUR * 3600)  # The patterns' start.
        self._call("setoption", 1, 1e-6)  # The accuracy.
        self._call("addpattern", "constant")
        self._consumers = np.array(self._call("getnodevalues", 1)) > 0
        self._call("openH")

    def least_pressure(self, hydrant: str, gpm: float) -> float:
        node = self._call("getnodeindex", hydrant)
        self._call("adddemand", node, gpm, "constant", "")
        self._call("initH", 10)
        self._call("runH")
        pressure = np.array(self._call("getnodevalues", 11))
        self._call("deletedemand", node, self._call("getnumdemands", node))
        return float(pressure[self._consumers].min())

    def available(self, hydrant: str) -> float:
        low, high = 0.0, 50_000.0
        while high - low > 1e-4 * high:
            middle = (low + high) / 2
            holds = self.least_pressure(hydrant, middle) >= LEAST_PSI
            low, high = (middle, high) if holds else (low, middle)
        return low

    def _call(self, name: str, *arguments: Any) -> Any:
        code, *values = getattr(epanet, f"EN_{name}")(self._project, *arguments)
        if code > 100:
            raise RuntimeError(f"EPANET gives error {code} in {name}")
        return values[0] if values else None


def searches(name: str, seeds: int, keys: dict[str, Any]) -> Iterator[str]:
    spec, costs = {"net6_growth": net6_growth, "ky4_hydrants": ky4_hydrants}[name](), []
    for seed in range(1, seeds + 1):
        began = time.perf_counter()
        result = run(spec, seed=seed, **keys)
        whole = time.perf_counter() - began
        costs.append(result.best.objectives["cost"] if result.feasible else float("inf"))
        met = (
            m.seconds for m in result.history if m.objectives and m.objectives[0] <= TARGETS[name]
        )
        line = (
            f"seed {seed}: {costs[-1]:,.0f} for {len(result.table('works'))} works; the target "
            f"after {next(met, float('nan')):.0f} s; {whole:.0f} s in all; "
            f"cautions: {[caution.kind for caution in result.cautions]}"
        )
        if name == "ky4_hydrants":
            plain = PlainEpanet(result)
            least = min(
                plain.least_pressure(each, FIRE_GPM) for each in result.table("fire_flow").id
            )
            line += f"; the least pressure in plain EPANET is {least:.3f} psi"
        yield line
    yield f"median {statistics.median(costs):,.0f}, against at most {TARGETS[name]:,}"


def ky4_table(keys: dict[str, Any]) -> Iterator[str]:
    began = time.perf_counter()
    result = evaluate(ky4_hydrants(), **keys)
    table = result.table("fire_flow")
    yield f"{(~table.passes).sum()} of {len(table)} fail, in {time.perf_counter() - began:.1f} s"
    plain, sample = PlainEpanet(result), table.sample(BISECTED, random_state=1)
    found = sample.available_flow_gpm / [plain.available(each) for each in sample.id]
    yield f"{BISECTED} available flows are within {abs(found - 1).max():.2%} of a bisection"


def net6_fires(keys: dict[str, Any]) -> Iterator[str]:
    """Junctions that have under 30 psi with no fire get no hydrant, and no limit."""
    today = evaluate({"network": "wntr:Net6", "problem": PROBLEM}, loading="peak").table("nodes")
    low = today.id[(today.kind == "junction") & (today.pressure_psi < 30)].tolist()
    began = time.perf_counter()
    result = run(fires("wntr:Net6", {"exclude": low}, "peak", 10, exclude=low), **keys)
    unit = 1 if sys.platform == "darwin" else 1024
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    yield (
        f"{result.status} on {result.evaluator} after {time.perf_counter() - began:.0f} s, with a "
        f"budget of 10 s; {memory:.2f} GB at most so far"
    )


def main() -> None:
    names = ["net6_fires", "ky4_table", *TARGETS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", help="not used, as wntr holds these networks")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--cpu-time", action="store_true", help="count one worker's CPU seconds")
    arguments = parser.parse_args()
    keys = {}
    if arguments.cpu_time:
        time.perf_counter, keys = time.process_time, {"workers": 1}
    evaluate(fires("wntr:Net3", "all", "peak", 1))  # Compile first.
    for name in arguments.only:
        if name in TARGETS:
            lines = searches(name, arguments.seeds, keys)
        else:
            lines = {"net6_fires": net6_fires, "ky4_table": ky4_table}[name](keys)
        for line in lines:
            print(f"{name}: {line}", flush=True)


if __name__ == "__main__":
    main()
