"""Metered districts on three public networks, at 25 km a district and 10 m of pressure.

python benchmarks/districts.py DATA_FOLDER [--only CASE ...] [--seeds N]
"""

import argparse
import resource
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wdnopt_core import Result, run

DEVICES = Path(__file__).parents[1] / "specs" / "tables" / "devices.csv"
KL_TARGET = 1_451_142
MOST_GIGABYTES = 2
CORREA = {
    "type": "bpso_khanesar", "particles": 4, "iterations": 20,
    "inertia": 0.5, "cognitive": 1, "social": 1,
}  # fmt: skip


@dataclass(frozen=True)
class Case:
    network: str
    problem: dict[str, Any]
    seconds: float
    """The search's budget."""
    allowed: float
    """Seconds for the whole run, reading and confirming included."""
    cost: float | None = None
    """The target; None asks for any feasible plan."""
    solver: Any = "auto"
    expect: str = "plan"
    """`plan`; `message`, which says where pressure fails; or `nothing`, for a comparison."""


def trunk(millimetres: int, **options: Any) -> dict[str, Any]:
    return {"trunk": {"min_diameter": f"{millimetres} mm"}, **options}


KL, MOD = "dma/KL.inp", "wang2015/MOD.inp"
HER_START = trunk(300, first_design="largest_districts")
CASES = {
    "KL": Case(KL, trunk(300), 10, 60, KL_TARGET),
    "KL-correa": Case(KL, HER_START, 60, 60, solver=CORREA, expect="nothing"),
    "MOD-1-inlet": Case(MOD, trunk(250), 10, 60, expect="message"),
    "MOD-2-inlets": Case(MOD, trunk(250, max_inlets=2), 20, 60),
    "MOD-1-inlet-moved": Case(MOD, trunk(250, move_boundaries=True), 20, 60),
    "BWSN": Case("dma/BWSN_Network_2.inp", {"trunk": "auto", "all_day": False}, 120, 600),
}


def solve(case: Case, data: Path, seed: int) -> Result:
    return run(
        {
            "network": data / case.network,
            "problem": {"type": "districts", "devices": DEVICES, **case.problem},
            "constraints": [
                {"type": "max_district_length", "value": "25 km"},
                {"type": "min_pressure", "value": "10 m"},
            ],
            "solver": case.solver,
            "budget": {"seconds": case.seconds},
            "seed": seed,
        }
    )


def peak_gigabytes() -> float:
    """This process's peak and its largest worker's, added up."""
    kinds = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    unit = 1 if sys.platform == "darwin" else 1024
    return sum(resource.getrusage(kind).ru_maxrss for kind in kinds) * unit / 1e9


def row(name: str, case: Case, data: Path, seed: int) -> list[str]:
    began = time.perf_counter()
    result = solve(case, data, seed)
    whole, memory = time.perf_counter() - began, peak_gigabytes()
    cost = result.best.objectives["cost"] or 0
    reaching = [
        milestone.seconds
        for milestone in result.history
        if milestone.objectives and milestone.objectives[0] <= (case.cost or float("inf"))
    ]
    target = f"at most {case.cost:,.0f}" if case.cost else "a feasible plan"
    reached = f"{cost:,.0f}, {len(result.best.decisions['inlets'])} districts"
    met = result.feasible and bool(reaching)
    if not result.feasible:
        worst = result.best.margins[0]
        reached = f"none: {worst.element} is {-worst.spare:.2f} m outside its limit"
    if case.expect == "message":
        target = "says where pressure fails"
        met = any(note.startswith("Pressure fails") for note in result.notes)
    verdict = "met" if met and whole <= case.allowed and memory <= MOST_GIGABYTES else "missed"
    return [
        name,
        str(seed),
        "-" if case.expect == "nothing" else f"{target}, in {case.allowed:g} s",
        reached,
        f"{reaching[0]:.1f}" if reaching else "-",
        f"{whole:.0f}",
        f"{memory:.2f}",
        "-" if case.expect == "nothing" else verdict,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public networks")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--seeds", type=int, default=1)
    arguments = parser.parse_args()
    print("| case | seed | target | reached | search s to reach it | whole run, s | peak GB | |")
    print("|---" * 8 + "|")
    for name in arguments.only:
        for seed in range(1, arguments.seeds + 1):
            print(f"| {' | '.join(row(name, CASES[name], arguments.data, seed))} |", flush=True)


if __name__ == "__main__":
    main()
