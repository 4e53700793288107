"""`native` over extended periods, beside EPANET: agreement, speed, chatter, memory and compiling.

    python benchmarks/engine_periods.py DATA_FOLDER [--only PART ...] [--seeds N]

Everything runs on one core, and is timed by processor time.
"""

import argparse
import os
import resource
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from engine_rivals import toolkit_period_loop

from wdnopt_core import (
    DAY,
    HOUR,
    Case,
    Control,
    Edits,
    Floats,
    Hydraulics,
    Levers,
    Loading,
    Network,
    Search,
    Settings,
    Simulator,
    Source,
    State,
    Task,
    read_network,
    run,
)
from wdnopt_epanet import Epanet
from wdnopt_native import Native
from wdnopt_search import Annealing

LIBRARY = Path(find_spec("wntr").origin).parent / "library" / "networks"
BARE = {
    "van_zyl": "pumps",
    "any-town": "pumps",
    "Net3": "pumps",
    "CTOWN": "pumps",
    "d-town": "pipes",
    "Net6": "pipes",
}
"""What the random designs decide."""
SEARCH_SECONDS = 20
_TARIFF = {"7:00": 0.15, "16:00": 0.30, "20:00": 0.15, "23:00": 0.07}
_SUCTIONS = ["J297", "J221", "J494"]
_PRESSURES = {
    "Net3": {"value": "35 psi"},
    "CTOWN": {"value": "15 m", "nodes": {"with_demand": True, "exclude": _SUCTIONS}},
    "Richmond_skeleton": {"value": "0 m", "no_worse_than_today": True},
}
_SEARCH_TARGETS = {"Net3": 20, "CTOWN": 20, "Richmond_skeleton": 12}
_TAKING_TURNS = b"""[JUNCTIONS]
j 0 0
a 0 12
b 0 13.2
[RESERVOIRS]
r 66
[TANKS]
s 50 4.9 0 5 10 0
t 50 4.8 0 5 10 0
[PIPES]
in r j 1500 200 120
js j s 900 200 120
jt j t 900 200 120
sa s a 100 200 120
tb t b 100 200 120
[TIMES]
Duration 24
[OPTIONS]
Units LPS
"""
"""The two tanks take turns to fill all day, unless the inlet is too narrow to fill them."""


class Clocked(Annealing):
    """It notes the processor time of its search, through any restarts."""

    finds_starts: bool = True
    """If not, it anneals from today's network, and every evaluation is a simulated design."""
    began: ClassVar[float] = 0.0
    seconds: ClassVar[float] = 0.0

    def solve(self, search: Search) -> Iterator[State]:
        if not search.has_restarted:
            Clocked.began = time.process_time()
        if not self.finds_starts:
            search.starts, search.has_restarted = search.plan.nearest_existing()[None], True
        for state in super().solve(search):
            Clocked.seconds = time.process_time() - Clocked.began
            yield state


def _files(data: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted([*data.glob("*/*.inp"), *LIBRARY.glob("*.inp")])}


