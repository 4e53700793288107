"""A D-Town design costed and checked from its file, in plain EPANET and with nothing of wdnopt.

python benchmarks/d_town_audit.py NETWORK.inp DATA/dtown
"""

import json
import math
import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import epanet
import numpy as np

_HOUR = 3600
_DEMAND, _PRESSURE, _AGE = 9, 11, 12
_STATUS, _SETTING, _POWER = 11, 12, 13
_STATIONS = ((1, 2, 3), (4, 5), (6, 7), (8, 9), (10, 11))
_NOISE = 1e-3

Sections = dict[str, dict[str, list[list[str]]]]
"""By section and first word: the rest of each line."""


@dataclass
class Report:
    costs: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    carbon: float = 0.0
    water_age: float = 0.0
    breaches: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        rows = [*self.costs.items(), ("cost", sum(self.costs.values())), ("CO2", self.carbon)]
        lines = ["From the exported file:", *(f"  {name:16}{value:12,.0f}" for name, value in rows)]
        lines.append(f"  {'water age':16}{self.water_age:12.3f}")
        return "\n".join(lines + (self.breaches[:10] or ["It keeps every rule."]))


def audit(path: Path, folder: Path) -> Report:
    rules, report = json.loads((folder / "problem.json").read_text("utf-8")), Report()
    design, given = _sections(path), _sections(folder / "d-town.inp")
    fed = {row[0] for row in design["TAGS"]["LINK"] if row[1] == "generator"}
    _price_pipes(design, given, rules, report)
    _price_tanks(design, given, rules, report)
    _price_pumps(design, given, fed, rules, report)
    engine = _Engine(path, design, rules)
    engine.check_week(report)
    for hour in range(168):
        engine.check_power_cut(hour, fed, report)
    engine.call("deleteproject")
    return report


def _sections(path: Path) -> Sections:
    sections: Sections = defaultdict(lambda: defaultdict(list))
    name = ""
    for line in path.read_text("latin-1").splitlines():
        if words := line.partition(";")[0].split():
            if words[0].startswith("["):
                name = words[0].strip("[]").upper()
            else:
                sections[name][words[0]].append(words[1:])
    return sections


def _status(design: Sections, link: str) -> str:
    rows = design["STATUS"].get(link) or design["PIPES"].get(link) or [[""]]
    return rows[-1][-1].upper()


def _price_pipes(design: Sections, given: Sections, rules: dict[str, Any], report: Report) -> None:
    sizes = {pipe["diameter_mm"]: pipe for pipe in rules["pipes"]}
    old = {name: rows[0] for name, rows in given["PIPES"].items()}
    mains = {(*row[:2], float(row[2])) for name, row in old.items() if name.startswith("P")}
    for name, ((start, end, length, diameter, roughness, *_),) in design["PIPES"].items():
        is_new = name in rules["new_zone_pipes"]
        if name in old and not is_new:
            if design["PIPES"][name][0] != old[name]:
                report.breaches.append(f"pipe {name} is changed")
        elif _status(design, name) == "CLOSED":
            if is_new and name not in rules["one_may_be_omitted"]:
                report.breaches.append(f"pipe {name} is left out")
        else:
            size, kind = sizes[round(float(diameter))], "new" if is_new else "parallel"
            report.costs[f"{kind} pipes"] += size[f"{kind}_per_m"] * float(length)
            report.carbon += size["kgCO2_per_m"] * float(length)
            is_placed = is_new or (start, end, float(length)) in mains
            if float(roughness) != rules["new_pipe_C"] or not is_placed:
                report.breaches.append(f"pipe {name} is not one that may be laid")
    if _status(design, "N15") != "OPEN":
        report.costs["valve"] = sizes[round(float(design["PIPES"]["2"][0][3]))]["prv_N15_cost"]
    for name, (row,) in design["VALVES"].items():
        if row[3] == "PRV" and float(row[4]) > rules["max_prv_setting_m"]:
            report.breaches.append(f"valve {name} is set too high")


def _price_tanks(design: Sections, given: Sections, rules: dict[str, Any], report: Report) -> None:
    for name, (row,) in design["TANKS"].items():
        (_, first, _, depth, diameter), old = map(float, row[:5]), float(given["TANKS"][name][0][4])
        if added := round(math.pi / 4 * (diameter**2 - old**2) * depth):
            report.costs["tanks"] += rules["tanks_m3_to_cost"][str(added)]
        if abs(first - rules["initial_tank_fraction"] * depth) > _NOISE:
            report.breaches.append(f"tank {name} does not start half full")


def _price_pumps(
    design: Sections, given: Sections, fed: set[str], rules: dict[str, Any], report: Report
) -> None:
    inlets = [{given["PUMPS"][f"PU{n}"][0][0] for n in own} for own in _STATIONS]
    rows = [row for key, each in design["ENERGY"].items() if key.upper() == "PUMP" for row in each]
    new = {row[0] for row in rows if row[1].upper().startswith("EFF")}
    load: dict[int, float] = defaultdict(float)
    for name, ((inlet, _, _, curve, *_),) in design["PUMPS"].items():
        points = np.array(design["CURVES"][curve], float)
        (model,) = (
            m for m in rules["pump_models"].values() if np.allclose(m["curve_lps_m"], points)
        )
        if name in new or design["PUMPS"][name] != given["PUMPS"].get(name):
            report.costs["pumps"] += model["cost"]
        (station,) = (number for number, own in enumerate(inlets) if inlet in own)
        load[station] += model["rated_kW"] * (name in fed)
    prices = rules["generators_kW_to_cost"]
    for power in filter(None, load.values()):
        report.costs["generators"] += min(c for kw, c in prices.items() if float(kw) >= power)


