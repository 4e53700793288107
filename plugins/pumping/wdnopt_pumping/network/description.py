"""What the result shows of a schedule: its tables, and its charts beside today's."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from wdnopt_core import (
    Batch,
    Control,
    Description,
    Dimension,
    EnergyBill,
    Figure,
    Network,
    Sheet,
    Site,
    Timeline,
    clock,
    listing,
)
from wdnopt_pumping.charts import FIRST_DAY
from wdnopt_pumping.network import timelines
from wdnopt_pumping.network.accounts import Accounts
from wdnopt_pumping.network.alarms import Alarms
from wdnopt_pumping.network.options import ScheduleOptions
from wdnopt_pumping.network.stored_water import worth_of_extra_water
from wdnopt_pumping.network.switches import Switch
from wdnopt_pumping.runs import Runs
from wdnopt_pumping.sources import OperatingCost, describe_sources
from wdnopt_pumping.timetable import Timetable

_BASELINE_WORDS = {"today": "today", "no_works": "with no works"}
"""How the titles of a baseline's charts end."""


class Setting(NamedTuple):
    """What a description needs to know of the study."""

    site: Site
    options: ScheduleOptions
    alarms: Alarms
    day: date | None
    """On which the run begins."""


def baselines_of(site: Site, before: Batch | None) -> dict[str, Batch]:
    """The run of "today"; and that of "no_works", in a study with growth or an outage."""
    if not site.baseline.has_growth:
        return {} if before is None else {"today": before}
    today = site.baseline.today
    baselines = {} if today.hydraulics.failed[0] else {"today": today}
    return baselines if before is None else baselines | {"no_works": before}


def describe(
    setting: Setting,
    timetable: Timetable,
    decisions: Mapping[str, Any],
    switches: Mapping[str, Sequence[Switch]],
    design: Batch,
    baselines: Mapping[str, Batch],
) -> Description:
    """For one period, from the tanks' first levels."""
    table, network = timetable.tables(design.choices[0]), design.network
    tables = {"schedule": timetable.sheet(table)} if timetable.pumps else {}
    if triggers := {pump: each for pump, each in decisions.items() if pump not in timetable.pumps}:
        tables["triggers"] = _triggers(triggers)
    described = Description(tables=tables) | followers(switches)
    if design.hydraulics.converged[0]:
        before = baselines.get("no_works" if setting.site.baseline.has_growth else "today")
        if before is not None and network.tanks and EnergyBill(design).cost.any():
            note = (
                f"The saving compares {network.units.show(timetable.end, 'time')} of this plan and "
                "of the file's controls, from the same tank levels. It may not last: for the "
                "saving week after week, use `settled: true`."
            )
            described |= Description(figures=[_fair_saving(design, before)], notes=[note])
        is_timetabled = all(network.links.ids[p.link] in timetable.pumps for p in network.pumps)
        runs = (
            timetable.timeline("Pumps", table)
            if is_timetabled
            else timelines.running("Pumps", design)
        )
        described |= simulated(setting, design, baselines, runs)
    released = {each.link for own in switches.values() for each in own}
    return described | replaced(setting.site.network, released)


def followers(switches: Mapping[str, Sequence[Switch]]) -> Description:
    rows = [(s.link, pump, s.while_running) for pump, own in switches.items() for s in own[1:]]
    if not rows:
        return Description()
    columns = dict(zip(("link", "pump", "while_it_runs"), zip(*rows, strict=True), strict=True))
    return Description(tables={"followers": Sheet.of("Links that move with a pump", columns)})


def simulated(
    setting: Setting, design: Batch, baselines: Mapping[str, Batch], runs: Timeline
) -> Description:
    """What the pumps, tanks and sources do in a run that has solved."""
    accounts = Accounts.of(design)
    tables = {"pumps": _pumps(design, accounts, baselines)}
    figures = [
        Figure(label="Energy a day", value=accounts.energy.sum(), dimension="energy"),
        Figure(label="Peak power", value=accounts.peak, dimension="power"),
    ]
    if charge := accounts.demand_charge:
        figures.append(Figure(label="Demand charge", value=charge, dimension="money", unit="a day"))
    if setting.day is not None:
        figures.append(Figure(label=FIRST_DAY, value=f"{setting.day:%A} {setting.day}"))
    charts = [*timelines.tariff(design), runs, *timelines.levels("Tank levels", design)]
    for name, run in baselines.items():
        words = _BASELINE_WORDS[name]
        charts += [
            timelines.running(f"Pumps {words}", run),
            *timelines.levels(f"Tank levels {words}", run),
        ]
    if design.network.tanks:
        tables["tanks"] = _tanks(design, baselines, setting.alarms)
    are_priced = any(
        isinstance(each, OperatingCost) and each.source_prices for each in setting.site.objectives
    )
    sources = describe_sources(
        design, baselines, are_free=setting.options.free_sources or are_priced
    )
    return Description(figures=figures, tables=tables, timelines=charts) | sources


