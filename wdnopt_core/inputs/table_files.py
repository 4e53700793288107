"""The cells of a CSV, xlsx or GeoJSON file, with the line that each row stands on."""

import csv
import io
import re
import zipfile
from collections import Counter
from typing import Any

from wdnopt_core.errors import InputError, suggest
from wdnopt_core.inputs.files import MEGABYTE, Text
from wdnopt_core.inputs.geojson import features

Row = tuple[int, tuple[str | float, ...]]
"""A line number and its cells. A float is a number that was stored as one."""

MOST_MEGABYTES = 50
_MOST_UNPACKED_MEGABYTES = 500


def read_rows(data: bytes, name: str, sheet: str = "") -> tuple[list[Row], str]:
    """The rows that hold anything, and the delimiter ("" for a workbook)."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook. Save it as .xlsx or CSV.", file=name)
    if name.lower().endswith("json"):
        return _features(data, name), ","
    rows, delimiter = (
        (_workbook(data, name, sheet), "") if data.startswith(b"PK\x03") else _csv(data, name)
    )
    return [row for row in rows if any(cell != "" for cell in row[1])], delimiter


def _features(data: bytes, name: str) -> list[Row]:
    """A feature's number stands for its line."""
    found = features(Text.decode(data).content, name)
    headers = tuple(dict.fromkeys(key for each in found for key in each))
    cells = (tuple(as_cell(each.get(key)) for key in headers) for each in found)
    return [(0, headers), *enumerate(cells, 1)] if headers else []


def _csv(data: bytes, name: str) -> tuple[list[Row], str]:
    text = Text.decode(data).content.replace("\x00", "").replace("\x1a", "")

    def split(delimiter: str) -> list[Row]:
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        rows: list[Row] = [(reader.line_num, tuple(map(_trimmed, cells))) for cells in reader]
        return [
            row for row in rows if row[1] and not re.match(r"#+(\s|$)|sep=|```", str(row[1][0]))
        ]

    def regularity(rows: list[Row]) -> int:
        widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
        return max(widths.values(), default=0)

    try:
        # In a tie the comma loses, since it may be the decimal mark.
        splits = {delimiter: split(delimiter) for delimiter in ";\t|,"}
    except csv.Error as error:
        raise InputError(f"this cannot be read as CSV: {error}.", file=name) from None
    delimiter = max(splits, key=lambda each: regularity(splits[each]))
    if not regularity(splits[delimiter]):
        delimiter = ","
    return splits[delimiter], delimiter


def _trimmed(cell: str) -> str:
    return cell.strip().strip("\ufeff\u200b")


def _workbook(data: bytes, name: str, title: str) -> list[Row]:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > _MOST_UNPACKED_MEGABYTES * MEGABYTE:
            raise ValueError(f"it unpacks to over {_MOST_UNPACKED_MEGABYTES} MB")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        by_title = {each.title.strip().casefold(): each for each in book.worksheets}
        if title and title.strip().casefold() not in by_title:
            message = f"it has no sheet {title!r}. {suggest(title, book.sheetnames)}"
            raise InputError(message, file=name)
        sheet = by_title[title.strip().casefold()] if title else book.worksheets[0]
        sheet.reset_dimensions()
        return [(line, tuple(map(_as_shown, row))) for line, row in enumerate(sheet.iter_rows(), 1)]
    except InputError:
        raise
    except Exception as error:
        message = f"this cannot be read as an .xlsx workbook ({error}). Save it again, or as CSV."
        raise InputError(message, file=name) from None


def _as_shown(cell: Any) -> str | float:
    """A cell that shows 80% holds 0.8. As text, it keeps its unit whatever the header says."""
    value = as_cell(cell.value)
    # A sign in quotes, or after a backslash, is only printed.
    if isinstance(value, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{100 * value:.10f}%"
    return value


def as_cell(value: object) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if value == value else ""
    return "" if value is None else _trimmed(str(value))
