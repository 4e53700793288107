"""Whole runs with ten times the pipes, or ten times the days, in processor time and peak memory.

Each run has a process of its own, one worker and the same budget of evaluations.
"""

import argparse
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from city import measure
from engine_periods import LIBRARY

MOST_TIME, MOST_MEMORY = 15, 10
_KEYS = {"seed": 1, "workers": 1, "budget": {"evaluations": 500}}
_BLOCK, _LOOPED = 10, 0.1
_SIZES = (150, 200, 300, 400, 600)
_SIZING = {
    "type": "pipe_sizing",
    "catalogue": [{"diameter_mm": size, "cost_per_m": size} for size in _SIZES],
    "works": [{"pipes": "all", "actions": ["leave", "upsize"]}],
}

Spec = dict[str, Any]


def town(pipes: int) -> str:
    """A square of streets with about so many pipes, and a source for each 2,500 junctions.

    Every tenth street from north to south is a main, and so is every tenth from east to west. The
    other streets run from east to west, and a few are joined.
    """
    side, rng = round((pipes / 1.19) ** 0.5), np.random.default_rng(1)
    places = [(x, y) for x in range(side) for y in range(side)]
    ends = [(f"j{x}_{y}", f"j{x + 1}_{y}", y % _BLOCK == 0) for x, y in places if x + 1 < side]
    ends += [
        (f"j{x}_{y}", f"j{x}_{y + 1}", x % _BLOCK == 0)
        for x, y in places
        if y + 1 < side and (x % _BLOCK == 0 or rng.random() < _LOOPED)
    ]
    fed = [f"{x}_{y}" for x, y in places if x % 50 == y % 50 == 20]
    lines = ["[JUNCTIONS]", *(f"j{x}_{y} {rng.uniform(0, 10):.1f} 0.06" for x, y in places)]
    lines += ["[RESERVOIRS]", *(f"r{name} 40" for name in fed), "[PIPES]"]
    lines += [f"in{name} r{name} j{name} 100 400 120" for name in fed]
    lines += [f"p{n} {a} {b} 100 {150 if main else 100} 110" for n, (a, b, main) in enumerate(ends)]
    return "\n".join([*lines, "[OPTIONS]", "Units LPS", ""])


def _studies(folder: Path) -> Iterator[tuple[str, list[Spec]]]:
    limit = {"type": "min_pressure", "value": "20 m"}
    specs = []
    for pipes in 6_000, 60_000:
        (path := folder / f"town{pipes}.inp").write_text(town(pipes))
        specs.append({"network": str(path), "problem": _SIZING, "constraints": [limit]})
    yield "sizing, 6,000 and 60,000 pipes", specs

    given = {
        "network": str(LIBRARY / "Net1.inp"),
        "problem": _SIZING,
        "loading": "extended",
        "constraints": [limit, {"type": "power_cut", "duration": "2 h"}],
    }
    periods = ({"conditions": {"duration": f"{24 * days} h"}} for days in (3, 30))
    yield "Net1 with a power cut from each hour, 3 and 30 days", [given | each for each in periods]


def _measured(spec: Spec) -> tuple[float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure, spec | _KEYS).result()[2:]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", help="not used")
    parser.add_argument("--seeds", help="not used: each study is run once")
    parser.parse_args()
    print("| study | processor seconds | ratio | peak MB | ratio | |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name, specs in _studies(Path(folder)):
            seconds, megabytes = np.transpose([_measured(spec) for spec in specs])
            cells = (f"{a:,.0f} and {b:,.0f} | {b / a:.1f}×" for a, b in (seconds, megabytes))
            is_met = (
                seconds[1] <= MOST_TIME * seconds[0] and megabytes[1] <= MOST_MEMORY * megabytes[0]
            )
            print("|", " | ".join([name, *cells, "met" if is_met else "missed"]), "|", flush=True)


if __name__ == "__main__":
    main()