def _fair_saving(design: Batch, before: Batch) -> Figure:
    saving = EnergyBill(before).total[0] - EnergyBill(design).total[0]
    saving += worth_of_extra_water(design, before)
    label = "Saving" if saving >= 0 else "Extra cost"
    return Figure(
        label=f"{label}, counting the water in the tanks",
        value=abs(saving),
        dimension="money",
        unit="a day",
        is_saving=saving >= 0,
    )


def replaced(given: Network, pumps: set[str]) -> Description:
    """Whatever drove the decided pumps in the user's file."""
    rows = [(c.link, "control", _control(c, given)) for c in given.controls if c.link in pumps]
    for rule in given.rules:
        rest = [link for link in rule.links if link not in pumps]
        kept = f" (it still acts on {listing(rest)})" if rest else ""
        rows += [(link, "rule", rule.id + kept) for link in rule.links if link in pumps]
    for pump in given.pumps:
        if pump.speed_pattern >= 0 and given.links.ids[pump.link] in pumps:
            pattern = given.pattern_ids[pump.speed_pattern]
            rows.append((given.links.ids[pump.link], "speed pattern", pattern))
    if not rows:
        return Description()
    columns = dict(zip(("pump", "kind", "what"), zip(*rows, strict=True), strict=True))
    kinds = Counter(columns["kind"])
    counts = listing(f"{count} {kind}{'s' * (count > 1)}" for kind, count in kinds.items())
    return Description(
        tables={"replaced": Sheet.of("Replaced in the file", columns)},
        notes=[f"The schedule replaces {counts} of the file's, listed in the table `replaced`."],
    )


def _control(control: Control, network: Network) -> str:
    action = "on" if control.is_open else "off"
    if control.is_open and control.setting not in (None, 1):
        action = f"speed {control.setting:g}"
    if control.node is None:
        return f"{action} at {control.when} {clock(control.threshold)}"
    is_junction = network.nodes.is_junction[network.nodes.index(control.node)]
    level = network.units.show(control.threshold, "pressure" if is_junction else "length")
    return f"{action} when {control.node} is {control.when} {level}"


def _triggers(triggers: Mapping[str, Mapping[str, Any]]) -> Sheet:
    rows = [
        {"pump": pump, "period": period, **trigger, **levels}
        for pump, trigger in triggers.items()
        for period, levels in trigger.get("periods", {"always": {}}).items()
    ]
    keys = ["pump", "tank", "start_below", "stop_above", "speed"]
    if any("periods" in trigger for trigger in triggers.values()):
        keys.insert(2, "period")
    columns = {key: [row[key] for row in rows] for key in keys}
    return Sheet.of("Trigger levels", columns, start_below="length", stop_above="length")


def _pumps(design: Batch, accounts: Accounts, baselines: Mapping[str, Batch]) -> Sheet:
    runs = Runs.simulated(design, np.array([pump.link for pump in design.network.pumps]))
    columns: dict[str, Any] = {
        "starts": runs.starts(around_the_clock=True)[0],
        "running": accounts.running,
        "volume": accounts.volume,
        "energy": accounts.energy,
        "cost": accounts.cost,
    }
    for name, run in baselines.items():
        pumps = (run.network.links.ids[pump.link] for pump in run.network.pumps)
        costs = dict(zip(pumps, Accounts.of(run).cost, strict=True))
        columns[f"cost_{name}"] = [costs.get(pump, 0.0) for pump in runs.pumps]
    return Sheet.of(
        "Pumps, a day",
        {"pump": runs.pumps} | columns,
        columns,
        running="time",
        volume="volume",
        energy="energy",
    )


def _tanks(design: Batch, baselines: Mapping[str, Batch], alarms: Alarms) -> Sheet:
    by_tank = timelines.tank_levels(design)
    levels = np.array(list(by_tank.values()))
    columns: dict[str, Any] = {
        "start": levels[:, 0],
        "lowest": levels.min(axis=1),
        "highest": levels.max(axis=1),
        "end": levels[:, -1],
    }
    for name, run in baselines.items():
        ends = {tank: level[-1] for tank, level in timelines.tank_levels(run).items()}
        columns[f"end_{name}"] = [ends.get(tank) for tank in by_tank]
    columns["floor"], columns["top"] = (
        design.tank_values("min_level")[0],
        design.tank_values("max_level")[0],
    )
    for name, by_id in ("low_alarm", alarms.low), ("high_alarm", alarms.high):
        if by_id:
            columns[name] = [by_id.get(tank) for tank in by_tank]
    lengths: dict[str, Dimension] = dict.fromkeys(columns, "length")
    return Sheet.of("Tank levels", {"tank": list(by_tank)} | columns, (), **lengths)
