"""Pump scheduling with default settings, against the best costs published.

Each answer is checked apart from the product: a tank schedule by a plain simulation, and a
network's by EPANET's own energy report on the file that was written.
"""

import argparse
import math
import sys
import tempfile
from pathlib import Path
from typing import Any

from wdnopt_core import Result, Study

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from pumping_cases import energy_report, simulate_three_tanks, three_tanks

# The loss an hour, the periods, and the cost that plain HiGHS reached (None if infeasible).
THREE_TANKS = {
    f"three_tanks_{periods}_{loss}": (loss, periods, cost)
    for periods, costs in ((24, (None, 1218, 1465)), (96, (945, 1202, 1450.25)))
    for loss, cost in zip((0, 5, 10), costs, strict=True)
}
# The most starts a pump, and the cost in cents found by complete search.
ANYTOWN = {"anytown_1": (1, 390_025), "anytown_2": (2, 360_683), "anytown_3": (3, 357_554)}
CASES = [*THREE_TANKS, *ANYTOWN, "van_zyl"]
_TANK_SECONDS, _NETWORK_SECONDS = 30, 120
_MOST_GAP = 0.02

Row = tuple[str, str, float, bool]
"""The target, what was reached, the seconds to the target, and whether it was met."""


def _seconds_to(result: Result, target: float) -> float:
    reached = (m.seconds for m in result.history if m.objectives and m.objectives[0] <= target)
    return next(reached, math.inf)


def _tanks(loss: int, periods: int, target: float | None, **keys: Any) -> Row:
    spec = three_tanks(f"{loss}%", f"{1440 // periods} min")
    result = Study.load(spec, budget={"seconds": _TANK_SECONDS}, **keys).run()
    if target is None:
        fix = next((note for note in result.notes if note.startswith("Relaxing")), "")
        met = result.status == "infeasible" and bool(fix)
        return "proven infeasible", f"{result.status}. {fix}", result.seconds, met
    cost, broken = simulate_three_tanks(result.best.decisions, loss / 100, periods)
    gap, most_gap = (
        math.inf if result.gap is None else result.gap,
        _MOST_GAP if periods == 24 else 1,
    )
    saving = (result.saving or 0) / (cost + (result.saving or 0))
    return (
        f"{target:,}" + (f", gap {_MOST_GAP:.0%}" if periods == 24 else ""),
        f"{cost:,}, gap {gap:.2%}, saving {saving:.0%}",
        _seconds_to(result, target),
        not broken and cost <= target and gap <= most_gap,
    )


def _network(path: Path, limits: list[Any], target: float, aim: float, **keys: Any) -> Row:
    spec = {"network": path, "problem": "pump_schedule", "constraints": ["tanks_recover", *limits]}
    study = Study.load(spec, budget={"seconds": _NETWORK_SECONDS}, reporters=[], **keys)
    with tempfile.TemporaryDirectory() as folder:
        result = study.run(Path(folder, "out"))
        reported = energy_report(Path(folder, "out", "network.inp").read_bytes())["Total Cost"]
    cost = result.best.objectives["energy_cost"] or math.inf
    warned = any(caution.kind == "finer_step" for caution in result.cautions)
    return (
        f"{target:,.2f}; aim {aim:,}",
        f"{cost:,.2f} (EPANET {reported:,.2f})" + ", warned at a finer step" * warned,
        _seconds_to(result, target),
        result.feasible and cost <= target and math.isclose(cost, reported, rel_tol=1e-3),
    )


def _run(case: str, data: Path, **keys: Any) -> Row:
    if case in THREE_TANKS:
        return _tanks(*THREE_TANKS[case], **keys)
    if case in ANYTOWN:
        starts, optimum = ANYTOWN[case]
        pressures = [{"id": i, "min_pressure_m": p} for i, p in ((90, 51), (55, 42), (170, 30))]
        limits = [
            {"type": "max_starts", "value": starts},
            {"type": "min_pressure", "table": pressures},
            "no_tank_shutoff",
        ]
        path = data / "anytown_m" / "any-town.inp"
        return _network(path, limits, 1.005 * optimum, optimum, **keys)
    limits = [{"type": "max_starts", "value": 3}, {"type": "min_pressure", "value": "0 m"}]
    return _network(data / "vanzyl" / "van_zyl.inp", limits, 344.43, 325, **keys)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()

    print("| case | seed | target | reached | seconds to the target | |")
    print("|---|---|---|---|---|---|")
    for case in args.only:
        for seed in range(1, args.seeds + 1):
            target, reached, seconds, met = _run(case, args.data, seed=seed, workers=args.workers)
            verdict = "met" if met else "missed"
            print(
                f"| {case} | {seed} | {target} | {reached} | {seconds:.1f} | {verdict} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
