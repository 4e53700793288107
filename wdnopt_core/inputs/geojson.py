"""GeoJSON as a table: a row for each feature, with its properties and its geometry as WKT."""

import json
import re
from typing import Any

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.errors import InputError


def features(text: str, name: str) -> list[dict[str, Any]]:
    try:
        given = json.loads(text)
        return [_row(each) for each in given.get("features", [given])]
    except (ValueError, RecursionError, AttributeError, KeyError, IndexError, TypeError):
        message = "this is not GeoJSON with points or single lines. Export the layer again."
        raise InputError(message, file=name) from None


def _row(feature: dict[str, Any]) -> dict[str, Any]:
    row = {"id": feature["id"]} if "id" in feature else {}
    row |= feature.get("properties") or {}
    if geometry := feature["geometry"]:
        kind, points = geometry["type"], geometry["coordinates"]
        if kind.startswith("Multi"):
            kind, (points,) = kind.removeprefix("Multi"), points
        points = {"Point": [points], "LineString": points}[kind]
        pairs = ", ".join(f"{float(point[0])!r} {float(point[1])!r}" for point in points)
        row["wkt"] = f"{kind.upper()} ({pairs})"
    return row


def points_of(wkt: str) -> Floats | None:
    """Shape (points, 2); or None, if the text is not one point or one line."""
    match = re.fullmatch(r"(?:MULTI)?(?:POINT|LINESTRING)[ ZM]*\(+([^()]+)\)+", wkt.upper())
    pairs = match[1].split(",") if match else []
    try:
        points = np.array([pair.split()[:2] for pair in pairs], float)
    except ValueError:
        return None
    return points if points.shape[1:] == (2,) and np.isfinite(points).all() else None
