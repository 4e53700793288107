"""Reading the tables of both problems."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from wdnopt_core import InputError, Ints, Quantity, Table, Units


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


@contextmanager
def under(*place: str) -> Iterator[None]:
    """Errors within point at this key of the spec, unless they name a file of their own."""
    try:
        yield
    except InputError as error:
        if error.file is None:
            error.place = (*place, *error.place)
        raise
