"""New valves on three public networks, and C-Town's own valves reset.

python benchmarks/pressure.py DATA_FOLDER [--only CASE ...] [--seeds N]

Each figure is taken from the exported file, in EPANET 2.2 and 2.3, by code of the tests.
"""

import argparse
import resource
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from wdnopt_core import read_network, run

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from networks import replay
from old_epanet import replay_2_2
from valves import measured

AT_DEMANDS = {"nodes": {"with_demand": True}}
WITHIN, MOST_GIGABYTES = 0.1, 2


@dataclass(frozen=True)
class Case:
    network: str
    new_valves: int
    limit: dict[str, Any]
    seconds: float = 60
    target: float | None = None


NET25 = "valves/Net25.inp", {"value": "30 m"}, (33.81, 32.83, 32.26)
MODENA = "valves/modena_24h.inp", {"value": "15 m", **AT_DEMANDS}, (30.29, 25.04, 20.93)
CASES = {
    f"{name}_{count}": Case(network, count, limit, target=target)
    for name, (network, limit, targets) in {"net25": NET25, "modena": MODENA}.items()
    for count, target in enumerate(targets, 1)
} | {
    "bwfl_3": Case("valves/BWFL.inp", 3, {"value": "15 m", **AT_DEMANDS}, seconds=270),
    "c_town": Case(
        "ctown/CTOWN.inp", 0, {"value": "25 m", "no_worse_than_today": True, **AT_DEMANDS}
    ),
}


def row(name: str, data: Path, seeds: int, evaluations: int | None) -> str:
    case, found = CASES[name], []
    given = read_network(data / case.network)
    for seed in range(1, seeds + 1):
        spec = {
            "network": data / case.network,
            "problem": {"type": "pressure_valves", "new_valves": case.new_valves, "step": "1 h"},
            "constraints": [{"type": "min_pressure", **case.limit}],
            "budget": {"evaluations": evaluations} if evaluations else {"seconds": case.seconds},
        }
        began = time.process_time()
        with tempfile.TemporaryDirectory() as folder:
            result = run(spec, folder, seed=seed, workers=1)
            exported = Path(folder, "network.inp").read_bytes()
        seconds = time.process_time() - began
        runs = replay_2_2(exported), replay(exported)
        (old, lowest), (new, _) = (measured(given, each) for each in runs)
        found.append((old, new, lowest if result.feasible else np.nan, seconds))
    old, new, lowest, seconds = map(median, zip(*found, strict=True))
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    is_met = result.feasible and old <= (case.target or np.inf) + WITHIN
    today = replay_2_2(given.source.data)
    tanks = [given.nodes.ids[tank.node] for tank in given.tanks]
    drained = max((today.head[tank][-1] - runs[0].head[tank][-1] for tank in tanks), default=0)
    cells = [
        name,
        f"{measured(given, today)[0]:.2f}",
        case.target or "",
        f"{old:.2f}",
        f"{new:.2f}",
    ]
    cells += [f"{lowest:.3f}", f"{drained:.3f}", f"{seconds:.0f}", f"{gigabytes:.2f}"]
    cells.append("met" if is_met and gigabytes < MOST_GIGABYTES else "missed")
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--evaluations", type=int, help="in place of each case's seconds")
    args = parser.parse_args()
    print("| case | today | target | 2.2 | 2.3 | lowest | tank lower by | CPU s | GB | |")
    print("|---" * 10 + "|")
    for name in args.only:
        print(row(name, args.data.resolve(), args.seeds, args.evaluations), flush=True)


if __name__ == "__main__":
    main()
