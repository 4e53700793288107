"""D-Town, the Battle of the Water Networks II (Marchi et al., 2014).

    python benchmarks/d_town.py DATA --seconds 180 --out DIR    the least yearly cost
    python benchmarks/d_town.py DATA --guidolin                 our scoring of a published design
    python benchmarks/d_town.py DATA --seconds 600 --out DIR --front [--start EARLIER]

DATA holds dtown/, with d-town.inp and problem.json. The design is then costed and checked again
from its exported file by d_town_audit.py, which uses nothing of wdnopt.
"""

import argparse
import json
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from d_town_audit import audit
from d_town_contest import VALVE, Extras, GeneratorCut, NeverEmpty, OldWater, YearlyCost

from wdnopt_core import Result, describe_margin, evaluate, run

GUIDOLIN_ENERGY = 166_939
# Guidolin.inp does not say which pumps have generators. PUN3 and PUN5 are not built. With all the
# others running, the boosters empty tank T1 in the cut from hour 87, so two old spares stay off.
GUIDOLIN_STANDBY = {"exclude": ["PUN3", "PUN5", "PU5", "PU9"]}
_ACCURACY = "0.00001"
"""At the file's 0.01, a run's own errors decide when a pump switches, and no two runs agree."""
_WORK_OF_THE_AGE = 0.2
"""The share of a front's time that goes to the water age, which only EPANET works out."""


def prepared(text: str, rules: dict[str, Any]) -> str:
    """d-town.inp with the contest's efficiency, tariff and first levels, which it lacks.

    Rules are checked at each hydraulic step, as a real controller might. EPANET's default is ten
    times as often, which only slows the run.
    """
    lines, section = [], ""
    for line in text.splitlines():
        words = line.partition(";")[0].split()
        if words and words[0].startswith("["):
            section = words[0]
        elif words and section == "[TANKS]":
            words[2] = f"{float(words[4]) * rules['initial_tank_fraction']:g}"
            line = " ".join(words)
        elif words and section == "[VALVES]" and words[0] == VALVE:
            line = " ".join([*words[:3], "102", "PRV", str(rules["max_prv_setting_m"]), "0"])
        elif words[:1] == ["Accuracy"]:
            line = f"Accuracy {_ACCURACY}"
        elif words and section == "[ENERGY]":
            continue
        lines.append(line)
        if words == ["[ENERGY]"]:
            lines.append(f"Global Efficiency {100 * rules['efficiency']['existing']:g}")
            lines += ["Global Price 1", "Global Pattern tariff"]
        elif words == ["[TIMES]"]:
            lines.append("Rule Timestep 0:15")
        elif words == ["[PATTERNS]"]:
            days = np.reshape(rules["tariff_per_kWh_168h_from_monday"], (-1, 12))
            lines += [" ".join(["tariff", *map(str, hours)]) for hours in days]
    return "\n".join(lines) + "\n"


def problems(rules: dict[str, Any]) -> list[Any]:
    pipes = [
        {
            "diameter_mm": pipe["diameter_mm"],
            "cost_per_m": pipe["new_per_m"],
            "duplicate_cost_per_m": pipe["parallel_per_m"],
            "carbon_per_m": pipe["kgCO2_per_m"],
            "roughness": rules["new_pipe_C"],
        }
        for pipe in rules["pipes"]
    ]
    works = [
        {"pipes": {"pattern": "P*"}, "actions": ["leave", "duplicate"]},
        {"pipes": rules["new_zone_pipes"]},
        {"pipes": rules["one_may_be_omitted"], "actions": ["build", "omit"]},
    ]
    tanks = [{"volume_m3": size, "cost": cost} for size, cost in rules["tanks_m3_to_cost"].items()]
    efficiency = rules["efficiency"]["new"]
    pumps = [
        {"model": name, "flow_l_per_s": q, "head_m": h, "efficiency": efficiency, "cost": m["cost"]}
        for name, m in rules["pump_models"].items()
        for q, h in m["curve_lps_m"]
    ]
    most = rules["max_prv_setting_m"]
    return [
        {"type": "pipe_sizing", "catalogue": pipes, "works": works},
        {"type": "tank_sizing", "catalogue": tanks},
        {"type": "pump_selection", "catalogue": pumps},
        {
            "type": "pump_schedule",
            "triggers": "existing",
            "by_tariff_period": True,
            "links": ["V2"],
            "fine_step": False,
        },
        {
            "type": "pressure_valves",
            "valves": ["v1", "V45", "V47"],
            "min_setting": "20 m",
            "max_setting": f"{most} m",
            "setting_step": "2 m",
        },
        Extras(max_setting=most),
    ]


