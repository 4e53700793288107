"""The works of a design in words, by element, so that designs can be laid side by side."""

from collections.abc import Mapping

from wdnopt_core.model.description import Column, Description
from wdnopt_core.model.units import Units

_TABLES = ("works", "tank_works", "pump_works", "valves", "devices")
_SHOWN = ("action", "device", "model", "volume", "diameter", "floor", "year", "future")


def works_in_words(details: Description, units: Units) -> dict[str, str]:
    """Such as `{"P-12": "upsize, 300 mm"}`."""
    works = {}
    for sheet in (details.tables[name] for name in _TABLES if name in details.tables):
        columns = {column.name: column for column in sheet.columns}
        shown = [columns[name] for name in _SHOWN if name in columns]
        for row, element in enumerate(columns.get("id", sheet.columns[0]).values):
            cells = (_cell(column, row, units) for column in shown)
            works[str(element)] = ", ".join(filter(None, cells))
    return works


def _cell(column: Column, row: int, units: Units) -> str:
    value = column.values[row]
    if value is None or isinstance(value, str):
        return value or ""
    text = units.show(value, column.dimension)
    return f"{column.name} {text}" if column.name in ("year", "floor") else text


def flattened(values: Mapping[str, object], prefix: str = "") -> dict[str, object]:
    """By a path such as `constraints.0.value`. A list of plain values stays whole."""
    flat: dict[str, object] = {}
    for key, value in values.items():
        if isinstance(value, list) and any(isinstance(each, Mapping) for each in value):
            value = {str(number): each for number, each in enumerate(value)}
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat
