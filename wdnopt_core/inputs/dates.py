"""Dates and times, as loggers, suppliers and spreadsheets write them."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import cache

from dateutil import parser

from wdnopt_core.inputs.table import Table

_END_OF_DAY = re.compile(r"(?<=[ Tt])24:00(?::00)?(?![:\d])")
_HOUR_MARK = re.compile(r"(?<= )(\d\d?)[.h](\d\d)(?= *(?:[ap]m)?$)", re.I)
"""As in 7.30 and 18h30."""


def read_date(text: str, *, day_first: bool = True) -> datetime:
    """With its time and its offset from UTC, if it has those. Any other text is a ValueError."""
    text, is_end_of_day = _END_OF_DAY.subn("00:00", _HOUR_MARK.sub(r"\1:\2", text))
    try:
        found = datetime.fromisoformat(text)
    except ValueError:
        if not re.search(r"\d[-/. ]\w+[-/., ]+\d", text):
            raise
        is_year_first = bool(re.match(r"\d{4}\D", text))
        try:
            found = parser.parse(text, dayfirst=day_first and not is_year_first)
        except OverflowError:
            raise ValueError(text) from None
    return found + timedelta(days=is_end_of_day)


def read_dates(table: Table, cells: Sequence[str], hint: date | None = None) -> list[datetime]:
    """A column of a table, each cell as in `read_date`.

    Of day first and month first, it takes the order that has the date `hint`, and then that which
    spans the fewest days. Where that leaves both, the day is first.
    """
    read, readings = cache(read_date), []
    for day_first in (True, False):
        found = []
        for row, cell in enumerate(cells):
            try:
                found.append(read(cell, day_first=day_first))
            except ValueError:
                message = f"{cell!r} is not a date. Write it like 2026-01-31 18:30."
                raise table.error(message, row) from None
        readings.append(found)

    def unlikeness(reading: list[datetime]) -> tuple[bool, timedelta]:
        days = {each.date() for each in reading}
        return hint not in days, max(days) - min(days)

    return min(readings, key=unlikeness)
