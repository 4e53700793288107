"""Every benchmark in turn, as Markdown tables. In full it takes about two hours."""

import argparse
import subprocess
import sys
from pathlib import Path

PARTS = (
    "engine",
    "engine_periods",
    "overhead",
    "sizing",
    "master_plans",
    "fronts",
    "baselines",
    "pumping",
    "districts",
    "reinforcement",
    "pressure",
    "exact",
    "workers",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="the public networks: see docs/methods/benchmarks.md")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    args = parser.parse_args()
    for part in args.only:
        print(f"\n## {part}\n", flush=True)
        # A process for each, so that one part's peak memory is not counted in the next.
        script = Path(__file__).with_name(f"{part}.py")
        subprocess.run([sys.executable, script, args.data], check=True)


if __name__ == "__main__":
    main()
