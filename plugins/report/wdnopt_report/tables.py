"""A result's sheets as text for the page, in the file's units."""

import math
from dataclasses import dataclass, field

from wdnopt_core import Sheet, Units
from wdnopt_report.wording import column_texts, heading, is_number, unit_of


@dataclass(frozen=True)
class Heading:
    name: str
    unit: str = ""
    numeric: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[Heading]
    rows: list[list[str]]
    totals: list[str] = field(default_factory=list)


def table_of(sheet: Sheet, units: Units) -> Table:
    headings, columns, totals = [], [], []
    for column in sheet.columns:
        numbers = [float(value or 0) for value in column.values if is_number(value)]
        total = math.fsum(numbers) if column.name in sheet.totals else ""
        *texts, total_text = column_texts([*column.values, total], units, column.dimension)
        headings.append(
            Heading(heading(column.name), unit_of(units, column.dimension), bool(numbers))
        )
        columns.append(texts)
        totals.append(total_text)
    rows = [list(row) for row in zip(*columns, strict=True)]
    if len(rows) < 2 or not any(totals):
        return Table(sheet.title, headings, rows)
    return Table(sheet.title, headings, rows, [totals[0] or "Total", *totals[1:]])
