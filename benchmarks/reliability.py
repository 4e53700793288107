"""Designs for a reliability: New York's tunnels, and fire flow on ky7.

Each New York design is checked in 100,000 samples that plain EPANET solves.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path
from typing import Any

import epanet
import numpy as np

from wdnopt_core import Result, run

SPECS = Path(__file__).parents[1] / "specs"
SPREAD, CHECKED = 0.1, 100_000
LEAST_HEADS_FT = {"16": 260, "17": 272.8}
PRICES = {6: 110, 8: 130, 10: 155, 12: 180, 16: 240}
JUNCTION, BASE_DEMAND, HEAD = 0, 1, 10


def in_plain_epanet(result: Result) -> float:
    """The share of independent samples in which the exported file keeps every head."""
    project = epanet.EN_createproject()[1]

    def call(name: str, *arguments: Any) -> Any:
        code, *values = getattr(epanet, f"EN_{name}")(project, *arguments)
        if code > 100:
            raise RuntimeError(f"EPANET gives error {code} in {name}")
        return values[0] if values else None

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.inp").write_bytes(result.network_bytes())
        call("open", str(Path(folder, "a.inp")), os.devnull, "")
    call("setreport", "MESSAGES NO")
    call("openH")
    demands = np.array(call("getnodevalues", BASE_DEMAND))
    nodes = [n for n in range(len(demands)) if call("getnodetype", n + 1) == JUNCTION]
    least = np.array([LEAST_HEADS_FT.get(call("getnodeid", n + 1), 255) for n in nodes])
    held = 0
    for factors in np.random.default_rng(0).normal(1, SPREAD, (CHECKED, len(demands))):
        for node in nodes:
            call("setnodevalue", node + 1, BASE_DEMAND, demands[node] * factors[node])
        call("initH", 0)
        call("runH")
        held += bool((np.array(call("getnodevalues", HEAD))[nodes] >= least).all())
    return held / CHECKED


def described(result: Result) -> str:
    figures = {figure.label: figure.value for figure in result.best.details.figures}
    chance = figures["Chance that all limits hold"]
    return (
        f"{result.status}, {result.best.objectives['cost']:,.0f} after "
        f"{result.history[-1].seconds:.0f} s; holds in {chance:.2%} "
        f"({figures['Its 95% confidence interval']})"
    )


def new_york(share: str, keys: dict[str, Any]) -> str:
    uncertainty = {"demand": SPREAD, "reliability": share}
    result = run(SPECS / "new_york.yaml", uncertainty=uncertainty, budget={"seconds": 60}, **keys)
    return f"{described(result)}, and in {in_plain_epanet(result):.2%} in plain EPANET"


def ky7(network: Path, keys: dict[str, Any]) -> str:
    consumers, began = {"with_demand": True}, time.perf_counter()
    catalogue = [{"diameter_in": d, "cost_per_ft": c, "roughness": 130} for d, c in PRICES.items()]
    works = [{"pipes": "all", "actions": ["leave", "upsize"]}]
    spec = {
        "network": str(network),
        "problem": {"type": "pipe_sizing", "catalogue": catalogue, "works": works},
        "constraints": [{"type": "min_pressure", "value": "20 psi", "nodes": consumers}],
        "loading": [{"name": "fire", "fire_flow": {"flow": "500 gpm", "nodes": consumers}}],
        "uncertainty": {"demand": SPREAD, "reliability": "95%"},
        "budget": {"seconds": 100},
    }
    return f"{described(run(spec, **keys))}; {time.perf_counter() - began:.0f} s in all"


def measured(name: str, data: str | None, keys: dict[str, Any]) -> str:
    if name != "ky7":
        return new_york(f"{name[-2:]}%", keys)
    if data and (found := sorted(Path(data).rglob("ky7.inp"))):
        return ky7(found[0], keys)
    return "left out, since the data folder has no ky7.inp"


def main() -> None:
    names = ["new_york_90", "new_york_95", "new_york_99", "ky7"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", help="a folder with ky7.inp somewhere in it")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--cpu-time", action="store_true", help="count one worker's CPU seconds")
    arguments, keys = parser.parse_args(), {}
    if arguments.cpu_time:
        time.perf_counter, keys = time.process_time, {"workers": 1}
    for name in arguments.only:
        for seed in range(1, arguments.seeds + 1):
            line = measured(name, arguments.data, keys | {"seed": seed})
            print(f"{name}, seed {seed}: {line}", flush=True)


if __name__ == "__main__":
    main()
