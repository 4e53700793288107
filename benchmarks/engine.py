"""Evaluations a second on one core: `native`, a loop over the EPANET toolkit, and wntr.

    python benchmarks/engine.py DATA_FOLDER [--only CASE ...] [--seeds N]

All three solve the same random designs at time zero, and must agree on the heads. Each seed draws
new designs and times the engines in turn, by processor time; the median is reported. Each case
has a process of its own, whose peak memory is read before the rivals load.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from itertools import cycle
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import wang
from engine_rivals import Solve, toolkit_loop, wntr_loop

from wdnopt_core import Case, Choices, Floats, Levers, Loading, Settings, Study, Task, read_network
from wdnopt_native import Native

SPECS = Path(__file__).resolve().parents[1] / "specs"
CASES = ("TLN", "HAN", "R9", "Net3", "MOD", "BIN", "ky4", "KL", "EXN", "Net6", "BWSN")
LEAST_RATIO = {"HAN": 40, "R9": 20, "MOD": 10, "BIN": 10, "EXN": 4, "KL": 4}
SCALES = (0.8, 1.0, 1.25, 1.5)
"""The choices for each pipe of a network that comes with no catalogue, as shares of its size."""
SECONDS = 0.5


@dataclass(frozen=True)
class Figures:
    links: int
    megabytes: float
    native: float
    toolkit: float
    wntr: float
    """NaN where wntr cannot read or run the file."""
    ratio: float


def study_of(case: str, data: Path, *, front: bool = False, **keys: object) -> Study:
    return Study.load(SPECS / "r9.yaml" if case == "R9" else wang.spec(case, data, front), **keys)


def _path(case: str, data: Path) -> Path:
    library = Path(find_spec("wntr").origin).parent / "library" / "networks"
    folders = (data / "wang2015", data / "dma", library, SPECS / "networks")
    name = {"R9": "r9", "BWSN": "BWSN_Network_2"}.get(case, case)
    return next(path for folder in folders if (path := folder / f"{name}.inp").exists())


def _task(case: str, data: Path) -> Task:
    if case in (*wang.NAMES, "R9"):
        with study_of(case, data).assemble() as assembly:
            return assembly.task
    network = read_network(_path(case, data))
    start = Case.at(network)
    pipes = np.flatnonzero(network.links.is_pipe & start.is_open)
    diameter = network.links.diameter[pipes, None] * SCALES
    roughness = network.links.roughness[pipes, None].repeat(len(SCALES), axis=1)
    levers = Levers(pipes, diameter, roughness, diameter > 0)
    return Task(network, levers, Loading((start,)))


def _calls_a_second(call: Callable[..., object], arguments: Sequence[object]) -> float:
    began = time.process_time()
    for calls, argument in enumerate(cycle(arguments), 1):
        call(argument)
        # Reading the clock is slow beside a small network, so it is soon done less often.
        if (calls < 16 or calls % 16 == 0) and (spent := time.process_time() - began) > SECONDS:
            return calls / spent
    raise ValueError("nothing to time")


def _checked(rival: Solve, task: Task, design: Choices, heads: Floats) -> Solve:
    """Loosely, since the rivals stop at the file's own accuracy."""
    errors = np.abs(rival(design) - heads)[task.network.has_demand]
    assert errors.max() < 0.005 * np.ptp(heads), "the engines disagree"
    return rival


def _measure(case: str, data: Path, seeds: int) -> Figures:
    task, path = _task(case, data), _path(case, data)
    simulator = Native().prepare(task)
    pipes, options = task.levers.diameter.shape
    shape = (seeds, 4, simulator.batch_size, pipes)
    designs = np.random.default_rng(1).integers(options, size=shape, dtype=np.int16)
    example = task, designs[0, 0, 0], simulator.run(Settings(designs[0, 0])).head[0, 0]
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

    toolkit, rates = _checked(toolkit_loop(task, path), *example), []
    for batches in designs:
        native = _calls_a_second(simulator.run, [*map(Settings, batches)]) * simulator.batch_size
        looped = _calls_a_second(toolkit, np.concatenate(batches))
        rates.append((native, looped, native / looped))
    native, looped, ratio = np.median(rates, axis=0)
    by_wntr = np.nan
    with suppress(Exception):
        by_wntr = _calls_a_second(_checked(wntr_loop(task, path), *example), designs[0, 0])
    return Figures(len(task.network.links), kilobytes / 1024, native, looped, by_wntr, ratio)


def _shell_seconds() -> float:
    """The two-loop spec, from the shell, with its report."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryDirectory() as folder:
        spec = SPECS / "two_loop.yaml"
        began = time.perf_counter()
        command = [sys.executable, "-m", "wdnopt_core", "run", spec, "--out", Path(folder, "out")]
        subprocess.run(command, check=True, capture_output=True, env=environment)
        return time.perf_counter() - began


def _row(*cells: object, met: bool | None = None) -> None:
    verdict = {True: "met", False: "missed", None: ""}[met]
    print("|", " | ".join(map(str, cells)), "|", verdict, "|", flush=True)


def _rate(value: float) -> str:
    return "fails" if np.isnan(value) else f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def _print_growth(figures: dict[str, Figures]) -> None:
    """What ten times the links costs, by a straight line through all the cases on log scales."""
    links = np.log10([each.links for each in figures.values()])
    for name, values, most in (
        ("time", [1 / each.native for each in figures.values()], 20),
        ("memory", [each.megabytes for each in figures.values()], 10),
    ):
        growth = 10 ** np.polyfit(links, np.log10(values), 1)[0]
        _row(f"{name} for ten times the links", f"{most}×", f"{growth:.1f}×", met=growth <= most)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()

    print("| case | links | peak MB | native | toolkit | wntr | native / toolkit | target | |")
    print("|---" * 9 + "|")
    figures: dict[str, Figures] = {}
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        measured = pool.map(partial(_measure, data=args.data, seeds=args.seeds), args.only)
        for case, found in zip(args.only, measured, strict=True):
            figures[case], target = found, LEAST_RATIO.get(case)
            rates = map(_rate, (found.native, found.toolkit, found.wntr))
            cells = (f"{found.links:,}", f"{found.megabytes:.0f}", *rates, f"{found.ratio:.1f}×")
            _row(case, *cells, f"{target}×" if target else "", met=target and found.ratio >= target)

    print("\n| measure | target | reached | |\n|---|---|---|---|")
    if len(figures) > 2:
        _print_growth(figures)
    if largest := figures.get("BWSN"):
        peak = largest.megabytes
        _row("peak memory on BWSN", "1,000 MB", f"{peak:.0f} MB", met=peak < 1000)
    seconds = np.median([_shell_seconds() for _ in range(args.seeds)])
    _row("a two-loop run from the shell", "3 s", f"{seconds:.1f} s", met=seconds < 3)


if __name__ == "__main__":
    main()
