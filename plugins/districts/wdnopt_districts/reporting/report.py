"""A layout in an engineer's terms: the changes to the file, the map and the tables."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from wdnopt_core import (
    DAY,
    Batch,
    Description,
    Dimension,
    Edits,
    Figure,
    Floats,
    Layer,
    PipeEdit,
    Sheet,
)
from wdnopt_districts.graph.areas import NOWHERE
from wdnopt_districts.kernel.layout import EXTRA_INLET, INLET, NO_DEVICE, VALVE, Partition
from wdnopt_districts.limits.inlets import count_inlets, facts_of
from wdnopt_districts.limits.sizes import district_name
from wdnopt_districts.preparation.districting import Districting
from wdnopt_districts.reporting.audit import CLOSED, METER, TRUNK

_DEVICES = {NO_DEVICE: None, VALVE: CLOSED, INLET: METER, EXTRA_INLET: METER}
_ADDED = ("nodes", "length", "demand", "connections", "night_flow")


def edits(districting: Districting, layout: Partition) -> Edits:
    nodes, links = districting.network.nodes, districting.network.links
    on_trunk = districting.areas.on_trunk & (layout.district == NOWHERE)
    node_tags = np.where(on_trunk, TRUNK, _names(layout.district, ""))
    devices = [_DEVICES[device] or "" for device in layout.device.tolist()]
    link_tags = np.where(districting.trunk & (layout.device == NO_DEVICE), TRUNK, devices)
    closed = (links.ids[link] for link in np.flatnonzero(layout.device == VALVE))
    return Edits(
        pipes=dict.fromkeys(closed, PipeEdit(is_open=False)),
        node_tags={i: tag for i, tag in zip(nodes.ids, node_tags.tolist(), strict=True) if tag},
        link_tags={i: tag for i, tag in zip(links.ids, link_tags.tolist(), strict=True) if tag},
    )


def layers(districting: Districting, layout: Partition) -> Description:
    links = districting.network.links
    here, there = layout.district[links.start], layout.district[links.end]
    valves = int((layout.device == VALVE).sum())
    demand = districting.mains.demand
    metered = round(demand[layout.order].sum() / (demand.sum() or 1), 3)
    trunk_length = links.length[districting.trunk & links.is_pipe].sum()
    return Description(
        figures=[
            Figure(label="Districts", value=len(layout.inlet)),
            Figure(label="Meters", value=np.count_nonzero(layout.device) - valves),
            Figure(label="Valves", value=valves),
            Figure(label="Trunk", value=trunk_length, dimension="length"),
            Figure(label="Demand in districts", value=metered, dimension="fraction"),
        ],
        node_layers={"district": Layer(values=_names(layout.district, None))},
        link_layers={
            "district": Layer(values=_names(np.where(here == there, here, NOWHERE), None)),
            "device": Layer(values=[_DEVICES[device] for device in layout.device.tolist()]),
        },
    )


def describe(districting: Districting, design: Batch, before: Batch | None) -> Description:
    layout = districting.whole_layout(design.choices[0])
    facts = facts_of(Partition._make(array[None] for array in layout))
    design = replace(design, designs=replace(design.designs, facts=facts))
    solved = None if design.hydraulics.failed[0] else design
    devices = _devices(districting, layout, solved)
    return Description(
        tables={
            "bill_of_quantities": _quantities(devices),
            "districts": _districts(districting, layout, solved, before),
            "devices": devices,
        }
    )


def _names(districts: Iterable[int], elsewhere: str | None) -> list[Any]:
    return [elsewhere if each == NOWHERE else district_name(each) for each in districts]


def _districts(
    districting: Districting, layout: Partition, design: Batch | None, before: Batch | None
) -> Sheet:
    length, demand, connections = layout.size.T
    columns: dict[str, Iterable[Any]] = {
        "district": _names(range(len(length)), None),
        "nodes": np.bincount(layout.district[layout.order]),
        "length": length,
        "demand": demand,
        **({} if np.isnan(connections).any() else {"connections": connections.round()}),
        "night_flow": _night_flow(districting, layout),
        "main_inlet": [districting.network.links.ids[link] for link in layout.inlet],
    }
    pressures: dict[str, Floats] = {}
    if design is not None:
        columns["inlets"] = count_inlets(design)[0].astype(int)
        pressures |= _pressures(layout, design)
    if before is not None:
        pressures["mean_pressure_before"] = _pressures(layout, before)["mean_pressure"]
    in_metres: dict[str, Dimension] = dict.fromkeys(pressures, "pressure")
    added = [name for name in _ADDED if name in columns]
    return Sheet.of(
        "Districts",
        columns | pressures,
        added,
        length="length",
        demand="flow",
        night_flow="flow",
        **in_metres,
    )


def _night_flow(districting: Districting, layout: Partition) -> Floats:
    """By district: its demand when the whole network's is least, to compare with its meter."""
    network = districting.network
    times = range(0, DAY, network.times.pattern_step)
    night = min((network.demand_at(time).clip(min=0) for time in times), key=np.sum)
    return np.asarray(np.bincount(layout.district[layout.order], night[layout.order]), np.float64)


