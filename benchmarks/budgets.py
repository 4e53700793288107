"""How long a whole run takes beside its budget, for the specs that `wdnopt init` writes."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from wdnopt_core import Study

JOBS = ("reinforce", "leakage", "districts", "schedule")


def measure(network: str, job: str, seconds: float) -> list[float]:
    """The seconds of the search, of the whole run, and of its longest time with no progress."""
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "study.yaml")
        command = [sys.executable, "-m", "wdnopt_core", "init", network, "--job", job]
        subprocess.run([*command, "--out", spec], check=True, capture_output=True)
        heard = [time.perf_counter()]
        study = Study.load(spec, budget={"seconds": seconds})
        result = study.run(progress=lambda _: heard.append(time.perf_counter()))
        heard.append(time.perf_counter())
    return [result.seconds, heard[-1] - heard[0], np.diff(heard).max()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="+", help="files, or wntr:NAME")
    parser.add_argument("--seconds", type=float, default=30)
    args = parser.parse_args()
    print("| network | job | search, s | whole run, s | longest silence, s |\n" + "|---" * 5 + "|")
    for network in args.networks:
        for job in JOBS:
            figures = (f"{each:.0f} |" for each in measure(network, job, args.seconds))
            print(f"| {Path(network).stem} | {job} |", *figures, flush=True)


if __name__ == "__main__":
    main()
