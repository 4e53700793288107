"""The tables, map layers and charts of a design."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from wdnopt_core import (
    DAY,
    Batch,
    Caution,
    Description,
    Figure,
    Floats,
    Layer,
    Network,
    Sheet,
    Timeline,
    clock,
)
from wdnopt_pressure.design.readings import ValveReadings
from wdnopt_pressure.design.valves import Valve, valve_id
from wdnopt_pressure.design.variables import Design, Variables
from wdnopt_pressure.mean_pressure import length_shares
from wdnopt_pressure.reporting.cautions import valve_cautions
from wdnopt_pressure.reporting.zones import Zones


def devices(design: Design, network: Network) -> Description:
    marks = {valve.link: "new PRV" if valve.is_new else "reset PRV" for valve in design.valves}
    marks |= dict.fromkeys(design.closed, "valve")
    new = sum(valve.is_new for valve in design.valves)
    counts = {"New valves": new, "Valves reset": len(design.valves) - new}
    counts["Pipes closed"] = len(design.closed)
    return Description(
        figures=[Figure(label=label, value=count) for label, count in counts.items() if count],
        link_layers={"device": Layer(values=[marks.get(name) for name in network.links.ids])},
    )


def settings(variables: Variables, design: Design, given: Network) -> Description:
    """A row for each clock time at which a setting changes."""
    tables = {}
    if design.valves:
        by_period, clocks = variables.by_period(design), variables.timetable.clocks
        changes = np.flatnonzero((by_period != np.roll(by_period, 1, axis=1)).any(axis=0))
        rows = changes[np.argsort(clocks[changes])] if len(changes) else np.zeros(1, np.intp)
        names = [f"setting {valve_id(valve, given)}" for valve in design.valves]
        columns: dict[str, Any] = {"from": [clock(t) for t in clocks[rows] * bool(len(changes))]}
        columns |= zip(names, by_period[:, rows], strict=True)
        dimensions: dict[str, Any] = dict.fromkeys(names, "pressure")
        tables["valve_settings"] = Sheet.of("Settings by clock time", columns, **dimensions)
    if design.closed:
        diameters = given.links.diameter[given.links.indices(design.closed)]
        columns = {"id": design.closed, "diameter": diameters}
        tables["closed_pipes"] = Sheet.of("Pipes to close", columns, diameter="diameter")
    return Description(tables=tables)


def valves_at_work(
    design: Design, batch: Batch, before: Batch | None, given: Network, most_drop: float
) -> Description:
    if not design.valves:
        return Description()
    network, ids = batch.network, batch.network.nodes.ids
    gauges = ValveReadings(design.valves, given, network)
    flow, outlet, drop = (each[0].T for each in gauges.read(batch.hydraulics))
    zones, diameter = Zones.of(batch, gauges, given), network.links.diameter[gauges.link]
    names = [valve_id(valve, given) for valve in design.valves]
    critical = {name: n for name, n in zip(names, zones.critical, strict=True) if n >= 0}
    columns: dict[str, Any] = {
        "id": names,
        "in_pipe": [valve.link if valve.is_new else None for valve in design.valves],
        "feeds": [valve.outlet for valve in design.valves],
        "diameter": diameter,
        "least_flow": flow.min(axis=1).clip(min=0).round(7),
        "greatest_flow": flow.max(axis=1).clip(min=0).round(7),
        "greatest_drop": drop.max(axis=1).clip(min=0).round(3),
        "junctions": [int((zones.valve == number).sum()) for number in range(len(names))],
        "critical_node": [ids[node] if node >= 0 else None for node in zones.critical],
        "critical_pressure": np.where(zones.critical >= 0, zones.lowest[zones.critical], np.nan),
    }
    if any(costs := [valve.cost for valve in design.valves]):
        columns["cost"] = costs
    sheet = Sheet.of(
        "Valves and their zones", columns, ["cost"] * any(costs),
        diameter="diameter", least_flow="flow", greatest_flow="flow",
        greatest_drop="pressure", critical_pressure="pressure",
    )  # fmt: skip
    zone = [names[number] if number >= 0 else None for number in zones.valve]
    by_link = [
        zone[start] if zone[start] == zone[end] else None
        for start, end in zip(network.links.start, network.links.end, strict=True)
    ]
    marks = dict.fromkeys(critical.values(), "critical node")
    pressures = {f"{ids[n]} ({name})": batch.pressure[0, :, n] for name, n in critical.items()}
    by_valve = dict(zip(names, outlet, strict=True))
    return Description(
        tables={"valves": sheet},
        node_layers={
            "zone": Layer(values=zone),
            "device": Layer(values=[marks.get(node) for node in range(len(ids))]),
        },
        link_layers={"zone": Layer(values=by_link)},
        timelines=[
            *_timeline("Pressure at each valve's outlet", batch, by_valve),
            *_timeline("Pressure at the critical nodes", batch, pressures),
        ],
        cautions=_new_cautions(design, batch, before, given, most_drop),
    )


def _new_cautions(
    design: Design, batch: Batch, before: Batch | None, given: Network, most_drop: float
) -> list[Caution]:
    """A valve of the file gets none of a kind that it has with no works too."""

    def of(run: Batch, valves: Sequence[Valve]) -> Iterator[tuple[Valve, Caution]]:
        readings = ValveReadings(valves, given, run.network)
        by_valve = zip(*(each[0].T for each in readings.read(run.hydraulics)), strict=True)
        for valve, link, own in zip(valves, readings.link, by_valve, strict=True):
            name, size = valve_id(valve, given), run.network.links.diameter[link]
            yield from ((valve, c) for c in valve_cautions(run, name, size, own, most_drop))

    old = [valve for valve in design.valves if not valve.is_new]
    known = {(valve, caution.kind) for valve, caution in of(before, old)} if before else set()
    return [
        caution for valve, caution in of(batch, design.valves) if (valve, caution.kind) not in known
    ]


def before_and_after(given: Network, before: Batch, after: Batch) -> Description:
    """The mean pressure and the lowest at a consumer, through the period."""
    served = given.has_demand if given.has_demand.any() else given.nodes.is_junction
    times, shares = after.hydraulics.time[0], length_shares(given)
    series, rows = dict[str, Floats](), []
    for label, batch in (("before", before), ("after", after)):
        pressure = batch.pressure[0][:, batch.network.nodes.indices(given.nodes.ids)]
        mean, lowest = pressure @ shares, pressure[:, served].min(axis=1)
        rows.append((batch.hydraulics.mean(mean[None])[0], lowest.min(), pressure[:, served].max()))
        steps = np.searchsorted(batch.hydraulics.time[0], times, side="right") - 1
        series |= {f"mean, {label}": mean[steps], f"lowest, {label}": lowest[steps]}
    names = ("mean_pressure", "min_pressure", "max_pressure")
    columns = {"state": ["before", "after"], **dict(zip(names, np.transpose(rows), strict=True))}
    dimensions: dict[str, Any] = dict.fromkeys(names, "pressure")
    return Description(
        tables={"pressure": Sheet.of("Pressure before and after", columns, **dimensions)},
        timelines=_timeline("Pressure before and after", after, series),
    )


def _timeline(title: str, batch: Batch, series: dict[str, Floats]) -> list[Timeline]:
    if not (batch.task.loading.extended and series):
        return []
    times = batch.hydraulics.time[0] + batch.network.times.clock_start % DAY
    shown = {name: values.round(3).tolist() for name, values in series.items()}
    return [
        Timeline(
            title=title, style="steps", times=times.tolist(), series=shown, dimension="pressure"
        )
    ]
