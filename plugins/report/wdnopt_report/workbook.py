"""The summary and the tables as an Excel workbook."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from wdnopt_core import Result, Sheet, Units, in_units, sheets, summary
from wdnopt_report import palette, wording
from wdnopt_report.wording import Value

_LONGEST_NAME = 31
_WIDEST_COLUMN = 40
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_A_NAME = re.compile(r"[][:*?/\\'\t\r\n]")


def write_workbook(result: Result, path: Path) -> None:
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = "wdnopt"
    _add_summary(book.create_sheet("Summary"), result)
    for sheet in sheets(result).values():
        _add_table(book.create_sheet(_free_name(sheet.title, book.sheetnames)), sheet, result.units)
    book.save(path)


def _add_summary(tab: Any, result: Result) -> None:
    tab.column_dimensions["A"].width, tab.column_dimensions["B"].width = 28, 100
    tab.append([_cell(tab, wording.title_of(result), font=Font(bold=True, size=14))])
    tab.append([])
    top = Alignment(vertical="top", wrap_text=True)
    for label, text in summary(result):
        name = _cell(tab, wording.heading(label), font=Font(bold=True), alignment=top)
        tab.append([name, _cell(tab, text, alignment=top)])


def _add_table(tab: Any, sheet: Sheet, units: Units) -> None:
    columns = list(in_units(sheet, units).values())
    headings = [
        wording.with_unit(wording.heading(column.name), wording.unit_of(units, column.dimension))
        for column in sheet.columns
    ]
    formats = [
        _number_format(values, measured=column.dimension not in (None, "money"))
        for column, values in zip(sheet.columns, columns, strict=True)
    ]
    for number, (heading, values) in enumerate(zip(headings, columns, strict=True), 1):
        texts = [heading, *wording.column_texts(values, units, None)]
        width = min(max(map(len, texts)) + 4, _WIDEST_COLUMN)
        tab.column_dimensions[get_column_letter(number)].width = width
    rows = list(zip(*columns, strict=True))
    tab.freeze_panes = "A2"
    if rows:
        tab.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(rows) + 1}"

    font, fill = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor=palette.ACCENT[1:])
    tab.append([_cell(tab, heading, font=font, fill=fill) for heading in headings])
    for row in rows:
        cells = zip(row, formats, strict=True)
        tab.append([_cell(tab, value, number_format=format) for value, format in cells])


def _number_format(values: Sequence[Value], *, measured: bool) -> str:
    numbers = [float(value or 0) for value in values if wording.is_number(value)]
    if not numbers:
        return "General"
    return f"#,##0.{'0' * wording.decimals_for(numbers, measured=measured)}".rstrip(".")


def _cell(tab: Any, value: Value, **style: Any) -> Any:
    """Text stays text, even if it reads as a formula or an error, and even once it is edited."""
    if isinstance(value, str):
        cell = WriteOnlyCell(tab, _NOT_IN_XML.sub("\ufffd", value))
        if cell.data_type != "s" or value.startswith(("=", "+", "-", "@")):
            cell.data_type, cell.quotePrefix = "s", True
    else:
        cell = WriteOnlyCell(tab, value)
    for name, setting in style.items():
        setattr(cell, name, setting)
    return cell


def _free_name(title: str, taken: list[str]) -> str:
    """A title as Excel allows it on a tab. It keeps the name History for itself."""
    used = {name.casefold() for name in [*taken, "History"]}
    plain = _NOT_IN_A_NAME.sub(" ", _NOT_IN_XML.sub(" ", title)).strip() or "Table"
    endings = itertools.chain([""], (f" {number}" for number in itertools.count(2)))
    names = (plain[: _LONGEST_NAME - len(ending)] + ending for ending in endings)
    return next(name for name in names if name.casefold() not in used)
