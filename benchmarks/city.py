"""Bursts and fires on BWSN 2, which has 14,831 links: whole runs, from the spec to the result."""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from wdnopt_core import run

_CONSUMERS = {"with_demand": True}
_LIMIT = {"type": "min_pressure", "value": "20 psi", "nodes": _CONSUMERS}
_FIRE = {"name": "fire", "fire_flow": {"flow": "32 L/s", "nodes": _CONSUMERS}}
_FIRES = {
    "problem": {
        "type": "pipe_sizing",
        "catalogue": [{"diameter_in": size, "cost_per_ft": 12 * size} for size in (8, 12, 16, 24)],
        "works": [{"pipes": "all", "actions": ["leave", "upsize"]}],
    },
    "loading": [_FIRE],
    "constraints": [_LIMIT],
    "budget": {"seconds": 30},
}
_EASED_FIRE = _FIRE | {"constraints": [_LIMIT | {"no_worse_than_today": True}]}
STUDIES: dict[str, dict[str, Any]] = {
    "criticality": {"problem": "criticality"},
    "fires": _FIRES,
    "eased_fires": _FIRES | {"loading": [{"name": "peak"}, _EASED_FIRE]},
}


def measure(spec: dict[str, Any]) -> tuple[str, float, float, float]:
    """The status, the seconds by the clock and of the processor, and the peak MB."""
    began = time.perf_counter()
    status = str(run(spec).status)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return status, time.perf_counter() - began, time.process_time(), megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--workers", type=int)
    parser.add_argument("--seeds", type=int, help="not used: each study is run once")
    args = parser.parse_args()
    print("| study | status | seconds | processor seconds | peak MB |\n" + "|---" * 5 + "|")
    for name in args.only:
        given = {"network": str(args.data / "dma" / "BWSN_Network_2.inp"), "workers": args.workers}
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            status, *figures = pool.submit(measure, STUDIES[name] | given).result()
        print(f"| {name} | {status} |", *(f"{each:,.0f} |" for each in figures), flush=True)


if __name__ == "__main__":
    main()
