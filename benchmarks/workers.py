"""Evaluations with two workers over those with one, on extended-period studies.

    python benchmarks/workers.py [DATA_FOLDER] [--only CASE ...] [--seeds N]

Each seed runs a case three times in a row with one budget of evaluations, so that the work is the
same: on one core, on two local workers, and on two Dask workers. It needs two idle cores.
"""

import argparse
import statistics
from typing import Any

from wdnopt_core import run

_INCHES = (6, 8, 10, 12, 16, 20, 24, 30)
_PRESSURE = {"type": "min_pressure", "value": "30 psi", "nodes": {"with_demand": True}}
CASES: dict[str, dict[str, Any]] = {
    "net3_sizing": {
        "network": "wntr:Net3",
        "problem": {
            "type": "pipe_sizing",
            "pipes": {"max_diameter": "30 in"},
            "catalogue": [{"diameter_in": d, "cost_per_ft": 1.1 * d**1.5} for d in _INCHES],
        },
        "constraints": [_PRESSURE],
        "budget": {"evaluations": 1800},
    },
    "net3_pumps": {
        "network": "wntr:Net3",
        "problem": {"type": "pump_schedule", "duration": "24 h"},
        "objectives": ["energy"],
        "constraints": [_PRESSURE, "tanks_recover"],
        "budget": {"evaluations": 8000},
    },
}
# Workers share each step of a search, so wider steps leave them idle less.
_WIDE = {"solver": {"type": "annealing", "chains": 64}}
CASES |= {f"{name}_64_chains": spec | _WIDE for name, spec in CASES.items()}
# A longer run shows how much of the loss is the workers' start-up.
CASES["net3_sizing_long"] = CASES["net3_sizing"] | {"budget": {"evaluations": 7200}}
TARGETS = {"auto": 1.7, "dask": 1.5}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", help="not used: the network comes with wntr")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()

    print("| case | executor | target | reached | evaluations a second, one worker | |")
    print("|---|---|---|---|---|---|")
    for case in arguments.only:
        rates = [_rates(CASES[case], seed) for seed in range(1, arguments.seeds + 1)]
        alone = statistics.median(each["alone"] for each in rates)
        for executor, target in TARGETS.items():
            ratio = statistics.median(each[executor] / each["alone"] for each in rates)
            verdict = "met" if ratio >= target else "missed"
            cells = (case, executor.replace("auto", "local"), f"{target}×", f"{ratio:.2f}×")
            print(f"| {' | '.join(cells)} | {alone:,.0f} | {verdict} |", flush=True)


def _rates(spec: dict[str, Any], seed: int) -> dict[str, float]:
    run(spec, workers=1, budget={"seconds": 1})  # So that no timed run pays for imports.
    results = {"alone": run(spec, seed=seed, workers=1)}
    results |= {name: run(spec, seed=seed, workers=2, executor=name) for name in TARGETS}
    return {name: result.evaluations / result.seconds for name, result in results.items()}


if __name__ == "__main__":
    main()
