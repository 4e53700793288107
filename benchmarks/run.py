"""Every benchmark but D-Town in turn, as Markdown tables. In full it takes about three hours."""

import argparse
import subprocess
import sys
import time
from pathlib import Path

PARTS = (
    "engine",
    "overhead",
    "sizing",
    "fronts",
    "baselines",
    "exact",
    "districts",
    "reinforcement",
    "reliability",
    "master_plans",
    "pressure",
    "engine_periods",
    "city",
    "scaling",
    "workers",
    "pumping",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="the public networks: see docs/methods/benchmarks.md")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--seeds", help="for every part, in place of its own number")
    args = parser.parse_args()
    failed = []
    for part in args.only:
        print(f"\n## {part}\n", flush=True)
        # A process for each, so that one part's peak memory is not counted in the next.
        command = [sys.executable, Path(__file__).with_name(f"{part}.py"), args.data]
        began = time.perf_counter()
        if subprocess.call(command + ["--seeds", args.seeds] * bool(args.seeds)):
            failed.append(part)
        print(f"\nThat took {(time.perf_counter() - began) / 60:.1f} minutes.", flush=True)
    if failed:
        sys.exit(f"These parts failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
