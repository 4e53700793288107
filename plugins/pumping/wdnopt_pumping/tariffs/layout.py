"""Which column of a price table holds what, and the prices in money per kWh."""

import re
from dataclasses import dataclass, replace

import numpy as np

from wdnopt_core import Floats, Table, listing

_START = r"((valid|interval|period|delivery|local) )?(from|start|time|date ?time|timestamp)\b"
_END = r"((valid|interval|period|delivery|local) )?(to|end|until)\b|time (to|end)"
_PERIOD = r"((settlement|trading) )?period|sp$|hh$|hour"
_DATE = r"((settlement|delivery|trading) )?(date|day)\b"
_DAYS = r"days?\b|weekday$|applies"
_PRICE = r".*(price|rate|cost|tariff|value|kwh|mwh|week ?(day|end))"
_HUNDREDTHS = r"(?<![a-z])(p|pence|c|ct|cents?|¢|gbx|øre|öre|rp)(?![a-z])"
_CURRENCIES = {"GBP": r"£|gbp|(?<![a-z])(p|pence)(?![a-z])", "EUR": r"€|eur", "USD": r"usd"}
_AFTER_THE_NUMBER = re.compile(r"(.*\d)\s*([^\d.,]*)")


@dataclass(frozen=True)
class Layout:
    """The table, and the place of each column that it has."""

    table: Table
    start: int | None
    end: int | None
    period: int | None
    date: int | None
    days: int | None
    prices: tuple[int, ...]
    """One; or that of weekdays, then that of the weekend."""

    @staticmethod
    def of(table: Table) -> "Layout":
        table = _with_units_in_the_header(table)
        free = {n: _plain(header) for n, header in enumerate(table.headers)}
        has_digit = {n: any(re.search(r"\d", str(row[n])) for _, row in table.rows) for n in free}
        has_digit |= {n: True for n, words in free.items() if words == "from"}

        def take(pattern: str, *, digits: bool = True) -> int | None:
            found = [n for n in free if re.match(pattern, free[n]) and has_digit[n] == digits]
            found.sort(key=lambda n: (free[n] != "from", "utc" in free[n] or "gmt" in free[n]))
            for each in found:
                del free[each]
            return found[0] if found else None

        end, start, date = take(_END), take(_START), take(_DATE)
        period, days = take(_PERIOD), take(_DAYS, digits=False)
        if start is None and period is None and date is None:
            columns = listing(table.headers, 20)
            raise table.error(f"it needs a column such as 'from', and has {columns}.")
        priced = {n: words for n, words in free.items() if re.match(_PRICE, words)}
        priced = {n: words for n, words in priced.items() if has_digit[n]} or priced
        return Layout(table, start, end, period, date, days, _price_columns(table, priced))

    def cells(self, column: int) -> list[str]:
        cells = (row[column] for _, row in self.table.rows)
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in cells]

    def per_kwh(self, column: int) -> Floats:
        """A unit in a cell, as in `15p`, holds over that of the header."""
        header, rows, factors = self.table.headers[column], [], []
        for line, row in self.table.rows:
            number, unit = row[column], ""
            if isinstance(number, str) and (found := _AFTER_THE_NUMBER.fullmatch(number)):
                is_unit = re.search(f"{_HUNDREDTHS}|wh", found[2].casefold())
                number, unit = found.groups() if is_unit else (number, "")
            factors.append(_factor(unit or header))
            rows.append((line, (number,)))
        numbers = replace(self.table, headers=("price",), rows=tuple(rows)).numbers("price")
        return np.asarray(numbers / factors)

    def currency(self) -> str | None:
        """The one that the header names, if any."""
        header = _plain(self.table.headers[self.prices[0]])
        return next((code for code, signs in _CURRENCIES.items() if re.search(signs, header)), None)


def _plain(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", header)
    return " ".join(re.sub(r"[_()\[\]]", " ", spaced).casefold().split())


def _factor(unit: str) -> float:
    """By how much a price in this unit is greater than in money per kWh."""
    words = _plain(unit)
    return (1000.0 if "mwh" in words else 1.0) * (100.0 if re.search(_HUNDREDTHS, words) else 1.0)


def _with_units_in_the_header(table: Table) -> Table:
    first = [str(cell) for cell in table.rows[0][1]]
    if len(table) == 1 or re.search(r"\d", "".join(first)) or "wh" not in "".join(first).casefold():
        return table
    headers = tuple(f"{a} {b}".strip() for a, b in zip(table.headers, first, strict=False))
    return replace(table, headers=headers, rows=table.rows[1:])


def _price_columns(table: Table, priced: dict[int, str]) -> tuple[int, ...]:
    by_day = [[n for n in priced if re.search(f"week ?{w}", priced[n])] for w in ("day", "end")]
    if all(len(each) == 1 for each in by_day):
        return by_day[0][0], by_day[1][0]
    for pattern in ("price per kwh$", "price$", "price", ""):
        if len(found := [n for n, words in priced.items() if re.match(pattern, words)]) == 1:
            return (found[0],)
    if priced:
        twins = listing(repr(table.headers[n]) for n in priced)
        raise table.error(f"the columns {twins} may each give the price. Keep one.")
    raise table.error(f"it needs a column such as 'price', and has {listing(table.headers, 20)}.")
