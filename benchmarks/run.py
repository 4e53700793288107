"""Every benchmark in turn, as Markdown tables. In full it takes about two hours."""

import argparse
import importlib

PARTS = (
    "engine",
    "overhead",
    "sizing",
    "fronts",
    "baselines",
    "pumping",
    "districts",
    "exact",
    "workers",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="the folder of public networks: see docs/benchmarks.md")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    args = parser.parse_args()
    for part in args.only:
        print(f"\n## {part}\n", flush=True)
        importlib.import_module(part).main([args.data])


if __name__ == "__main__":
    main()