class _Engine:
    def __init__(self, path: Path, design: Sections, rules: dict[str, Any]) -> None:
        self._rules, self._project = rules, epanet.EN_createproject()[1]
        self.call("open", str(path), os.devnull, "")
        self._nodes = [self.call("getnodeid", n + 1) for n in range(self.call("getcount", 0))]
        self._pumps = {name: self.call("getlinkindex", name) for name in design["PUMPS"]}
        self._tanks = [self._nodes.index(name) for name in design["TANKS"]]
        demands = {name: float(row[0][1]) for name, row in design["JUNCTIONS"].items()}
        least = rules["min_pressure_m"]
        self._least = np.array(
            [
                least["demand" if demands[name] else "other"] if name in demands else -np.inf
                for name in self._nodes
            ]
        )
        links = set(self._pumps.values())
        controls, ruled = (range(1, self.call("getcount", kind) + 1) for kind in (5, 6))
        self._orders = [("control", n) for n in controls if self.call("getcontrol", n)[1] in links]
        self._orders += [("rule", n) for n in ruled if self.call("getthenaction", n, 1)[0] in links]

    def call(self, name: str, *arguments: Any) -> Any:
        code, *values = getattr(epanet, f"EN_{name}")(self._project, *arguments)
        if code > 100:
            raise RuntimeError(f"EPANET gives error {code} in {name}")
        return values[0] if len(values) == 1 else values

    def check_week(self, report: Report) -> None:
        rules, levels, energy, drawn, aged = self._rules, [], np.zeros(169), 0.0, 0.0
        self.call("openH")
        self.call("initH", 11)
        step = 1
        while step:
            time = self.call("runH")
            levels.append(self._check_pressures("the week", time, report)[self._tanks])
            power = sum(self.call("getlinkvalue", link, _POWER) for link in self._pumps.values())
            step = self.call("nextH")
            energy[time // _HOUR] += power * step / _HOUR
        self.call("closeH")
        weeks = rules["weeks_per_year"] / rules["peak_factor"]
        report.costs["energy"] = weeks * energy[:168] @ rules["tariff_per_kWh_168h_from_monday"]
        report.carbon += weeks * energy.sum() * rules["kgCO2_per_kWh"]
        is_empty = np.array(levels) < _NOISE
        if (is_empty[1:] & is_empty[:-1]).any():
            report.breaches.append("a tank is at its floor for two steps")
        if (levels[-1] < levels[0] - _NOISE).any():
            report.breaches.append("a tank ends lower than it began")

        for time in self._quality_steps():
            if time % _HOUR == 0:
                demand = self._values(_DEMAND) * np.isfinite(self._least)
                age = self._values(_AGE)
                drawn += demand.sum()
                aged += demand @ (age * (age >= rules["water_age_threshold_h"]))
        report.water_age = aged / drawn

    def check_power_cut(self, hour: int, fed: set[str], report: Report) -> None:
        """The week is run again up to that hour, and then the power fails."""
        start, end = hour * _HOUR, (hour + self._rules["outage_hours"]) * _HOUR
        self._obey_controls(True)
        self.call("settimeparam", 0, end)
        self.call("openH")
        self.call("initH", 10)
        time = 0
        while time < start:
            time = self.call("runH") + self.call("nextH")
        self._obey_controls(False)
        for name, link in self._pumps.items():
            self.call("setlinkvalue", link, _SETTING, float(name in fed))
            self.call("setlinkvalue", link, _STATUS, float(name in fed))
        while time < end:
            self._check_pressures(f"the cut from hour {hour}", self.call("runH"), report)
            time += self.call("nextH")
        self.call("closeH")

    def _quality_steps(self) -> Iterator[int]:
        self.call("openQ")
        self.call("initQ", 0)
        yield self.call("runQ")
        while self.call("nextQ"):
            yield self.call("runQ")
        self.call("closeQ")

    def _obey_controls(self, obey: bool) -> None:
        for kind, number in self._orders:
            self.call(f"set{kind}enabled", number, int(obey))

    def _values(self, code: int) -> Any:
        return np.array(self.call("getnodevalues", code))

    def _check_pressures(self, where: str, time: int, report: Report) -> Any:
        pressure = self._values(_PRESSURE)
        if pressure[node := (self._least - pressure).argmax()] < self._least[node] - _NOISE:
            name, hours = self._nodes[node], time / _HOUR
            report.breaches.append(
                f"in {where}, {name} has {pressure[node]:.3f} m at {hours:.2f} h"
            )
        return pressure


if __name__ == "__main__":
    print(audit(Path(sys.argv[1]), Path(sys.argv[2])))
