"""Second opinions on pumping that share no code with the product, and small cases to try."""

import contextlib
import csv
import itertools
import re
import tempfile
from pathlib import Path

import epanet
import numpy as np
import yaml

from networks import SPECS

HILLSIDE = (SPECS / "networks" / "hillside.inp").read_text()
NIGHT_TARIFF = [{"from": "7:00", "price": 0.2}, {"from": "23:00", "price": 0.05}]


def with_lines(text, **sections):
    """EPANET reads a section that comes twice, and its later lines win."""
    added = "".join(
        f"[{name.upper()}]\n" + "\n".join(rows) + "\n" for name, rows in sections.items()
    )
    return text.replace("[END]", added + "[END]")


def schedule_spec(folder, text=HILLSIDE, constraints=(), **options):
    (folder / "net.inp").write_text(text)
    problem = {"type": "pump_schedule", **options}
    network = str(folder / "net.inp")
    return {"network": network, "problem": problem, "constraints": constraints, "workers": 1}


def energy_report(data):
    """EPANET's own report: each pump's numbers by id, "Demand Charge" and "Total Cost"."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("a.inp").write_bytes(data.encode() if isinstance(data, str) else data)
        _, project = epanet.EN_createproject()
        calls = [("open", "a.inp", "a.rpt", "a.out"), ("setreport", "ENERGY YES"), ("solveH",)]
        for name, *arguments in [*calls, ("saveH",), ("report",), ("close",), ("deleteproject",)]:
            code, *_ = getattr(epanet, f"EN_{name}")(project, *arguments)
            assert code < 100, f"EPANET error {code} in {name}"
        text = Path("a.rpt").read_text().partition("Energy Usage")[2]
    columns = ("usage", "efficiency", "intensity", "mean_kw", "peak_kw", "cost")
    pumps = re.findall(r"^ +(\S+)((?: +-?\d+\.\d+){6})$", text, re.MULTILINE)
    totals = re.findall(r"(Demand Charge|Total Cost): +(\S+)", text)
    report = {name: dict(zip(columns, map(float, row.split()), strict=True)) for name, row in pumps}
    return report | {name: float(value) for name, value in totals}


def three_tanks(loss="5%", step="1 h"):
    spec = yaml.safe_load((SPECS / "three_tanks.yaml").read_text())
    paths = {key: str(SPECS / spec["problem"][key]) for key in ("pumps", "profiles")}
    spec["problem"] |= {"loss": loss, "step": step, **paths}
    return spec | {"budget": {"evaluations": 10}, "workers": 1}


def switched_on(runs, periods):
    """A day's runs in clock time as 0 or 1 for each period."""
    on = [0] * periods
    for run in runs:
        start, stop = (
            (60 * int(hours) + int(minutes)) * periods // 1440
            for hours, minutes in (run[key].split(":") for key in ("start", "stop"))
        )
        on[start : stop or periods] = [1] * ((stop or periods) - start)
    return on


def simulate_three_tanks(decisions, loss, periods):
    """The cost of a schedule, and what it breaks, from Miquelin's description alone."""
    with (SPECS / "tables" / "three_tanks_hours.csv").open() as file:
        hours = list(csv.DictReader(file))
    span = 24 / periods
    on = {pump: switched_on(runs, periods) for pump, runs in decisions.items()}
    volume, most = dict.fromkeys("123", 270.0), {"1": 2000, "2": 1000, "3": 1000}
    cost, broken = 0.0, set()
    for period in range(periods):
        hour = hours[int(period * span)]
        for tank in volume:
            intake = on[f"intake_{tank}"]
            volume[tank] *= (1 - loss) ** span
            volume[tank] += (300 * intake[period] - float(hour["town_m3_per_h"])) * span
            cost += float(hour["intake_cost"]) * span * intake[period]
            if intake[period] and not (period and intake[period - 1]):
                cost += 1
                if not all(intake[period : period + round(2 / span)]):
                    broken.add("min_run")
        for source, target in ("12", "21", "23", "32"):
            if on[f"{source}_to_{target}"][period]:
                volume[source] -= 50 * span
                volume[target] += 50 * span
                cost += span
        if any(not 270 - 1e-6 <= volume[tank] <= most[tank] + 1e-6 for tank in volume):
            broken.add("volume")
    if np.abs(np.array(list(volume.values())) - 270).max() > 67.5 + 1e-6:
        broken.add("end_volume")
    return cost, broken


def spells(on, around_the_clock, before=0):
    """(state, length in steps) of each spell that both begins and ends with a switch."""
    steps = len(on)
    line = [*on, *on] if around_the_clock else on
    previous = on[-1] if around_the_clock else before
    switches = [i for i in range(len(line)) if line[i] != (line[i - 1] if i else previous)]
    pairs = itertools.pairwise(switches)
    return [(line[first], end - first) for first, end in pairs if first < steps]


def count_starts(on, around_the_clock, before=0):
    previous = [on[-1] if around_the_clock else before, *on]
    return sum(now and not was for now, was in zip(on, previous, strict=False))
