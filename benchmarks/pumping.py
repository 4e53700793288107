"""Pump scheduling with default settings, against the best costs published.

Each answer is checked apart from the product: a tank schedule by a plain simulation, and a
network's by running the file that was written in EPANET 2.2.
"""

import argparse
import math
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wdnopt_core import Result, Study

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from old_epanet import energy_cost_2_2, replay_2_2
from pumping_cases import energy_report, simulate_three_tanks, three_tanks, with_lines

# The loss an hour, the periods, and the cost that plain HiGHS reached (None if infeasible).
THREE_TANKS = {
    f"three_tanks_{periods}_{loss}": (loss, periods, cost)
    for periods, costs in ((24, (None, 1218, 1465)), (96, (945, 1202, 1450.25)))
    for loss, cost in zip((0, 5, 10), costs, strict=True)
}
TARIFF = [
    {"from": start, "price": price}
    for start, price in (("7:00", 0.15), ("16:00", 0.30), ("20:00", 0.15), ("23:00", 0.07))
]
_TANK_SECONDS = 30
_MOST_GAP = 0.02
_LEVEL_ROUNDING = 1e-3

Row = tuple[str, str, float, bool]
"""The target, what was reached, the seconds to the target, and whether it was met."""


@dataclass(frozen=True)
class Case:
    network: Path | str
    options: dict[str, Any]
    limits: list[Any]
    seconds: float
    target: float | None
    """With None, it must cost less than the file's own controls."""
    days: int = 0
    """If given, the exported file must also hold for so long."""


def _starts(most: int, **keys: Any) -> dict[str, Any]:
    return {"type": "max_starts", "value": most, **keys}


def _pressure(least: str, **keys: Any) -> dict[str, Any]:
    return {"type": "min_pressure", "value": least, **keys}


def network_cases(data: Path) -> Iterator[tuple[str, Case]]:
    coarse, once = {"fine_step": False}, {"around_the_clock": False}
    published = [
        _starts(6, **once),
        {"type": "min_on_time", "value": "90 min", **once},
        {"type": "min_off_time", "value": "1 h", **once},
        {"type": "runs_only_with", "pump": "2A", "other": "1A"},
        "no_tank_shutoff",
        _pressure("0 m"),
    ]
    for day, best in ((1, 114.703), (3, 127.499), (5, 101.917)):
        path, options = data / "poormond" / f"day{day}.inp", coarse | {"step": "30 min"}
        yield f"poormond_{day}", Case(path, options, published, 120, 1.01 * best)

    path, day = data / "ctown" / "CTOWN.inp", {"tariff": TARIFF, "duration": "24 h"}
    served = {"with_demand": True, "exclude": ["J297", "J221", "J494"]}
    limits = [_pressure("15 m", nodes=served), {"type": "min_tank_level", "value": "0.3 m"}]
    yield "ctown_day", Case(path, day, [_starts(3), *limits], 30, 535)
    triggers = {"tariff": TARIFF, "triggers": "existing", "by_tariff_period": True, "links": "V2"}
    yield "ctown_week", Case(path, triggers, limits, 300, None)

    path, limits = data / "vanzyl" / "van_zyl.inp", [_starts(3), _pressure("0 m")]
    yield "van_zyl", Case(path, coarse, limits, 30, 325.145)
    yield "van_zyl_fine", Case(path, {}, limits, 30, 329)

    table = [{"id": i, "min_pressure_m": p} for i, p in ((90, 51), (55, 42), (170, 30))]
    for most, cents in ((1, 390_025), (2, 360_683), (3, 357_554)):
        limits = [_starts(most), {"type": "min_pressure", "table": table}, "no_tank_shutoff"]
        path = data / "anytown_m" / "any-town.inp"
        yield f"anytown_{most}", Case(path, coarse, limits, 30, cents + 2)
    yield "net3", Case("wntr:Net3", day, [_starts(3), _pressure("35 psi")], 30, None, days=7)
    licence = {"type": "max_source_volume", "sources": ["Lake"], "value": "5000 m3"}
    limits = [_starts(3), licence, _pressure("35 psi")]
    # Today's controls break the licence, so it need only hold.
    yield "net3_lake", Case("wntr:Net3", day, limits, 30, math.inf)


def _seconds_to(result: Result, target: float) -> float:
    reached = (m.seconds for m in result.history if m.objectives and m.objectives[0] <= target)
    return next(reached, math.inf)