def limits(rules: dict[str, Any]) -> list[Any]:
    least = rules["min_pressure_m"]
    return [
        {"type": "min_pressure", "value": f"{least['demand']} m", "nodes": {"with_demand": True}},
        {"type": "min_pressure", "value": f"{least['other']} m", "nodes": {"with_demand": False}},
        "tanks_recover",
    ]


def objectives(rules: dict[str, Any]) -> list[Any]:
    days = 7 * rules["weeks_per_year"] / rules["peak_factor"]
    return [
        YearlyCost(rules=rules),
        {"type": "carbon", "per_kwh": rules["kgCO2_per_kWh"], "years": 1, "days_a_year": days},
        OldWater(threshold=rules["water_age_threshold_h"]),
    ]


def study(folder: Path, scratch: Path) -> dict[str, Any]:
    """The least-cost study. Its network is written into `scratch`."""
    rules = json.loads((folder / "problem.json").read_text("utf-8"))
    network = scratch / "d-town.inp"
    network.write_text(prepared((folder / "d-town.inp").read_text("latin-1"), rules), "latin-1")
    return {
        "network": str(network),
        "problem": problems(rules),
        "objectives": objectives(rules)[:1],
        "constraints": [
            *limits(rules),
            NeverEmpty(),
            GeneratorCut(duration=f"{rules['outage_hours']} h"),
        ],
    }


def guidolin(folder: Path, rules: dict[str, Any]) -> Result:
    """Their file as it stands. Its prices are in cents, and its unbuilt pumps have no speed."""
    cut = {"type": "power_cut", "duration": f"{rules['outage_hours']} h"}
    return evaluate(
        {
            "network": str(folder / "Guidolin.inp"),
            "problem": problems(rules)[1],
            "objectives": ["energy_cost", objectives(rules)[2]],
            "constraints": [*limits(rules), cut | {"standby": GUIDOLIN_STANDBY}],
        }
    )


def show_guidolin(folder: Path, rules: dict[str, Any]) -> bool:
    result = guidolin(folder, rules)
    cents, age = result.best.objectives.values()
    energy = (cents or 0) / 100 * 7 * rules["weeks_per_year"] / rules["peak_factor"]
    print(f"energy {energy:,.0f} a year (theirs: {GUIDOLIN_ENERGY:,}); water age {age:g}")
    for margin in result.best.margins:
        print(f"{margin.constraint}: {describe_margin(margin, result.units)}")
    return result.feasible and abs(energy / GUIDOLIN_ENERGY - 1) < 1e-3 and age == 0


def show_front(folder: Path, result: Result) -> None:
    text = (folder / "reference_front.txt").read_text("utf-8", "replace")
    theirs = np.array(re.findall(r"^(\S+e\+\d+)\s+(\S+)\s+(\S+)\s*$", text, re.MULTILINE), float)
    print("      cost        CO2  water age   of their designs: it beats, beat it")
    for solution in result.solutions:
        ours = np.array(list(solution.objectives.values()), float)
        beats, beaten = ((a <= b).all(axis=1).sum() for a, b in ((ours, theirs), (theirs, ours)))
        print(f"{ours[0]:10,.0f} {ours[1]:10,.0f} {ours[2]:10.3f} {beats:20} {beaten:8}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--seconds", type=float, default=180)
    parser.add_argument("--out", type=Path, default=Path("results/d_town"))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--start", type=Path, help="an earlier result of this benchmark")
    parser.add_argument("--front", action="store_true", help="cost, CO2 and water age")
    parser.add_argument("--guidolin", action="store_true", help="score their design")
    given = parser.parse_args()
    folder = given.data / "dtown" if (given.data / "dtown").is_dir() else given.data
    if not (folder / "problem.json").is_file():
        parser.error(f"{given.data} has no dtown/problem.json.")
    rules = json.loads((folder / "problem.json").read_text("utf-8"))
    if given.guidolin:
        return 0 if show_guidolin(folder, rules) else 1

    with tempfile.TemporaryDirectory() as scratch:
        spec = study(folder, Path(scratch)) | {"seed": given.seed, "workers": given.workers}
        if given.start:
            spec["start"] = str(given.start.resolve())
        seconds = given.seconds
        if given.front:
            # Hydraulics before water age: the fast engine finds the front of cost and CO2 first.
            first, seconds = Path(scratch, "first"), _WORK_OF_THE_AGE * seconds
            two = {"objectives": objectives(rules)[:2], "front_size": 4}
            run(spec | two | {"budget": {"seconds": given.seconds - seconds}}, out=first)
            spec |= {"objectives": objectives(rules), "front_size": 4, "start": str(first)}
        result = run(spec | {"budget": {"seconds": seconds}}, out=given.out)
    print(result)
    if not result.feasible:
        return 3
    if given.front:
        show_front(folder, result)
    report = audit(given.out / "network.inp", folder)
    print(report)
    return 1 if report.breaches else 0


if __name__ == "__main__":
    sys.exit(main())
