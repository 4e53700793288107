"""A week in short steps: how near a search of 30 s comes to one of ten minutes, on one core.

The studies are those that `wdnopt init` writes for the model, which should be L-Town.
"""

import argparse
import tempfile
from pathlib import Path

from towns import first_spec

from wdnopt_core import run

JOBS, WITHIN = ("leakage", "schedule"), 0.01


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("--only", nargs="+", choices=JOBS, default=JOBS)
    parser.add_argument("--seconds", nargs="+", type=float, default=(10, 30, 600))
    args = parser.parse_args()
    print("| job | seconds | objective | over the longest run's | |\n" + "|---" * 5 + "|")
    for job in args.only:
        with tempfile.TemporaryDirectory() as folder:
            spec = first_spec(args.model.resolve(), job, Path(folder))
        found = {}
        for seconds in sorted(args.seconds):
            (found[seconds],) = run(
                spec, workers=1, budget={"seconds": seconds}
            ).best.objectives.values()
        for seconds, value in found.items():
            over = value / found[max(found)] - 1
            verdict = "met" if over <= WITHIN else "missed"
            print(f"| {job} | {seconds:g} | {value:.5g} | {over:.2%} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
