"""Every benchmark in one go, as Markdown. It needs two idle cores for about 90 minutes.

The parts that time the engine, or search on two cores, run alone. The others then run two at a
time, each held to a core of its own.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue

ALONE = {
    "engine": "engine {data} --seeds 3",
    "engine_periods": "engine_periods {data} --seeds 1",
    "overhead": "overhead {data} --seeds 1",
    "city": "city {data}",
    "budgets": "budgets {root}/towns/ky6.inp {root}/towns/L-TOWN.inp wntr:Net6",
    "scaling": "scaling",
    "workers": "workers {data} --seconds 10",
    "c_town": "pumping {data} --only ctown_day --seeds 3",
    **{f"d_town_{n}": f"d_town {{data}} --seed {n} --out {{scratch}}/{n}" for n in (1, 2, 3)},
}
ON_ONE_CORE = {
    "long_week": "long_week {root}/towns/L-TOWN.inp",
    "exact": "exact {data}",
    "exnet": "sizing {data} --only EXN --seeds 1",
    "poormond": "pumping {data} --seeds 1 --only poormond_1 poormond_3 poormond_5",
    "reliability": "reliability {root} --seeds 1",
    "calibration": "calibration {root}",
    "c_town_week": "pumping {data} --seeds 1 --only ctown_week",
    "large_sizing": "sizing {data} --only MOD BIN --seeds 1",
    "pumping": "pumping {data} --seeds 1 --only van_zyl van_zyl_fine anytown_1 anytown_2 anytown_3 "
    "net3 net3_lake",
    "baselines": "baselines {data} --seeds 1",
    "districts": "districts {data}",
    "works": "works {root} --seeds 1",
    "programmes": "programmes {root}/towns --seeds 1",
    "reinforcement": "reinforcement --seeds 1",
    "three_tanks": "pumping {data} --seeds 1 --only "
    + " ".join(f"three_tanks_{periods}_{loss}" for periods in (24, 96) for loss in (0, 5, 10)),
    "master_plans": "master_plans --seeds 1",
    "pressure": "pressure {data} --seeds 1 --evaluations 1500",
    "sizing": "sizing {data} --seeds 3 --only two_loop hanoi two_source r9 new_york "
    "new_york_sousa_cunha hanoi_sousa_cunha",
    "fronts": "fronts {data} --seeds 1",
}
"""The longest come first, so that the cores finish together."""
# A process inherits its cores, so it is held to one before it loads any library.
_ON_CORE = "import os, sys; os.sched_setaffinity(0, [{}]); os.execv(sys.executable, sys.argv[1:])"


def run_part(name: str, folders: dict[str, Path], core: int | None = None) -> bool:
    """In a process of its own, so that its peak memory is its own. Says whether it ended well."""
    script, *words = (word.format(**folders) for word in (ALONE | ON_ONE_CORE)[name].split())
    command = [sys.executable, str(Path(__file__).with_name(f"{script}.py")), *words]
    if core is not None:
        command = [sys.executable, "-c", _ON_CORE.format(core), *command]
    began = time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    minutes = (time.perf_counter() - began) / 60
    print(f"\n## {name}\n\n{done.stdout}\nThat took {minutes:.1f} minutes.", flush=True)
    return done.returncode == 0


def run_in_pairs(names: list[str], folders: dict[str, Path]) -> list[bool]:
    free: SimpleQueue[int] = SimpleQueue()
    for core in sorted(os.sched_getaffinity(0))[:2]:
        free.put(core)

    def on_a_free_core(name: str) -> bool:
        core = free.get()
        try:
            return run_part(name, folders, core)
        finally:
            free.put(core)

    with ThreadPoolExecutor(free.qsize()) as pool:
        return list(pool.map(on_a_free_core, names))


def main() -> None:
    parts = [*ALONE, *ON_ONE_CORE]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the public networks: see the manual's benchmarks")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, metavar="PART")
    args = parser.parse_args()
    alone, paired = ([name for name in own if name in args.only] for own in (ALONE, ON_ONE_CORE))
    with tempfile.TemporaryDirectory() as scratch:
        data = args.data.resolve()
        folders = {"data": data, "root": data.parent, "scratch": Path(scratch)}
        passed = [run_part(name, folders) for name in alone] + run_in_pairs(paired, folders)
    if failed := [name for name, ok in zip(alone + paired, passed, strict=True) if not ok]:
        sys.exit(f"These parts failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
