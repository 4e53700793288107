"""Clock times and days of the week, as people and spreadsheets write them."""

import re
from collections.abc import Sequence
from contextlib import suppress

from wdnopt_core import Quantity, Table, Units

MINUTES_A_DAY = 1440

_CLOCK = re.compile(r"(\d{1,2})(?:[:.h](\d\d)(?::(\d\d)(?:\.\d+)?)?)?\s*(?:([ap])\.?m\.?)?")
_DATE = re.compile(r"(\d{4}|\d{1,2})[-/. ](\d{1,2}|[a-z]{3,9})[-/. ](\d{4}|\d{1,2})(?!\d)")
_WEEK = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY_WORDS = {"weekday": "mon-fri", "workday": "mon-fri", "weekend": "sat-sun"}
_EVERY_DAY = ("", "all", "daily", "every day", "all days", "any")
_WORKBOOK_MIDNIGHT = ("1 day, 0:00:00", "1900-01-01 00:00:00")


def clock_minutes(table: Table, cells: Sequence[str]) -> list[int]:
    """A column of times, as minutes after midnight. A blank cell is midnight."""
    if (fractions := _day_fractions(cells)) is not None:
        return fractions
    minutes = []
    for row, cell in enumerate(cells):
        try:
            minutes.append(_minutes(cell.casefold()))
        except ValueError as error:
            raise table.error(str(error), row) from None
    return minutes


def _day_fractions(cells: Sequence[str]) -> list[int] | None:
    """A spreadsheet holds 7:00 as 0.291667, and may save it so."""
    with suppress(ValueError):
        minutes = [MINUTES_A_DAY * float(cell.replace(",", ".")) for cell in cells]
        is_whole = all(
            0 <= each <= MINUTES_A_DAY and abs(each - round(each)) < 0.1 for each in minutes
        )
        if is_whole and any(0 < each < MINUTES_A_DAY for each in minutes) and len(cells) > 1:
            return [round(each) for each in minutes]
    return None


def _minutes(text: str) -> int:
    if text in ("", *_WORKBOOK_MIDNIGHT):
        return MINUTES_A_DAY if text else 0
    if found := re.fullmatch(r"(\d+)[.,](\d\d?)", text):
        digits = found[2].ljust(2, "0")
        if int(digits) < 60 and int(digits) % 25:
            raise ValueError(
                f"{text} could be {found[1]}:{digits}, or a number of hours. Write it with a colon."
            )
        return round(60 * float(text.replace(",", ".")))
    if (found := _CLOCK.fullmatch(text)) and int(found[2] or 0) < 60:
        hours = int(found[1])
        if found[4] and hours <= 12:
            hours = hours % 12 + 12 * (found[4] == "p")
        return 60 * hours + int(found[2] or 0) + (int(found[3] or 0) >= 30)
    with suppress(ValueError):
        if (minutes := round(Quantity.parse(text, "time").si(Units()) / 60)) >= 0:
            return minutes
    raise ValueError(f"{text!r} is not a clock time. Write it like 18:30, or 6:30 PM.")


def has_dates(cells: Sequence[str]) -> bool:
    return any(_DATE.match(c.casefold()) and c not in _WORKBOOK_MIDNIGHT for c in cells)


def weekdays(table: Table, cell: str, row: int) -> set[int]:
    """From 0 for Monday. It reads `weekdays`, `weekend`, `Mon-Fri`, `Sat, Sun` and `all`."""
    text, days = cell.casefold().strip(), set[int]()
    if text in _EVERY_DAY:
        return set(range(7))
    for part in re.split(r"\s*(?:[,;/&+]|\band\b)\s*", text):
        span = _DAY_WORDS.get(part.replace(" ", "").removesuffix("s"), part)
        ends = [word[:3] for word in re.split(r"\s*(?:[-–]|\bto\b)\s*", span)]
        if not set(ends) <= set(_WEEK):
            message = f"{cell!r} names no days. Write `weekdays`, `weekend`, `Mon-Fri` or `all`."
            raise table.error(message, row)
        first, last = _WEEK.index(ends[0]), _WEEK.index(ends[-1])
        days |= {(first + n) % 7 for n in range((last - first) % 7 + 1)}
    return days
