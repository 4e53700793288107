"""Finding a table's header among titles, and joining a row of units to it."""

import re

from wdnopt_core.inputs.numerals import CURRENCY, narrow, read_number, split_unit
from wdnopt_core.inputs.table_files import Row
from wdnopt_core.model.units import is_unit

_MOST_TITLE_ROWS = 50
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d|\d\d?:\d\d")
"""A row that begins with a date or a time is data, though its value may be `N/A`."""
_TIMES = ("time", "timestamp", "datetime", "date time", "date/time")

Cells = tuple[str | float, ...]


def header_and_body(rows: list[Row]) -> tuple[tuple[str, ...], list[Row]]:
    """Where the header is repeated, as on each page of a printed list, that is left out."""
    top = [cells for _, cells in rows[:_MOST_TITLE_ROWS]]
    if not top:
        return (), []
    start = _header_row(top)
    head = top[start : start + 1 + _has_units_below(top, start)]
    headers = [cell if isinstance(cell, str) else f"{cell:g}" for cell in head[0]]
    for column, cell in enumerate(head[1][: len(headers)] if len(head) > 1 else ()):
        if (unit := _unit(cell)) and not words(headers[column]).endswith(f" {words(unit)}"):
            headers[column] += f" ({unit})"
    return tuple(headers), [row for row in rows[start:] if row[1] not in head]


def words(header: str) -> str:
    """A header in small letters, with no punctuation and no currency."""
    plain = CURRENCY.sub(" ", narrow(header).replace("_", " "))
    return " ".join(re.sub(r"[()\[\],.]", " ", plain).casefold().split())


def _header_row(top: list[Cells]) -> int:
    """The row that names `id`; else the fullest row of words, by choice one right above numbers."""
    wordy = [
        i
        for i, cells in enumerate(top)
        if not (any(map(_is_number, cells)) or _MOMENT.match(str(cells[0])))
    ]
    # Loggers may be named by numbers, beside a column of times.
    for i, cells in enumerate(top):
        if i not in wordy and words(str(cells[0])) in _TIMES:
            return i

    def likeness(i: int) -> tuple[bool, int, bool, int]:
        names_id = any(str(cell).casefold() == "id" for cell in top[i])
        below = i + 1 + _has_units_below(top, i)
        above_numbers = below < len(top) and below not in wordy
        return names_id, sum(cell != "" for cell in top[i]), above_numbers, -i

    # Under a title of one cell, a row that names units is the header itself.
    titles = {i for i in wordy if sum(cell != "" for cell in top[i]) < 2}
    units = {i + 1 for i in wordy if i not in titles and _has_units_below(top, i)}
    return max((i for i in wordy if i not in units), key=likeness, default=0)


def _has_units_below(top: list[Cells], row: int) -> bool:
    if row + 1 == len(top) or any(map(_is_number, top[row + 1])):
        return False
    pairs = [(str(a).casefold(), _unit(b)) for a, b in zip(top[row], top[row + 1], strict=False)]
    # A node may be called `J` or `m`.
    has_id = any(header == "id" and unit for header, unit in pairs)
    return not has_id and any(CURRENCY.fullmatch(unit) or is_unit(words(unit)) for _, unit in pairs)


def _unit(cell: str | float) -> str:
    return narrow(str(cell)).strip("()[] -–")


def _is_number(cell: str | float) -> bool:
    if isinstance(cell, float):
        return True
    number, unit = split_unit(cell)
    is_readable = any(read_number(number, mark) is not None for mark in (".", ","))
    return is_readable and (not unit or is_unit(unit))
