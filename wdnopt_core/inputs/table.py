"""A table of input, from CSV, xlsx or inline rows, with units in its headers or cells."""

import hashlib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import ValidationInfo
from pydantic_core import CoreSchema, core_schema

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.errors import InputError, listing
from wdnopt_core.inputs.files import read_bytes
from wdnopt_core.inputs.numerals import Mark, decimal_mark, read_number, split_unit
from wdnopt_core.inputs.options import beside_spec
from wdnopt_core.inputs.table_files import MOST_MEGABYTES, Row, as_cell, read_rows
from wdnopt_core.inputs.table_layout import header_and_body, words
from wdnopt_core.model.network import Elements
from wdnopt_core.model.units import FACTORS, Dimension, Units, find_unit

_NAMED_SHEET = re.compile(r"(.+\.xls[xm])(#.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """As an option's type, it takes a path, a list of rows or a pandas DataFrame.

    It is read whole at once, so workers need no file. A column is asked for by its stem:
    "diameter" finds `diameter_mm` and `Diameter (in)`.
    """

    headers: tuple[str, ...]
    rows: tuple[Row, ...] = field(repr=False)
    name: str | None = None
    """The path as the user wrote it; None for inline rows."""
    digest: str = ""
    delimiter: str = ","

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, stem: str, dimension: Dimension | None = None) -> bool:
        """Whether there is such a column. Given a dimension, its header may carry a unit."""
        return any(dimension or not rest for rest in self._columns(stem).values())

    def text(self, stem: str) -> list[str]:
        column, _ = self._column(stem, None)
        cells = (cells[column] for _, cells in self.rows)
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in cells]

    def numbers(
        self,
        stem: str,
        dimension: Dimension | None = None,
        units: Units | None = None,
        *,
        sign: Literal["any", "not negative", "positive"] = "any",
        blank: float | None = None,
        bare: float | None = None,
    ) -> Floats:
        """A column in SI. Blank cells are refused unless `blank` gives them a value.

        A cell's own unit holds over its header's. With neither, a number is in the file's own
        unit, or else is multiplied by `bare`.
        """
        column, unit = self._column(stem, dimension)
        values = np.array([self._number(row, column) for row in range(len(self))])
        header = self.headers[column]
        for row, value in enumerate(values):
            if math.isnan(value) and blank is None:
                raise self.error(f"{header} is blank. Fill it in, or remove the row.", row)
            if (sign != "any" and value < 0) or (sign == "positive" and value == 0):
                rule = "greater than zero" if sign == "positive" else "zero or more"
                raise self.error(f"{header} is {value:g}, and must be {rule}.", row)
            own = self._cell_unit(row, column, dimension) or unit
            if own is None and bare is not None:
                values[row] *= bare
            elif dimension is not None:
                values[row] *= (units or Units()).factor(dimension, own)
        return values if blank is None else np.where(np.isnan(values), blank, values)

    def elements(self, among: Elements, stem: str = "id") -> Ints:
        """The index of the node or link that each row names. None may be named twice."""
        found: dict[int, None] = {}
        for row, name in enumerate(self.text(stem)):
            try:
                index = among.index(name)
            except InputError as error:
                raise self.error(error.message, row) from None
            if index in found:
                raise self.error(f"{among.noun} {name!r} is listed twice. Keep one row.", row)
            found[index] = None
        return np.array(list(found), dtype=np.intp)

    def error(self, message: str, row: int | None = None) -> InputError:
        """An input error that points at this table, and at one of its rows."""
        if self.name is None:
            return InputError(message if row is None else f"row {row + 1}: {message}")
        return InputError(message, file=self.name, line=None if row is None else self.rows[row][0])

    def _columns(self, stem: str) -> dict[int, str]:
        """Each column whose header starts with the stem, and the rest of that header."""
        start = re.compile(re.escape(words(stem)) + r"(?![a-z0-9])")
        matches = (start.match(words(header)) for header in self.headers)
        return {i: match.string[match.end() :].strip() for i, match in enumerate(matches) if match}

    def _column(self, stem: str, dimension: Dimension | None) -> tuple[int, str | None]:
        columns = self._columns(stem)
        units = {
            i: find_unit(rest, dimension) if dimension else None for i, rest in columns.items()
        }
        usable = [i for i, rest in columns.items() if units[i] or not rest]
        if len(usable) == 1:
            return usable[0], units[usable[0]]
        if usable:
            twins = " and ".join(repr(self.headers[i]) for i in usable)
            raise self.error(f"the columns {twins} both give the {stem}. Keep one.")
        if columns and dimension:
            raise self.error(
                f"the header {self.headers[next(iter(columns))]!r} does not end in a unit that "
                f"fits. Use one of: {', '.join(FACTORS[dimension])}."
            )
        unit = Units().label(dimension).replace("/", " per ") if dimension else ""
        wanted = "_".join([stem, *unit.lower().split()])
        subject = "it" if self.delimiter or "#" in str(self.name) else "its first sheet"
        raise self.error(
            f"{subject} needs a column such as {wanted!r}, and has {listing(self.headers, 20)}."
        )

    @cached_property
    def _mark(self) -> Mark | None:
        numeric = [i for i, header in enumerate(self.headers) if words(header) != "id"]
        cells = (cells[i] for _, cells in self.rows for i in numeric)
        return decimal_mark({split_unit(cell)[0] for cell in cells if isinstance(cell, str)})

    def _cell_unit(self, row: int, column: int, dimension: Dimension | None) -> str | None:
        cell = self.rows[row][1][column]
        if not isinstance(cell, str) or not (written := split_unit(cell)[1]):
            return None
        if dimension and (unit := find_unit(written, dimension)):
            return unit
        advice = f" Its unit may be one of: {', '.join(FACTORS[dimension])}." if dimension else ""
        raise self.error(f"{self.headers[column]} is {cell!r}, which is not a number.{advice}", row)

    def _number(self, row: int, column: int) -> float:
        cell, header = self.rows[row][1][column], self.headers[column]
        if cell == "":
            return math.nan
        point, comma = (
            (cell, cell)
            if isinstance(cell, float)
            else (read_number(split_unit(cell)[0], "."), read_number(split_unit(cell)[0], ","))
        )
        if point is None or comma is None or point == comma:
            value = comma if point is None else point
        elif self._mark is not None:
            value = point if self._mark == "." else comma
        elif "." in str(cell) and self.delimiter != ";":
            value = point
        else:
            raise self.error(
                f"{header} is {cell!r}, which could mean {point:g} or {comma:g}. Write it with no "
                "thousands separator, or with another number of decimals.",
                row,
            )
        if value is None or not math.isfinite(value):
            raise self.error(f"{header} is {cell!r}, which is not a number.", row)
        return value

    @staticmethod
    def read(path: str | Path, name: str | None = None) -> "Table":
        """From a CSV file or a workbook. `prices.xlsx#Pipes` names a sheet."""
        name = name or str(path)
        file, sheet = _file_and_sheet(path)
        data = read_bytes(Path(file), "table", MOST_MEGABYTES)
        rows, delimiter = read_rows(data, name, sheet.removeprefix("#"))
        headers, rows = header_and_body(rows)
        if not rows:
            raise InputError("it needs a row of headers, and rows of values below.", file=name)
        body = []
        for line, cells in rows:
            if delimiter and any(cells[len(headers) :]):
                message = "this row has more cells than the header. Quote values that hold a comma."
                raise InputError(message, file=name, line=line)
            body.append((line, cells + ("",) * (len(headers) - len(cells))))
        return Table(headers, tuple(body), name, hashlib.sha256(data).hexdigest(), delimiter)

    @staticmethod
    def of(rows: Sequence[Mapping[str, object]]) -> "Table":
        headers = tuple(dict.fromkeys(key for row in rows for key in row))
        cells = (tuple(as_cell(row.get(key)) for key in headers) for row in rows)
        return Table(tuple(map(str, headers)), tuple(enumerate(cells, 1)))

    def _as_written(self) -> object:
        return self.name or [dict(zip(self.headers, cells, strict=True)) for _, cells in self.rows]

    @staticmethod
    def _validate(value: Any, info: ValidationInfo) -> "Table":
        if isinstance(value, Table):
            return value
        if isinstance(value, str | Path):
            file, sheet = _file_and_sheet(value)
            return Table.read(f"{beside_spec(file, info)}{sheet}", str(value))
        rows = value.to_dict("records") if hasattr(value, "to_dict") else value
        if isinstance(rows, list | tuple) and rows and all(isinstance(r, Mapping) for r in rows):
            return Table.of(rows)
        raise ValueError("a table is the path of a CSV or xlsx file, or a list of rows with keys.")

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> CoreSchema:
        serialization = core_schema.plain_serializer_function_ser_schema(cls._as_written)
        return core_schema.with_info_plain_validator_function(
            cls._validate, serialization=serialization
        )

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> dict[str, Any]:
        return {"type": ["string", "array"], "items": {"type": "object"}, "x-dimension": "table"}


def _file_and_sheet(path: str | Path) -> tuple[str, str]:
    """The sheet keeps its `#`, and is empty if none is named."""
    match = _NAMED_SHEET.fullmatch(str(path))
    return (match[1], match[2]) if match else (str(path), "")
