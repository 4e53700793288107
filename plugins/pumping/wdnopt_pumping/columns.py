"""Reading the tables of both problems."""

import numpy as np

from wdnopt_core import Ints, Quantity, Table, Units


def clock_times(table: Table, stem: str) -> Ints:
    """A column of distinct times, such as `18:30` or bare hours, as seconds after midnight."""
    times: list[int] = []
    for row, cell in enumerate(table.text(stem)):
        try:
            time = 60 * round(Quantity.parse(cell, "time").si(Units()) / 60)
        except ValueError:
            time = -1
        if time < 0:
            raise table.error(f"{cell!r} is not a clock time. Write it like 18:30, or 18.5.", row)
        if time in times:
            raise table.error(f"the time {cell} is listed twice. Keep one row.", row)
        times.append(time)
    return np.array(times, np.intp)


def optional_text(table: Table, stem: str) -> list[str]:
    return table.text(stem) if table.has(stem) else [""] * len(table)
