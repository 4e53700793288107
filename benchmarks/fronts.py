"""How much of the best known front's hypervolume the default solver reaches.

python benchmarks/fronts.py DATA_FOLDER [--only CASE ...] [--seeds N] [--solver NAME]

The hypervolume is that of the reported front, which EPANET has confirmed, with the objectives
scaled to the reference front's range and measured from the point 1.1. Runs of growing length are
made until one meets the target; `--full` makes one of the whole time allowed instead.
"""

import argparse
import statistics

import moocore
import numpy as np
import wang

from wdnopt_core import Floats, Result, run

# The share of the reference hypervolume, and the seconds allowed.
TARGETS = {
    **dict.fromkeys(("TLN", "TRN", "NYT", "BLA", "HAN", "GOY"), (0.995, 60)),
    **dict.fromkeys(("MOD", "BIN"), (0.98, 300)),
}
_SHARES_OF_THE_TIME = (1 / 60, 1 / 15, 1 / 4, 1)


def hypervolume_share(result: Result, reference: Floats) -> float:
    if not result.feasible:
        return 0.0
    points = np.array([list(each.objectives.values()) for each in result.solutions]) * [1, -1]
    least, span = reference.min(axis=0), np.ptp(reference, axis=0)
    found, known = (
        moocore.hypervolume((front - least) / span, ref=[1.1, 1.1]) for front in (points, reference)
    )
    return float(found / known)


def _measure(case: str, seed: int, arguments: argparse.Namespace) -> tuple[float, float]:
    """The share reached, and the search time of the run that reached it."""
    target, seconds = TARGETS[case]
    spec, reference = wang.spec(case, arguments.data), wang.reference_front(case, arguments.data)
    for share in _SHARES_OF_THE_TIME[-1:] if arguments.full else _SHARES_OF_THE_TIME:
        result = run(spec, seed=seed, solver=arguments.solver, budget={"seconds": share * seconds})
        if (reached := hypervolume_share(result, reference)) >= target:
            break
    return reached, result.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="the folder that holds wang2015/")
    parser.add_argument("--only", nargs="+", choices=TARGETS, default=list(TARGETS))
    parser.add_argument("--seeds", type=int, default=3, help="the median of this many is shown")
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--full", action="store_true", help="use all the time allowed")
    arguments = parser.parse_args()

    print("| case | target | reached | seconds | |\n|---|---|---|---|---|")
    for case in arguments.only:
        target, allowed = TARGETS[case]
        runs = [_measure(case, seed + 1, arguments) for seed in range(arguments.seeds)]
        reached, seconds = map(statistics.median, zip(*runs, strict=True))
        verdict = "met" if reached >= target else "missed"
        cells = (case, f"{target:.1%} in {allowed} s", f"{reached:.2%}", f"{seconds:.1f}", verdict)
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
