"""How soon the exact solvers find and prove the cheapest pipes, with no design to start from.

python benchmarks/exact.py DATA_FOLDER [--only CASE ...] [--seeds N]

Each case runs until its proof is complete or its time is up. The slowest seed is shown.
"""

import argparse
import math
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from wdnopt_core import Result, Study

SPECS = Path(__file__).parents[1] / "specs"
_PROOF = 1e-4


@dataclass(frozen=True)
class Case:
    spec: str
    seconds: float
    cost: float = math.inf
    """The most that the design may cost."""
    gap: float = math.inf
    solver: dict[str, Any] = field(default_factory=lambda: {"type": "branch_and_bound"})

    @property
    def target(self) -> str:
        what = f"gap {self.gap:.2%}" if math.isinf(self.cost) else f"cost {self.cost:,.2f}"
        return f"{what} in {self.seconds:g} s"


CASES = {
    "gdp_hull": Case("two_loop", 60, 419_000, solver={"type": "gdp", "reformulation": "hull"}),
    "gdp_big_m": Case("two_loop", 60, 419_000, solver={"type": "gdp", "reformulation": "big_m"}),
    "gdp_hanoi": Case(
        "hanoi", 300, 6_299_824.60, solver={"type": "gdp", "flow_directions": "as_drawn"}
    ),
    "two_loop": Case("two_loop", 10, gap=_PROOF),
    "hanoi": Case("hanoi", 120, gap=_PROOF),
    "r9": Case("r9", 300, gap=0.15),
    "two_source": Case("two_source", 300, gap=0.25),
    "bushy_tree": Case("bushy", 30, gap=1e-3),
    "deep_tree": Case("deep", 30, gap=1e-3),
}
# Each junction hangs from one of this many laid just before it.
_REACH = {"bushy": 1000, "deep": 30}


def branched_network(pipes: int, reach: int, seed: int) -> str:
    """A random tree on rolling ground, as the text of an EPANET file."""
    rng = np.random.default_rng(seed)
    parents = [int(rng.integers(max(node - reach, 0), node)) for node in range(1, pipes)]
    ground = [10.0]
    for parent in parents:
        ground.append(float(np.clip(ground[parent] + rng.normal(0, 1.5), 0, 30)))
    lines = [
        "[JUNCTIONS]",
        *(f"j{node} {z:.1f} {rng.uniform(0.05, 0.5):.2f}" for node, z in enumerate(ground)),
        "[RESERVOIRS]\nr 85\n[PIPES]\np0 r j0 200 300 130",
        *(
            f"p{n} j{parent} j{n} {rng.integers(50, 400)} 300 130"
            for n, parent in enumerate(parents, 1)
        ),
        "[OPTIONS]\nUnits LPS\n[END]\n",
    ]
    return "\n".join(lines)


def _study(case: Case, seed: int, **options: float) -> Study:
    solver = case.solver | options
    keys = {"solver": solver, "budget": {"seconds": case.seconds}, "seed": seed, "workers": 1}
    if case.spec not in _REACH:
        return Study.load(SPECS / f"{case.spec}.yaml", **keys)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tree.inp")
        path.write_text(branched_network(1000, _REACH[case.spec], seed))
        spec = {
            "network": str(path),
            "problem": {
                "type": "pipe_sizing",
                "catalogue": str(SPECS / "tables/two_loop_pipes.csv"),
            },
            "constraints": [{"type": "min_pressure", "value": "20 m"}],
        }
        return Study.load(spec, **keys)


def _measure(case: Case, seed: int) -> tuple[float, Result]:
    """The seconds that it took to meet the target, and the result of a run that goes on."""
    result = _study(case, seed).run()
    if not result.feasible or result.gap is None or result.gap > case.gap:
        return math.inf, result
    if case.gap > _PROOF and math.isfinite(case.gap):
        return _study(case, seed, gap=case.gap).run().seconds, result
    if case.gap == _PROOF:
        return result.seconds, result
    cheap = (
        m.seconds for m in result.history if m.objectives and m.objectives[0] < case.cost + 0.01
    )
    return next(cheap, math.inf), result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="not read: these cases ship with the project")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--seeds", type=int, default=1)
    arguments = parser.parse_args()

    print("| case | target | reached | seconds to the target | |\n|---|---|---|---|---|")
    for name in arguments.only:
        case = CASES[name]
        runs = (_measure(case, seed) for seed in range(1, arguments.seeds + 1))
        seconds, result = max(runs, key=lambda run: run[0])
        found = "no design"
        if result.gap is not None:
            found = f"{result.best.objectives['cost']:,.2f}, gap {result.gap:.3%}"
        reached = f"{found}, {result.status} after {result.seconds:.1f} s"
        verdict = "met" if seconds <= case.seconds else "missed"
        print(f"| {name} | {case.target} | {reached} | {seconds:.1f} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