def _pressures(layout: Partition, batch: Batch) -> dict[str, Floats]:
    """By district, over its nodes and the steps."""
    by_district = layout.order[np.argsort(layout.district[layout.order], kind="stable")]
    counts = np.bincount(layout.district[by_district])
    firsts = np.cumsum(counts) - counts
    pressure = batch.pressure[0][:, by_district]
    mean = np.average(pressure, axis=0, weights=batch.hydraulics.duration[0])
    return {
        "min_pressure": np.minimum.reduceat(pressure.min(axis=0), firsts),
        "mean_pressure": np.add.reduceat(mean, firsts) / counts,
        "max_pressure": np.maximum.reduceat(pressure.max(axis=0), firsts),
    }


def _devices(districting: Districting, layout: Partition, design: Batch | None) -> Sheet:
    """Meters first. `from` is the side that is nearer the trunk."""
    links = districting.network.links
    fitted = np.flatnonzero(layout.device)
    sides = np.sort(
        [layout.district[links.start[fitted]], layout.district[links.end[fitted]]], axis=0
    )
    order = np.lexsort((sides[1], layout.device[fitted] == VALVE))
    fitted, sides = fitted[order], sides[:, order]
    device = layout.device[fitted]
    is_there = (device == VALVE) & districting.mains.has_valve[fitted]
    columns: dict[str, Iterable[Any]] = {
        "id": [links.ids[link] for link in fitted],
        "device": np.where(
            is_there, "existing valve", [_DEVICES[d] or "" for d in device.tolist()]
        ),
        "from": _names(sides[0], TRUNK),
        "to": _names(sides[1], TRUNK),
        "diameter": links.diameter[fitted],
        "device_size": districting.prices.size[fitted],
        "cost": districting.prices.cost[fitted, device],
    }
    if design is not None:
        columns["max_flow"] = np.abs(design.hydraulics.flow[0][:, fitted]).max(axis=0)
    return Sheet.of(
        "Meters and valves",
        columns,
        totals=["cost"],
        cost="money",
        diameter="diameter",
        device_size="diameter",
        max_flow="flow",
    )


def _quantities(devices: Sheet) -> Sheet:
    counts = Counter(zip(devices["device"], devices["device_size"], devices["cost"], strict=True))
    items = sorted(counts)
    columns = dict(zip(("device", "size", "unit_cost"), zip(*items, strict=True), strict=True))
    columns["count"] = tuple(counts[item] for item in items)
    columns["cost"] = tuple(counts[item] * item[-1] for item in items)
    return Sheet.of(
        "Bill of quantities",
        columns,
        totals=["count", "cost"],
        size="diameter",
        unit_cost="money",
        cost="money",
    )