def schedule_spec(name: str, data: Path, hours: int = 24, **options: object) -> dict[str, Any]:
    tariff = [{"from": start, "price": price} for start, price in _TARIFF.items()]
    return {
        "network": str(_files(data).get(name, data.parent / "towns" / f"{name}.inp")),
        "problem": {"type": "pump_schedule", "duration": f"{hours} h", "tariff": tariff, **options},
        "objectives": ["energy_cost"],
        "constraints": [
            {"type": "max_starts", "value": 3 * hours // 24},
            "tanks_recover",
            {"type": "min_pressure", **_PRESSURES[name]},
        ],
        "solver": "annealing",
    }


def _edited(network: Network, edits: Edits) -> Network:
    data = network.format.write(network.source, edits)
    return network.format.read(Source(network.source.name, data))


def _random_designs(
    path: Path, decides: str, seed: int, days: int = 1, count: int = 32
) -> tuple[Task, Settings]:
    """Each pump on for seven hours in ten; or each pipe as it is, or a quarter wider."""
    network, rng = (
        _edited(read_network(path), Edits(duration=days * DAY)),
        np.random.default_rng(seed),
    )
    if decides == "pipes":
        links = network.links
        pipes = np.flatnonzero(links.is_pipe & links.is_open)
        diameter = links.diameter[pipes, None] * [1.0, 1.25]
        levers = Levers(pipes, diameter, links.roughness[pipes, None].repeat(2, 1), diameter > 0)
        options = rng.integers(2, size=(count, len(pipes)), dtype=np.int16)
        return Task(network, levers, Loading()), Settings(options)
    pumps = tuple(network.links.ids[pump.link] for pump in network.pumps)
    hours = range(0, days * DAY, HOUR)
    hourly = tuple(Control(pump, "time", hour, True, 1.0) for pump in pumps for hour in hours)
    network = _edited(network, Edits(released_pumps=pumps, new_controls=hourly))
    levers = Levers(controls=np.arange(len(network.controls))[-len(hourly) :])
    speeds = (rng.random((count, len(hourly))) < 0.7) * 1.0
    # As in `pump_schedule`, a control that changes nothing is put beyond the end.
    switches = np.diff(speeds.reshape(count, len(pumps), -1), prepend=-1).reshape(count, -1) != 0
    times = np.where(switches, [control.threshold for control in hourly], (days + 1.0) * DAY)
    return Task(network, levers, Loading()), Settings(
        control_setting=speeds, control_threshold=times
    )


def _timed(call: Callable[..., Any], *arguments: Any, **keys: Any) -> tuple[Any, float]:
    began = time.process_time()
    return call(*arguments, **keys), time.process_time() - began


def _energy(found: Hydraulics) -> Floats:
    return found.integrate(found.pump_power.sum(axis=2))


def _scored(simulator: Simulator, settings: Settings) -> Floats:
    """With what a schedule's criteria read."""
    found = simulator.run_lean(settings)
    assert found.lowest_head.size
    return _energy(found)


def _native_seconds(task: Task, settings: Settings) -> tuple[Floats, float]:
    simulator = Native().prepare(task)
    energy = _scored(simulator, settings)
    return energy, min(_timed(_scored, simulator, settings)[1] for _ in range(2)) / len(settings)


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def _head(*cells: str) -> None:
    print()
    _row(*cells)
    print("|---" * len(cells) + "|")


def _verdict(met: bool) -> str:
    return "met" if met else "missed"


def _differences(network: Network, one: Hydraulics, other: Hydraulics) -> Floats:
    """In cm of tank level (or, with no tank, of any head) and in % of energy, while both last."""
    nodes = [tank.node for tank in network.tanks] or np.flatnonzero(network.has_demand)
    end = min(one.time[0, -1], other.time[0, -1])
    times = np.arange(0, end + 1, network.times.report_step)
    levels, energies = [], []
    for found in one, other:
        clock, heads = found.time[0], found.head[0][:, nodes].T
        levels.append(np.array([np.interp(times, clock, head) for head in heads]))
        lasting = np.clip(end - clock, 0, found.duration[0])
        energies.append(max(found.pump_power[0].sum(axis=1) @ lasting, 1.0))
    return 100 * np.array([np.abs(levels[0] - levels[1]).max(), abs(energies[0] / energies[1] - 1)])


def agreement(data: Path, seeds: int) -> None:
    """Against the tightest accuracy at which EPANET gets furthest through the file's period."""
    _head("file", "hours", "accuracy", "level, cm", "energy, %", "EPANET's spread, cm", "in %", "")
    for name, path in _files(data).items():
        network = read_network(path)
        if not network.times.duration:
            continue
        task, nothing = Task(network, Levers(), Loading()), Settings.unchanged()
        ours = Native().prepare(task).run(nothing)
        runs = {a: Epanet(accuracy=a).prepare(task).run(nothing) for a in (1e-6, 1e-5, 1e-3, 1e-2)}
        accuracy, theirs = max(runs.items(), key=lambda pair: pair[1].time[0, -1] // HOUR)
        found = _differences(network, ours, theirs)
        spread = np.max([_differences(network, each, theirs) for each in runs.values()], axis=0)
        met = (found <= np.maximum(spread, (1.0, 0.1))).all()
        hours = f"{theirs.time[0, -1] // HOUR:.0f} of {network.times.duration // HOUR}"
        _row(name, hours, f"{accuracy:g}", *(f"{x:.3f}" for x in (*found, *spread)), _verdict(met))


def bare(data: Path, seeds: int) -> None:
    _head("network", "links", "random", "native", "toolkit", "native / toolkit")
    for name, decides in BARE.items():
        rates = []
        for seed in range(seeds):
            task, settings = _random_designs(_files(data)[name], decides, seed)
            ours, native = _native_seconds(task, settings)
            solve, count = toolkit_period_loop(task), 4 if name == "Net6" else len(settings)
            theirs, seconds = zip(
                *(_timed(solve, settings[i : i + 1]) for i in range(count)), strict=True
            )
            # Not in all, since plain EPANET 2.3 can leave a full or an empty tank open.
            assert np.abs(ours[:count] / theirs - 1).min() < 0.001, "the engines disagree"
            # The median leaves out the designs on which EPANET chatters.
            rates.append((1 / native, 1 / np.median(seconds), np.median(seconds) / native))
        native, toolkit, ratio = np.median(rates, axis=0)
        links = f"{len(task.network.links):,}"
        _row(name, links, decides, f"{native:,.0f}", f"{toolkit:,.0f}", f"{ratio:.1f}×")


def _search_rates(spec: dict[str, Any], seed: int) -> list[float]:
    keys = {"seed": seed, "workers": 1, "budget": {"seconds": SEARCH_SECONDS}}
    results = (run(spec, evaluator=each, **keys) for each in ("native", "epanet"))
    return [result.evaluations / Clocked.seconds for result in results]


def search(data: Path, seeds: int) -> None:
    """The whole search plans its starts, and checks its best schedules at a finer step."""
    _head("pump schedule", "native", "epanet", "native / epanet", "target", "")
    for name, target in _SEARCH_TARGETS.items():
        spec = schedule_spec(name, data) | {"solver": Clocked()}
        run(spec, workers=1, budget={"seconds": 2})  # So that no timed run pays for imports.
        rates = np.array([_search_rates(spec, seed + 1) for seed in range(seeds)])
        (native, epanet), ratio = np.median(rates, axis=0), np.median(rates[:, 0] / rates[:, 1])
        cells = f"{native:,.0f}", f"{epanet:,.0f}", f"{ratio:.1f}×", f"{target}×"
        _row(name, *cells, _verdict(ratio >= target))


def growth(data: Path, seeds: int) -> None:
    _head("ten days over one", "random", "time", "target 12×")
    for name, decides in ("Net3", "pumps"), ("CTOWN", "pumps"), ("CTOWN", "pipes"):
        ratios = []
        for seed in range(seeds):
            tasks = (_random_designs(_files(data)[name], decides, seed, days) for days in (1, 10))
            one, ten = (_native_seconds(*each)[1] for each in tasks)
            ratios.append(ten / one)
        _row(name, decides, f"{np.median(ratios):.1f}×", _verdict(np.median(ratios) <= 12))


def chatter(data: Path, seeds: int) -> None:
    """The time for a batch with one design that chatters, over that for a batch with none."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "chatter.inp").write_bytes(_TAKING_TURNS)
        network = read_network(path)
    diameter = np.array([[0.2, 0.15]])
    levers = Levers(np.zeros(1, np.intp), diameter, np.full((1, 2), 120.0), diameter > 0)
    _head("one design that chatters", "its steps", "the others' steps", "among 16", "among 64")
    for name, evaluator, repeats in ("native", Native(), 100), ("epanet", Epanet(), 3):
        simulator, ratios = evaluator.prepare(Task(network, levers, Loading())), []
        for count in 16, 64:
            calm = np.ones((count, 1), np.int16)
            mixed = np.vstack([0 * calm[:1], calm[1:]])
            without, with_it = (
                min(_timed(simulator.run_lean, Settings(each))[1] for _ in range(seeds * repeats))
                for each in (calm, mixed)
            )
            ratios.append(f"{with_it / without:.1f}×")
        _row(name, *(simulator.run(Settings(mixed[:2])).duration > 0).sum(axis=1), *ratios)


def _megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _week_of_c_town(data: Path) -> float:
    run(schedule_spec("CTOWN", data, 168), evaluator="native", budget={"evaluations": 600})
    return _megabytes()


def _every_fire_of_net6(data: Path) -> float:
    network = read_network(LIBRARY / "Net6.inp")
    case, nodes = Case.at(network), np.arange(len(network.nodes))
    fires = (case.demand + 0.06 * (nodes == node) for node in nodes[network.nodes.is_junction])
    task = Task(network, Levers(), Loading(tuple(replace(case, demand=each) for each in fires)))
    assert Native().prepare(task).run(Settings.unchanged()).head.shape[1] > 3000
    return _megabytes()


def _in_a_new_process(call: Callable[..., float], *arguments: object) -> float:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(call, *arguments).result()


def memory(data: Path, seeds: int) -> None:
    _head("peak memory", "MB", "target", "")
    for name, call, most in (
        ("a search over a week of C-Town", _week_of_c_town, 1000),
        ("a fire at each junction of Net6", _every_fire_of_net6, 2000),
    ):
        peak = _in_a_new_process(call, data)
        _row(name, f"{peak:,.0f}", f"{most:,}", _verdict(peak < most))


def _first_run(is_extended: bool, cache: str) -> float:
    os.environ["NUMBA_CACHE_DIR"] = cache
    network = read_network(LIBRARY / "Net3.inp")
    task = Task(network, Levers(), Loading() if is_extended else Loading.peak(network))
    return _timed(Native().prepare(task).run, Settings.unchanged())[1]


def compiling(data: Path, seeds: int) -> None:
    _head("the first run", "seconds")
    for name, is_extended in ("steady", False), ("extended (target 60)", True):
        with tempfile.TemporaryDirectory() as cache:
            _row(name, f"{_in_a_new_process(_first_run, is_extended, cache):.0f}")


PARTS = {
    part.__name__: part for part in (memory, compiling, agreement, bare, search, growth, chatter)
}
"""Memory comes first, since a new process's peak starts from that of its parent."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    for part in arguments.only:
        PARTS[part](arguments.data.resolve(), arguments.seeds)


if __name__ == "__main__":
    main()
