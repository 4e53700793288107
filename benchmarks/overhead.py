"""The share of the engine's bare rate that a whole search keeps, on one core.

The search's rate is its evaluations over all its time, the finding of starts included. The bare
rate is that of full batches of random designs. It is sampled every second during the search, so
that a change in the machine's speed tells on both, and the samples' time is left out. With phases,
it is divided by their number, since each is solved by itself.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from engine import study_of

from wdnopt_core import Progress, Study
from wdnopt_native import Native

LEAST_COST = {"HAN": 10, "R9": 30, "MOD": 60, "BIN": 60}
FRONTS = {"HAN": 15, "MOD": 15, "BIN": 15}
PHASES = {"ky6_estate": 15}
"""The seconds of each search."""
TARGET = 0.5
_SAMPLE_SECONDS = 0.03


class BareEngine:
    def __init__(self, study: Study) -> None:
        with study.assemble() as assembly:
            plan, self._simulator = assembly.context.plan, Native().prepare(assembly.task)
        designs = plan.space.sample(np.random.default_rng(1), self._simulator.batch_size)
        self._settings = plan.decode(designs).settings
        self._simulator.run(self._settings)
        self._due, self.phases = 0.0, max(len(plan.stages), 1)
        self.designs, self.seconds = 0, 0.0

    def sample(self, progress: Progress) -> None:
        if progress.is_news or progress.seconds < self._due:
            return
        self._due, began = progress.seconds + 1, time.perf_counter()
        while (spent := time.perf_counter() - began) < _SAMPLE_SECONDS:
            self._simulator.run(self._settings)
            self.designs += len(self._settings)
        self.seconds += spent


def _rates(study: Study) -> tuple[float, float]:
    """The engine's and the search's."""
    bare = BareEngine(study)
    result = study.run(progress=bare.sample)
    engine = bare.designs / bare.seconds / bare.phases
    return engine, result.evaluations / (result.seconds - bare.seconds)


def _study(case: str, search: str, data: Path, **keys: object) -> Study:
    if search == "phases":
        return Study.load(data.parent / "towns" / "studies" / f"{case}.yaml", **keys)
    return study_of(case, data, front=search == "front", **keys)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument(
        "--only", nargs="+", choices=LEAST_COST | PHASES, default=LEAST_COST | PHASES
    )
    parser.add_argument("--seeds", type=int, help="by default 3, and 1 for runs of over 10 s")
    args = parser.parse_args()

    print("| case | search | time | bare rate | search's rate | share | |\n" + "|---" * 7 + "|")
    for kind, times in {"least cost": LEAST_COST, "front": FRONTS, "phases": PHASES}.items():
        for case in (case for case in times if case in args.only):
            keys = {"workers": 1, "budget": {"seconds": times[case]}}
            seeds = range(1, 1 + (args.seeds or (1 if times[case] > 10 else 3)))
            runs = [_rates(_study(case, kind, args.data, seed=seed, **keys)) for seed in seeds]
            bare, search = sorted(runs, key=lambda run: run[1] / run[0])[len(runs) // 2]
            print(
                f"| {case} | {kind} | {times[case]} s "
                f"| {bare:,.0f} | {search:,.0f} | {search / bare:.0%} "
                f"| {'met' if search >= TARGET * bare else 'missed'} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
