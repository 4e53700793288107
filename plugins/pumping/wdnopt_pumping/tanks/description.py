"""What the result shows of a tank system's schedule, beside today's practice."""

from typing import Any

import numpy as np

from wdnopt_core import HOUR, Batch, Description, Dimension, Figure, Floats, Sheet, Timeline
from wdnopt_pumping.charts import tariff_timeline
from wdnopt_pumping.tanks.system import System


def describe(system: System, design: Batch, before: Batch | None) -> Description:
    timetable = system.timetable
    table, volumes = timetable.tables(design.choices[0]), design.facts["volume"][0]
    intake = (table * system.pumps.volume)[system.pumps.source < 0].sum()
    figures = [Figure(label="Intake", value=intake, dimension="volume")]
    if short := system.short_of_pressure(volumes):
        figures.append(Figure(label="Short of pressure", value=short, dimension="volume"))
    timelines = [
        _tariff(system),
        timetable.timeline("Pumps", table),
        _volume_timeline("Tank volumes", system, design),
    ]
    notes = []
    if before is not None:
        today = before.facts["volume"][0]
        short = system.short_of_pressure(today)
        figures.append(Figure(label="Short of pressure today", value=short, dimension="volume"))
        timelines += [
            timetable.timeline("Pumps today", timetable.tables(before.choices[0])),
            _volume_timeline("Tank volumes today", system, before),
        ]
        more = today[:, -1].sum() - volumes[:, -1].sum()
        notes.append(
            f"Today's practice is taken to switch the pumps on tank level. It ends with "
            f"{design.network.units.show(round(abs(more)), 'volume')} "
            f"{'more' if more >= 0 else 'less'} in the tanks than this schedule."
        )
    tables = {
        "schedule": timetable.sheet(table),
        "pumps": _pumps(system, design, before),
        "volumes": _volumes(system, design),
    }
    return Description(figures=figures, tables=tables, timelines=timelines, notes=notes)


def _pumps(system: System, design: Batch, before: Batch | None) -> Sheet:
    timetable = system.timetable
    tables = timetable.tables(design.choices)
    columns: dict[str, Any] = {
        "starts": timetable.runs(tables).starts(around_the_clock=False)[0],
        "running": tables[0].sum(axis=1) * system.step,
        "volume": (tables[0] * system.pumps.volume).sum(axis=1),
        "cost": system.costs(tables)[0],
    }
    if before is not None:
        columns["cost_today"] = system.costs(timetable.tables(before.choices))[0]
    return Sheet.of(
        "Pumps", {"pump": timetable.pumps} | columns, columns, running="time", volume="volume"
    )


def _by_tank(system: System, design: Batch) -> dict[str, list[Any]]:
    volumes: Floats = np.column_stack([system.tanks.initial, design.facts["volume"][0]])
    return dict(zip(system.tanks.ids, volumes.round(6).tolist(), strict=True))


def _volumes(system: System, design: Batch) -> Sheet:
    by_tank = {f"tank_{tank}": values for tank, values in _by_tank(system, design).items()}
    times = {"time": list(map(system.timetable.clock, system.timetable.times))}
    dimensions: dict[str, Dimension] = dict.fromkeys(by_tank, "volume")
    return Sheet.of("Tank volumes", times | by_tank, (), **dimensions)


def _volume_timeline(title: str, system: System, design: Batch) -> Timeline:
    times, series = system.timetable.clock_times, _by_tank(system, design)
    return Timeline(title=title, style="lines", times=times, series=series, dimension="volume")


def _tariff(system: System) -> Timeline:
    """One series for each distinct running cost among the intakes."""
    pumps, timetable = system.pumps, system.timetable
    is_intake = pumps.source < 0
    shown = np.flatnonzero(is_intake if is_intake.any() else ~is_intake)
    costs = {timetable.pumps[i]: pumps.running_cost[i] * HOUR / system.step for i in shown}
    return tariff_timeline("Running cost", timetable.clock_times, costs, "an hour")
