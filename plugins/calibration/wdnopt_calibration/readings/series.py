"""One table of readings, wide or long, as a series for each element."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wdnopt_calibration.options import Measure, Readings
from wdnopt_calibration.readings.times import Times, read_times
from wdnopt_core import Dimension, Floats, InputError, Network, NodeKind, Table, suggest

DIMENSIONS: dict[Measure, Dimension | None] = {
    "pressure": "pressure",
    "head": "length",
    "level": "length",
    "flow": "flow",
    "hydrant_flow": "flow",
    "status": None,
}
_TIME = re.compile(r"(date|time|hour|day)(?! *of)|.*(datetime|timestamp)", re.I)
_NAME = re.compile(
    r"(id|logger|sensor|tag|name|node|link|site|element|meter)( ?_?(id|name))?", re.I
)
_REMARKS = re.compile(r"(remark|comment|note|quality|flag|unit)s?", re.I)
_WITH_UNIT = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_GAP = re.compile(r"[^\d]*|-9999?(?:[.,]0*)?|#DIV/0!")
"""Cells that stand for no reading: `NaN`, `Bad`, `---`, `-9999`."""
_STATES = {"on": 1.0, "open": 1.0, "running": 1.0, "true": 1.0}
_STATES |= {"off": 0.0, "closed": 0.0, "stopped": 0.0, "false": 0.0}


@dataclass(frozen=True, eq=False)
class Series:
    """One element's readings, in SI units and with no gaps."""

    element: str
    measure: Measure
    times: Times
    values: Floats
    is_inflow: bool


def read_series(readings: Readings, network: Network) -> Iterator[Series]:
    table, headers = readings.table, readings.table.headers
    is_id = [header in network.nodes or header in network.links for header in headers]
    timed = [n for n, header in enumerate(headers) if _TIME.match(header) and not is_id[n]][:2] or [
        0
    ]
    cells = [" ".join(_text(row[n]) for n in timed).strip() for _, row in table.rows]
    # A workbook holds a date as its midnight, beside a column of times.
    cells = [cell.replace(" 00:00:00 ", " ") for cell in cells]
    others = [n for n, header in enumerate(headers) if n not in timed and header]
    others = [n for n in others if is_id[n] or not _REMARKS.fullmatch(headers[n])]
    named = next((n for n in others if _NAME.fullmatch(headers[n])), None)
    every_row = list(range(len(table)))
    if named is None:
        columns = [(_split(headers[n], network)[0], n, every_row) for n in others]
    else:
        rows_of: dict[str, list[int]] = {}
        for number, (_, row) in enumerate(table.rows):
            rows_of.setdefault(_text(row[named]), []).append(number)
        value = _value_column(readings, [n for n in others if n != named])
        columns = [(name, value, rows) for name, rows in rows_of.items()]
    columns = [each for each in columns if each[0] not in readings.ignore]
    if not columns:
        raise table.error("it needs a column of times, and one for each logger.")
    for name in sorted(readings.ids.keys() - {name for name, _, _ in columns}):
        message = f"the table has no logger {name!r}. {suggest(name, (c[0] for c in columns))}"
        raise InputError(message, place=("ids", name))
    values, times = {}, dict[int, Times]()
    for name, column, rows in columns:
        element = _element(readings, readings.ids.get(name, name), network)
        if column not in values:
            values[column] = _values(readings, column, network)
        if id(rows) not in times:
            own = replace(table, rows=tuple(table.rows[row] for row in rows))
            stated = [cells[row] for row in rows]
            times[id(rows)] = read_times(own, stated, headers[timed[0]], network.times.clock_start)
        known, read = np.isfinite(values[column][rows]), times[id(rows)]
        read = replace(read, seconds=read.seconds[known])
        yield Series(element, readings.measure, read, values[column][rows][known], readings.inflow)


def _text(cell: str | float) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _split(header: str, network: Network) -> tuple[str, str | None]:
    """`J12 (psi)` gives the name and the unit."""
    match = _WITH_UNIT.fullmatch(header)
    is_id = header in network.nodes or header in network.links
    return (match[1], match[2]) if match and not is_id else (header, None)


def _value_column(readings: Readings, others: list[int]) -> int:
    headers, words = readings.table.headers, ("value", "reading", readings.measure.split("_")[-1])
    found = [n for n in others if headers[n].casefold().startswith(words)] or others
    if len(found) != 1:
        raise readings.table.error("beside the time and the id, it needs one column `value`.")
    return found[0]


def _element(readings: Readings, name: str, network: Network) -> str:
    elements = network.links if readings.measure in ("flow", "status") else network.nodes
    if name not in elements:
        alike = [each for each in elements.ids if each.casefold() == name.casefold()]
        name = alike[0] if len(alike) == 1 else name
    if name not in elements:
        raise readings.table.error(
            f"the network has no {elements.noun} {name!r}. {suggest(name, elements.ids)} Give its "
            f"{elements.noun} under `ids`, or list it under `ignore`."
        )
    kinds = {"level": NodeKind.TANK, "hydrant_flow": NodeKind.JUNCTION}
    if (kind := kinds.get(readings.measure)) not in (None, elements.kind[elements.index(name)]):
        assert kind is not None
        raise readings.table.error(f"{name!r} is not a {kind.name.lower()}. Check the `measure`.")
    return name


def _values(readings: Readings, column: int, network: Network) -> Floats:
    """NaN where there is no reading."""
    table, dimension = readings.table, DIMENSIONS[readings.measure]
    header = table.headers[column]
    suffix = re.fullmatch(r"(?:value|reading|pressure|head|flow|level)_(.+)", header, re.I)
    is_id = header in network.nodes or header in network.links or header in readings.ids
    unit = _split(header, network)[1] or (suffix[1] if suffix and not is_id else readings.unit)

    def cleaned(cell: str | float) -> str | float:
        if isinstance(cell, str) and dimension is None and cell.casefold() in _STATES:
            return _STATES[cell.casefold()]
        return "" if _GAP.fullmatch(_text(cell)) else cell

    own = Table(
        (f"reading ({unit})" if unit and dimension else "reading",),
        tuple((line, (cleaned(row[column]),)) for line, row in table.rows),
        table.name,
        delimiter=table.delimiter,
    )
    return own.numbers("reading", dimension, network.units, blank=np.nan)
