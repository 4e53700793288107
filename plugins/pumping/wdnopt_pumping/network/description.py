"""What the result shows of a schedule: its tables, and its charts beside today's."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from wdnopt_core import (
    Batch,
    Control,
    Description,
    Dimension,
    EnergyBill,
    Figure,
    Floats,
    Network,
    Sheet,
    Timeline,
    clock,
    listing,
)
from wdnopt_pumping.charts import tariff_timeline
from wdnopt_pumping.network.accounts import Accounts
from wdnopt_pumping.network.stored_water import worth_of_extra_water
from wdnopt_pumping.network.switches import Switch
from wdnopt_pumping.runs import Runs
from wdnopt_pumping.timetable import Timetable

_BASELINE_WORDS = {"today": "today", "no_works": "with no works"}
"""How the titles of a baseline's charts end."""


def describe(
    given: Network,
    timetable: Timetable,
    decisions: Mapping[str, Any],
    switches: Mapping[str, Sequence[Switch]],
    design: Batch,
    baselines: Mapping[str, Batch],
) -> Description:
    """`baselines` has the run of "today"; and that of "no_works", in a study with growth."""
    before = baselines.get("no_works", baselines.get("today"))
    described = _replaced(given, {each.link for own in switches.values() for each in own})
    table = timetable.tables(design.choices[0])
    tables = {"schedule": timetable.sheet(table)} if timetable.pumps else {}
    if triggers := {pump: each for pump, each in decisions.items() if pump not in timetable.pumps}:
        tables["triggers"] = _triggers(triggers)
    if rows := [(s.link, pump, s.while_running) for pump, own in switches.items() for s in own[1:]]:
        columns = dict(zip(("link", "pump", "while_it_runs"), zip(*rows, strict=True), strict=True))
        tables["followers"] = Sheet.of("Links that move with a pump", columns)
    if not design.hydraulics.converged[0]:
        return Description(tables=tables) | described

    accounts = Accounts.of(design)
    tables["pumps"] = _pumps(design, accounts, baselines)
    figures = [
        Figure(label="Energy a day", value=accounts.energy.sum(), dimension="energy"),
        Figure(label="Peak power", value=accounts.peak, dimension="power"),
    ]
    if accounts.demand_charge:
        figures.append(
            Figure(
                label="Demand charge", value=accounts.demand_charge, dimension="money", unit="a day"
            )
        )
    if before is not None and design.network.tanks and accounts.cost.any():
        figures.insert(0, _fair_saving(design, before))
    links = design.network.links
    is_timetabled = all(links.ids[pump.link] in timetable.pumps for pump in design.network.pumps)
    runs = timetable.timeline("Pumps", table) if is_timetabled else _running("Pumps", design)
    timelines = [*_tariff(design.network), runs, *_levels("Tank levels", design)]
    for name, run in baselines.items():
        words = _BASELINE_WORDS[name]
        timelines += [_running(f"Pumps {words}", run), *_levels(f"Tank levels {words}", run)]
    if design.network.tanks:
        tables["tanks"] = _tanks(design, baselines)
    return Description(figures=figures, tables=tables, timelines=timelines) | described


def _fair_saving(design: Batch, before: Batch) -> Figure:
    saving = EnergyBill(before).total[0] - EnergyBill(design).total[0]
    saving += worth_of_extra_water(design, before)
    label = "Saving" if saving >= 0 else "Extra cost"
    return Figure(
        label=f"{label}, counting the water in the tanks",
        value=abs(saving),
        dimension="money",
        unit="a day",
    )


def _replaced(given: Network, pumps: set[str]) -> Description:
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


def _tanks(design: Batch, baselines: Mapping[str, Batch]) -> Sheet:
    by_tank = _tank_levels(design)
    levels = np.array(list(by_tank.values()))
    columns: dict[str, Any] = {
        "start": levels[:, 0],
        "lowest": levels.min(axis=1),
        "highest": levels.max(axis=1),
        "end": levels[:, -1],
    }
    for name, run in baselines.items():
        ends = {tank: level[-1] for tank, level in _tank_levels(run).items()}
        columns[f"end_{name}"] = [ends.get(tank) for tank in by_tank]
    lengths: dict[str, Dimension] = dict.fromkeys(columns, "length")
    return Sheet.of("Tank levels", {"tank": list(by_tank)} | columns, (), **lengths)


def _tank_levels(design: Batch) -> dict[str, Floats]:
    network, pressure = design.network, design.pressure[0]
    return {network.nodes.ids[tank.node]: pressure[:, tank.node] for tank in network.tanks}


def _clock_times(design: Batch) -> list[float]:
    return list((design.hydraulics.time[0] + design.network.times.clock_start).tolist())


def _running(title: str, design: Batch) -> Timeline:
    runs = Runs.simulated(design, np.array([pump.link for pump in design.network.pumps]))
    series = dict(zip(runs.pumps, runs.running[0].astype(int).tolist(), strict=True))
    return Timeline(title=title, style="runs", times=_clock_times(design), series=series)


def _levels(title: str, design: Batch) -> Iterator[Timeline]:
    if series := {tank: level.round(4).tolist() for tank, level in _tank_levels(design).items()}:
        times = _clock_times(design)
        yield Timeline(title=title, style="lines", times=times, series=series, dimension="length")


def _tariff(network: Network) -> Iterator[Timeline]:
    times = network.times
    changes = np.arange(
        -times.pattern_start % times.pattern_step, times.duration, times.pattern_step
    )
    starts = np.union1d(0, changes)
    if (prices := EnergyBill.prices(network, starts)).any():
        pumps = (network.links.ids[pump.link] for pump in network.pumps)
        clock_times = (np.append(starts, times.duration) + times.clock_start).tolist()
        by_pump = dict(zip(pumps, prices.T, strict=True))
        yield tariff_timeline("Tariff", clock_times, by_pump, "per kWh")
