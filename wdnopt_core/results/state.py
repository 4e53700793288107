"""The hydraulic state of one design, as map layers and as tables of nodes and links."""

from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.model.description import Description, Layer, Sheet
from wdnopt_core.model.network import LinkKind, Network, NodeKind
from wdnopt_core.model.units import Dimension


def map_layers(design: Batch) -> Description:
    if design.solved is None:
        return Description()
    links = design.network.links
    built = (design.is_open[0] | ~links.is_pipe) & (links.kind != LinkKind.PUMP)
    diameter = _layer(np.where(built, design.diameter[0], np.nan), "diameter", 6)
    if not design.solved.converged[0]:
        return Description(link_layers={"diameter": diameter})
    nodes = {"pressure": _layer(design.pressure[0].min(axis=0), "pressure", 3)}
    if design.solved.water_age is not None:
        nodes["water_age"] = _layer(design.water_age[0].max(axis=0), "time", 0)
    return Description(
        node_layers=nodes,
        link_layers={
            "diameter": diameter,
            "velocity": _layer(design.velocity[0].max(axis=0), "velocity", 3),
        },
    )


def _layer(values: Floats, dimension: Dimension, decimals: int) -> Layer:
    return Layer(dimension=dimension, values=values.round(decimals).tolist())


def state_tables(design: Batch, described: Description, given: Network) -> Description:
    """The tables `nodes` and `pipes`, unless the problem has its own of those names."""
    if design.solved is None or not design.solved.converged[0]:
        return Description()
    tables = {"nodes": _nodes(design, given), "pipes": _links(design, given)}
    return Description(
        tables={name: tables[name] for name in tables if name not in described.tables}
    )


def _governing(design: Batch, steps: Iterable[int]) -> dict[str, list[str]]:
    names = [design.step_name(step) for step in range(design.hydraulics.time.shape[1])]
    return {"governing_case": [names[step] for step in steps]} if len(names) > 1 else {}


def _nodes(design: Batch, given: Network) -> Sheet:
    """Each node when its pressure is least. Tanks that were not built are left out."""
    nodes, solved, pressure = design.network.nodes, design.hydraulics, design.pressure[0]
    worst = (pressure.argmin(axis=0), np.arange(len(nodes)))
    columns: dict[str, Iterable[Any]] = {
        "id": nodes.ids,
        "kind": [NodeKind(kind).name.lower() for kind in nodes.kind],
        "elevation": nodes.elevation,
        "demand": solved.demand[0][worst],
        "head": solved.head[0][worst],
        "pressure": pressure[worst],
        **_governing(design, worst[0]),
    }
    if len(pressure) > 1:
        columns["max_pressure"] = pressure.max(axis=0)
    links, is_open = design.network.links, design.is_open[0]
    exists = np.isin(np.arange(len(nodes)), [links.start[is_open], links.end[is_open]])
    exists |= [name in given.nodes for name in nodes.ids]
    columns = {name: compress(values, exists) for name, values in columns.items()}
    return Sheet.of(
        "Nodes", columns,
        elevation="length", demand="flow", head="length",
        pressure="pressure", max_pressure="pressure",
    )  # fmt: skip


def _links(design: Batch, given: Network) -> Sheet:
    """Each link when its flow is greatest. Duplicates that were not built are left out."""
    network, flow = design.network, design.hydraulics.flow[0]
    links, is_pump = network.links, network.links.kind == LinkKind.PUMP
    worst = (np.abs(flow).argmax(axis=0), np.arange(len(links)))
    columns: dict[str, Iterable[Any]] = {
        "id": links.ids,
        "kind": [LinkKind(kind).name.lower() for kind in links.kind],
        "from": [network.nodes.ids[node] for node in links.start],
        "to": [network.nodes.ids[node] for node in links.end],
        "status": np.where(design.is_open[0] | (flow[worst] != 0), "open", "closed"),
        "length": np.where(links.is_pipe, links.length, np.nan),
        "diameter": np.where(is_pump, np.nan, design.diameter[0]),
        "roughness": np.where(links.is_pipe, design.roughness[0], np.nan),
        "flow": flow[worst],
        "velocity": np.where(is_pump, np.nan, design.velocity[0][worst]),
        "unit_head_loss": np.where(links.is_pipe, design.unit_head_loss[0][worst], np.nan),
        **_governing(design, worst[0]),
    }
    dimensions: dict[str, Dimension] = {
        "length": "length", "diameter": "diameter", "flow": "flow",
        "velocity": "velocity", "unit_head_loss": "gradient",
    }  # fmt: skip
    if network.head_loss.formula == "darcy_weisbach":
        dimensions["roughness"] = "diameter"
    exists = design.is_open[0] | [name in given.links for name in links.ids]
    columns = {name: compress(values, exists) for name, values in columns.items()}
    return Sheet.of("Pipes, pumps and valves", columns, **dimensions)
