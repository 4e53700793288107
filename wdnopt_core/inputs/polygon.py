"""An area of the map, read from GeoJSON."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationInfo
from pydantic_core import CoreSchema, core_schema

from wdnopt_core.arrays import Bools, Floats
from wdnopt_core.errors import InputError
from wdnopt_core.inputs.files import Text, read_bytes

_MOST_MEGABYTES = 50

_Ring = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Polygon:
    """One or more polygons, each an outline and its holes, in the network's own coordinates."""

    parts: tuple[tuple[_Ring, ...], ...]

    def contains(self, xy: Floats) -> Bools:
        inside = np.zeros(len(xy), np.bool_)
        for rings in self.parts:
            inside |= sum(_crossings(ring, xy) for ring in rings) % 2 == 1
        return inside

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> CoreSchema:
        # A result stores the outline itself, so that a resumed run notices a changed file.
        as_geojson = core_schema.plain_serializer_function_ser_schema(
            lambda polygon: {"type": "MultiPolygon", "coordinates": polygon.parts}
        )
        return core_schema.with_info_plain_validator_function(cls._read, serialization=as_geojson)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> dict[str, Any]:
        return {"type": ["string", "object"]}

    @classmethod
    def _read(cls, given: Any, info: ValidationInfo) -> "Polygon":
        if isinstance(given, cls):
            return given
        if isinstance(given, str | Path):
            path = (info.context or {}).get("folder", Path()) / given
            text = Text.decode(read_bytes(path, "polygon", _MOST_MEGABYTES)).content
            try:
                given = json.loads(text)
            except (ValueError, RecursionError) as error:
                message = f"this is not JSON: {error}. Export the area as GeoJSON."
                raise InputError(message, file=str(path)) from None
        try:
            parts = tuple(tuple(map(_ring, rings)) for rings in _polygons(given))
        except (AttributeError, KeyError, IndexError, TypeError, ValueError):
            parts = ()
        if not parts or not all(parts):
            raise ValueError(
                "this holds no polygon. Give GeoJSON with a Polygon or a MultiPolygon, whose rings "
                "each have three points or more."
            )
        return cls(parts)


def _polygons(item: Any) -> list[Any]:
    match item["type"]:
        case "Polygon":
            return [item["coordinates"]]
        case "MultiPolygon":
            return list(item["coordinates"])
        case "Feature":
            return _polygons(item["geometry"]) if item["geometry"] else []
    members = [*item.get("features", ()), *item.get("geometries", ())]
    return [polygon for member in members for polygon in _polygons(member)]


def _ring(points: Any) -> _Ring:
    ring = tuple((float(point[0]), float(point[1])) for point in points)
    if len(ring) < 3 or not np.isfinite(ring).all():
        raise ValueError
    return ring


def _crossings(ring: _Ring, xy: Floats) -> Any:
    """How often a line from each point towards the east crosses the ring."""
    x, y = xy.T
    count = np.zeros(len(xy), np.intp)
    for (x1, y1), (x2, y2) in zip(ring, (*ring[1:], ring[0]), strict=True):
        if y1 != y2:
            count += ((y1 > y) != (y2 > y)) & (x < x1 + (y - y1) * (x2 - x1) / (y2 - y1))
    return count
