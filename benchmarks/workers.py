"""Evaluations with two workers over those with one, on extended-period studies.

    python benchmarks/workers.py DATA_FOLDER [--only CASE ...] [--seeds N] [--seconds S] [--dask]

Each case anneals from today's network for the same time on one worker and then on two. It needs two
idle cores. The one-worker run also shows the most that two
could gain by sharing the scoring (Amdahl's law). A search on each core is not bound by that.
Two separate one-worker runs at once show what the machine's second core is worth.
"""

import argparse
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from multiprocessing import get_context
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from engine_periods import Clocked, schedule_spec

from wdnopt_core import (
    Assembly,
    Choices,
    Executor,
    Ints,
    Scores,
    Workers,
    run,
)

TARGET = 1.8
_INCHES = (6, 8, 10, 12, 16, 20, 24, 30)
_SIZING = {
    "network": "wntr:Net3",
    "problem": {
        "type": "pipe_sizing",
        "pipes": {"max_diameter": "30 in"},
        "catalogue": [{"diameter_in": d, "cost_per_ft": 1.1 * d**1.5} for d in _INCHES],
    },
    "constraints": [{"type": "min_pressure", "value": "30 psi", "nodes": {"with_demand": True}}],
}
CASES = [
    f"{s}:{e}" for s in ("net3_sizing", "ctown_pumps", "net3_pumps") for e in ("native", "epanet")
]


class _Stopwatch(Workers):
    """One worker that notes when it scores."""

    spells: ClassVar[list[tuple[float, float]]] = []

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly

    def score(self, chunks: Sequence[Choices]) -> list[Scores]:
        return self.score_in(chunks, None)

    def score_in(self, chunks: Sequence[Choices], cases: Ints | None) -> list[Scores]:
        began = time.perf_counter()
        scores = [self._assembly.score(chunk, cases) for chunk in chunks]
        self.spells.append((began, time.perf_counter()))
        return scores


class _Timed(Executor):
    name = "timed"

    def start(self, assembly: Assembly, workers: int | None) -> AbstractContextManager[Workers]:
        _Stopwatch.spells.clear()
        return nullcontext(_Stopwatch(assembly))


def _spec(case: str, data: Path) -> dict[str, Any]:
    study, evaluator = case.split(":")
    networks = {"ctown_pumps": "CTOWN", "net3_pumps": "Net3"}
    spec = schedule_spec(networks[study], data, fine_step=False) if study in networks else _SIZING
    return spec | {"evaluator": evaluator, "solver": Clocked(finds_starts=False)}


def _rate(spec: dict[str, Any], workers: int = 1, executor: str = "auto") -> float:
    result = run(spec, workers=workers, executor=executor)
    return result.evaluations / result.seconds


def _measure(spec: dict[str, Any], executor: str) -> tuple[float, float, float, float]:
    """One worker's rate, the share that two can split, and what two runs and two workers gain."""
    one = run(spec, executor=_Timed())
    rate, spells = one.evaluations / one.seconds, np.array(_Stopwatch.spells)
    shared = np.diff(spells).sum() / np.ptp(spells)
    together = _rate(spec, 2, executor)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        apart = sum(pool.map(_rate, [spec, spec]))
    return rate, shared, apart / rate, together / rate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--dask", action="store_true", help="use Dask's workers, not local ones")
    arguments = parser.parse_args()

    print(f"| case | one worker's rate | scoring | limit | two runs | two workers | {TARGET}× |")
    print("|---" * 7 + "|")
    for case in arguments.only:
        spec = _spec(case, arguments.data.resolve())
        run(spec, workers=1, budget={"seconds": 1})  # So that no timed run pays for imports.
        spec["budget"], executor = (
            {"seconds": arguments.seconds},
            "dask" if arguments.dask else "auto",
        )
        found = [_measure(spec | {"seed": seed + 1}, executor) for seed in range(arguments.seeds)]
        rate, shared, apart, ratio = np.median(found, axis=0)
        cells = (
            case,
            f"{rate:,.0f}",
            f"{shared:.0%}",
            f"{1 / (1 - shared / 2):.2f}×",
            f"{apart:.2f}×",
            f"{ratio:.2f}×",
        )
        print(f"| {' | '.join(cells)} | {'met' if ratio >= TARGET else 'missed'} |", flush=True)


if __name__ == "__main__":
    main()
