"""The map as GeoJSON: a point for each node and a line for each link."""

import json
from pathlib import Path
from typing import Any

from wdnopt_core import Layer, Map, Result, Sheet, Solution, Units, in_units
from wdnopt_report.atlas import Atlas, absent_links, absent_nodes
from wdnopt_report.geometry import Geometry

Columns = dict[str, list[Any]]

_TABLES_OF_DEVICES = ("valves", "devices")


def write_geojson(result: Result, network: Map, path: Path, epsg: int | None) -> None:
    geometry, atlas = Geometry.of(network), Atlas(result, network)
    schematic = geometry.schematic.tolist()
    nodes: Columns = {"id": network.node_ids, "kind": network.node_kinds, "schematic": schematic}
    links: Columns = {
        "id": network.link_ids,
        "kind": network.link_kinds,
        "from": [network.node_ids[start] for start, _ in network.ends],
        "to": [network.node_ids[end] for _, end in network.ends],
        "schematic": [schematic[start] or schematic[end] for start, end in network.ends],
    }
    best = result.best if result.solutions else None
    for prefix, solution in (("", best), ("before_", result.baseline)):
        if solution is not None:
            nodes = nodes | _findings(atlas, solution, "node", prefix)
            links = links | _findings(atlas, solution, "link", prefix)

    if best is not None and (costs := _costs(network, best)):
        nodes["cost"] = [costs.get(("node", name)) for name in network.node_ids]
        links["cost"] = [costs.get(("link", name)) for name in network.link_ids]

    absent = absent_links(network, best) if best else set(network.added_links)
    lines = _features("LineString", geometry.with_duplicates(network.added_links).courses(), links)
    points, unbuilt = _features("Point", geometry.xy.tolist(), nodes), absent_nodes(network, absent)
    features = [point for node, point in enumerate(points) if node not in unbuilt]
    features += [line for link, line in enumerate(lines) if link not in absent]
    collection: dict[str, Any] = {"type": "FeatureCollection"}
    if epsg is not None and not geometry.schematic.all():
        collection["crs"] = {
            "type": "name",
            "properties": {"name": f"urn:ogc:def:crs:EPSG::{epsg}"},
        }
    text = json.dumps(collection | {"features": features}, ensure_ascii=False, allow_nan=False)
    path.write_text(text, "utf-8", errors="replace")


def _costs(network: Map, solution: Solution) -> dict[tuple[str, str], Any]:
    """By element, the cost of its work. That of a duplicate goes to the pipe that is laid."""
    ends = dict(zip(network.link_ids, network.ends, strict=True))
    laid = {ends[pipe.id]: pipe.id for pipe in solution.edits.new_pipes if pipe.id in ends}
    costs = {}
    for title, sheet in solution.details.tables.items():
        columns = {column.name: column.values for column in sheet.columns}
        if "cost" in columns and (title.endswith("works") or title in _TABLES_OF_DEVICES):
            noun = "node" if "tank" in columns else "link"
            for row, name in enumerate(map(str, columns.get("id", sheet.columns[0].values))):
                is_beside = "action" in columns and columns["action"][row] == "duplicate"
                costs[noun, laid.get(ends[name], name) if is_beside else name] = columns["cost"][
                    row
                ]
    return costs


def _findings(atlas: Atlas, solution: Solution, noun: str, prefix: str) -> Columns:
    """Each layer of a design, and whether the element breaks a constraint."""
    layers, ids = (
        (solution.details.node_layers, atlas.network.node_ids)
        if noun == "node"
        else (solution.details.link_layers, atlas.network.link_ids)
    )
    failing = set(atlas.marked(solution, noun)[0])
    columns = _in_units(layers, atlas.result.units)
    columns["fails"] = [number in failing for number in range(len(ids))]
    return {prefix + name: values for name, values in columns.items()}


def _in_units(layers: dict[str, Layer], units: Units) -> Columns:
    values = {name: layer.values for name, layer in layers.items()}
    dimensions = {name: layer.dimension for name, layer in layers.items() if layer.dimension}
    return in_units(Sheet.of("", values, **dimensions), units)


def _features(kind: str, shapes: list[Any], columns: Columns) -> list[dict[str, Any]]:
    return [
        {
            "type": "Feature",
            "geometry": {"type": kind, "coordinates": shape},
            "properties": dict(zip(columns, row, strict=True)),
        }
        for shape, *row in zip(shapes, *columns.values(), strict=True)
    ]