def _tanks(loss: int, periods: int, target: float | None, **keys: Any) -> Row:
    spec = three_tanks(f"{loss}%", f"{1440 // periods} min")
    result = Study.load(spec, **keys).run()
    if target is None:
        fix = next((note for note in result.notes if note.startswith("Relaxing")), "")
        met = result.status == "infeasible" and bool(fix)
        return "proven infeasible", f"{result.status}. {fix}", result.seconds, met
    cost, broken = simulate_three_tanks(result.best.decisions, loss / 100, periods)
    gap, most_gap = (
        math.inf if result.gap is None else result.gap,
        _MOST_GAP if periods == 24 else 1,
    )
    saving = (result.saving or 0) / (cost + (result.saving or 0))
    return (
        f"{target:,}" + (f", gap {_MOST_GAP:.0%}" if periods == 24 else ""),
        f"{cost:,}, gap {gap:.2%}, saving {saving:.0%}",
        _seconds_to(result, target),
        not broken and cost <= target and gap <= most_gap,
    )


def _network(case: Case, **keys: Any) -> Row:
    problem = {"type": "pump_schedule", **case.options}
    spec = {"network": case.network, "problem": problem}
    study = Study.load(spec, constraints=["tanks_recover", *case.limits], **keys)
    result, (tanks, junctions) = study.run(), _elements(study)
    cost, text = result.best.objectives["energy_cost"] or math.inf, result.network_bytes().decode()
    today = result.baseline and result.baseline.objectives["energy_cost"]
    target = case.target or today or math.inf

    holds, reports = result.feasible, []
    steps = [[]] + [["Hydraulic Timestep 0:05"]] * case.options.get("fine_step", True)
    for times in steps:
        again = with_lines(text, times=times)
        # EPANET 2.2's report leaves out a pump's last step before a rule stops it.
        has_rules = "triggers" in case.options
        reports.append(energy_report(again)["Total Cost"] if has_rules else energy_cost_2_2(again))
        levels = replay_2_2(again).pressure
        holds &= all(levels[tank][-1] >= levels[tank][0] - _LEVEL_ROUNDING for tank in tanks)
        holds &= math.isclose(cost, reports[-1], rel_tol=0.01 if times else 1e-3)
    reached = f"{cost:,.2f} (EPANET {' and '.join(f'{each:,.2f}' for each in reports)})"
    if case.days:
        week = replay_2_2(with_lines(text, times=[f"Duration {24 * case.days}:00"])).pressure
        least = min(week[junction].min() for junction in junctions)
        holds &= least >= float(case.limits[-1]["value"].split()[0])
        holds &= all(week[tank].min() > floor + _LEVEL_ROUNDING for tank, floor in tanks.items())
        reached += f", least pressure in {case.days} days {least:.1f}"
    reached += "".join(f", caution {caution.kind}" for caution in result.cautions)
    return f"{target:,.2f}", reached, _seconds_to(result, target), holds and cost <= target


def _elements(study: Study) -> tuple[dict[str, float], list[str]]:
    """Each tank's floor, in the file's unit of pressure; and the junctions with demand."""
    network = study.network
    assert network is not None
    ids, unit = network.nodes.ids, network.units.factor("pressure")
    floors = {ids[tank.node]: tank.min_level / unit for tank in network.tanks}
    return floors, [name for name, draws in zip(ids, network.has_demand, strict=True) if draws]


def main() -> None:
    names = [*THREE_TANKS, *dict(network_cases(Path()))]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--workers", type=int)
    parser.add_argument(
        "--cpu-seconds", type=float, help="for a busy machine: one worker, for this processor time"
    )
    args = parser.parse_args()
    if args.cpu_seconds:
        time.perf_counter, args.workers = time.process_time, 1

    cases = dict(network_cases(args.data))
    print("| case | seed | target | reached | seconds to the target | |")
    print("|---|---|---|---|---|---|")
    for name in args.only:
        allowed = args.cpu_seconds or (cases[name].seconds if name in cases else _TANK_SECONDS)
        for seed in range(1, args.seeds + 1):
            keys = {"seed": seed, "workers": args.workers, "budget": {"seconds": allowed}}
            target, reached, seconds, met = (
                _network(cases[name], **keys)
                if name in cases
                else _tanks(*THREE_TANKS[name], **keys)
            )
            verdict = "met" if met else "missed"
            print(
                f"| {name} | {seed} | {target} | {reached} | {seconds:.1f} | {verdict} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
