"""A result's tables in the units of the user's file, as CSV and as pandas frames."""

import csv
import re
from pathlib import Path
from typing import TYPE_CHECKING

from wdnopt_core.errors import InputError, suggest
from wdnopt_core.model.description import Cell, Column, Sheet
from wdnopt_core.model.units import Units, si_label
from wdnopt_core.results.result import Result, as_word

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"\s*[=@]|\s*[-+](?![\d.]*$)|[\t\r]")


def sheets(result: Result) -> dict[str, Sheet]:
    """The best design's tables by name, with "front" where there is one. Values are SI.

    Those of an earlier stage have its name added, as in "nodes_year_0".
    """
    tables = dict(result.best.details.tables) if result.solutions else {}
    for stage, solution in result.best.stages.items() if result.solutions else ():
        for name, sheet in solution.details.tables.items():
            # That of phases covers them all, and is whole only in the design itself.
            if sheet != tables.get(name) and name != "phases":
                titled = sheet.model_copy(update={"title": f"{sheet.title}, {stage}"})
                tables[f"{name}_{as_word(stage)}"] = titled
    if result.knee is None:
        return tables
    points = range(len(result.solutions))
    objectives = [
        Column(
            name=goal.name,
            dimension=goal.dimension,
            values=[s.objectives[goal.name] for s in result.solutions],
        )
        for goal in result.goals
    ]
    knee = Column(name="knee", values=[point == result.knee for point in points])
    front = Sheet(
        title="Front", columns=[Column(name="point", values=list(points)), *objectives, knee]
    )
    return {"front": front} | tables


def in_units(sheet: Sheet, units: Units | None) -> dict[str, list[Cell]]:
    """The columns in a file's units, or with None in SI, under headers that carry the unit."""
    columns = {}
    for column in sheet.columns:
        if column.dimension is None or column.dimension == "money":
            columns[column.name] = column.values
            continue
        label = units.label(column.dimension) if units else si_label(column.dimension)
        factor = units.factor(column.dimension) if units else 1.0
        words = label.replace("/", " per ").replace("%", "percent").lower().split()
        columns["_".join([column.name, *words])] = [
            float(f"{value / factor:.12g}") if isinstance(value, int | float) else value
            for value in column.values
        ]
    return columns


def write_csv(sheet: Sheet, units: Units, path: Path) -> None:
    columns = in_units(sheet, units)
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    # Excel reads UTF-8 only after a mark, and other readers prefer none.
    plain = all(cell.isascii() for row in rows for cell in row if isinstance(cell, str))
    with path.open(
        "w", encoding="utf-8" if plain else "utf-8-sig", errors="replace", newline=""
    ) as file:
        csv.writer(file).writerows([_inert(cell) for cell in row] for row in rows)


def _inert(cell: Cell) -> Cell:
    """Text that a spreadsheet would run as a formula gets the apostrophe that stops it."""
    if isinstance(cell, float):
        return f"{cell:.12g}"
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def data_frame(result: Result, name: str, *, si: bool) -> "pd.DataFrame":
    tables = sheets(result)
    if name not in tables:
        raise InputError(f"this result has no table {name!r}. {suggest(name, tables)}")
    try:
        import pandas as pd
    except ImportError:
        raise InputError("tables as frames need pandas. Install it: pip install pandas") from None
    return pd.DataFrame(in_units(tables[name], None if si else result.units))
