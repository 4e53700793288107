"""Least-cost sizing with default settings, against the best costs published."""

import argparse
import signal
import statistics
from pathlib import Path
from typing import Any

import wang

from wdnopt_core import Progress, Result, Study

SPECS = Path(__file__).parents[1] / "specs"
_NEW_YORK_CONSTANTS = {"coefficient": 10.5088, "flow_exponent": 1.85, "diameter_exponent": 4.87}

# The case, its time in seconds, and the cost to reach. A run stops once it has reached it.
BEST_KNOWN = {
    "two_loop": (10, 419_000),
    "hanoi": (10, 6_081_150.90),
    "two_source": (10, 125_019_790),
    "r9": (30, 2_118_130.15),
    "new_york": (10, 38_643_523),
    "new_york_sousa_cunha": (10, 37_139_667),
    "hanoi_sousa_cunha": (10, 6_056_399),
}
# The case, its time, the cost to reach and the cost aimed for. A run takes all its time.
LARGE = {
    "MOD": (120, 2_552_000, 2_539_438),
    "BIN": (120, 1_960_000, 1_920_500),
    "EXN": (600, 16_272_180, 0.95 * 16_272_180),
}
# The published costs are rounded to whole units.
_ROUNDING = 1.0


def _study(name: str, data: Path, **keys: Any) -> Study:
    if name in LARGE:
        return Study.load(wang.spec(name, data, front=False), **keys)
    if name == "new_york_sousa_cunha":
        name, keys["evaluator"] = (
            "new_york",
            {"type": "native", "hazen_williams": _NEW_YORK_CONSTANTS},
        )
    return Study.load(SPECS / f"{name}.yaml", **keys)


def _run_until(study: Study, target: float) -> Result:
    stopped: list[bool] = []

    def stop_at_target(progress: Progress) -> None:
        if progress.best and progress.best[0] <= target and not stopped:
            stopped.append(True)
            signal.raise_signal(signal.SIGINT)

    return study.run(progress=stop_at_target)


def _cost(result: Result) -> float:
    """As EPANET confirmed it."""
    return (result.best.objectives["cost"] or 0.0) if result.feasible else float("inf")


def _seconds_to(result: Result, target: float) -> float:
    reached = (m.seconds for m in result.history if m.objectives and m.objectives[0] <= target)
    return next(reached, float("inf"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=[*BEST_KNOWN, *LARGE])
    parser.add_argument("--seeds", type=int, help="by default 10, and 3 on the large networks")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()

    print(
        "| case | time | target | seeds that reach it | median seconds to it | median cost | best |"
    )
    print("|---|---|---|---|---|---|---|")
    for name in args.only or [*BEST_KNOWN, *LARGE]:
        seconds, target, *aim = {**BEST_KNOWN, **LARGE}[name]
        studies = [
            _study(
                name, args.data, budget={"seconds": seconds}, seed=seed + 1, workers=args.workers
            )
            for seed in range(args.seeds or (3 if aim else 10))
        ]
        results = [
            study.run() if aim else _run_until(study, target + _ROUNDING) for study in studies
        ]
        costs = [_cost(result) for result in results]
        reached = sum(cost <= target + _ROUNDING for cost in costs)
        took = statistics.median(_seconds_to(result, target + _ROUNDING) for result in results)
        goal = f"{target:,.0f}" + (f"; aim {aim[0]:,.0f}" if aim else "")
        print(
            f"| {name} | {seconds} s | {goal} | {reached} of {len(costs)} | {took:.1f} "
            f"| {statistics.median(costs):,.0f} | {min(costs):,.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
