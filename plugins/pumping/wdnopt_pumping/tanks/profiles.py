"""Values that vary over time, as one number for each period."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np

from wdnopt_core import DAY, Dimension, Floats, Ints, Quantity, Table, listing, under
from wdnopt_pumping.columns import clock_times, optional_text

Sign = Literal["any", "not negative", "positive"]
_EXAMPLE_UNITS: dict[Dimension | None, str] = {"flow": " m3 per h", "fraction": " percent"}


class Profiles:
    def __init__(self, table: Table | None, times: Ints) -> None:
        """`times` are the periods' boundaries, in seconds after the first midnight."""
        self._table, self._times = table, times
        if table is not None:
            with under("profiles"):
                begins = clock_times(table, "hour" if table.has("hour") else "time")
            # A row's clock times come round again after as many whole days as the table covers.
            cycle = DAY * (begins.max() // DAY + 1)
            every = (begins + cycle * np.arange(-1, times[-1] // cycle + 1)[:, None]).ravel()
            self._changes = np.sort(every)
            self._rows = np.argsort(every) % len(begins)

    def column(
        self,
        table: Table,
        stem: str,
        dimension: Dimension | None = None,
        *,
        header: str | None = None,
        blank: float | None = None,
        sign: Sign = "not negative",
    ) -> Floats:
        """Shape (rows, periods): each row's own number, or the mean of the profile that it names.

        `header` is that of the numbers, if it is not the stem.
        """
        header = header or stem
        names = optional_text(table, f"{stem} profile")
        own = np.full(len(table), np.nan)
        if (numbers := _without_profiles(table)).has(header, dimension):
            own = numbers.numbers(header, dimension, sign=sign, blank=np.nan)
        values = np.empty((len(table), len(self._times) - 1))
        for row, (name, number) in enumerate(zip(names, own, strict=True)):
            if bool(name) == np.isfinite(number) and (name or blank is None):
                example = "_".join((header + _EXAMPLE_UNITS.get(dimension, "")).split())
                message = f"give either `{example}` or `{stem.replace(' ', '_')}_profile`"
                raise table.error(message + (", not both." if name else "."), row)
            if name:
                values[row] = self._means(self._profile(name, dimension, sign, table, row))
            else:
                values[row] = number if np.isfinite(number) else blank
        return values

    def _profile(
        self, name: str, dimension: Dimension | None, sign: Sign, user: Table, row: int
    ) -> Floats:
        if self._table is None:
            raise user.error(f"this names the profile {name!r}. Add the table `profiles`.", row)
        table = self._table
        name = _without_unit(name, dimension) if dimension else name
        if not table.has(name, dimension):
            message = f"`profiles` has no column {name!r}. It has {listing(table.headers, 20)}."
            raise user.error(message, row)
        return table.numbers(name, dimension, sign=sign)

    def _means(self, values: Floats) -> Floats:
        edges = np.append(self._changes, max(self._changes[-1], self._times[-1]) + 1)
        integral = np.append(0, np.cumsum(values[self._rows] * np.diff(edges)))
        return np.asarray(np.diff(np.interp(self._times, edges, integral)) / np.diff(self._times))


def _without_profiles(table: Table) -> Table:
    """So that `flow_profile` is not taken for a flow in some unknown unit."""
    headers = ("" if "profile" in header.casefold() else header for header in table.headers)
    return replace(table, headers=tuple(headers))


def _without_unit(name: str, dimension: Dimension) -> str:
    """`town` of `town_l_per_s`. A table finds the unit only if it is asked for the stem."""
    for gap in re.finditer(r"[_ (]+", name):
        with suppress(ValueError):
            if Quantity.parse(f"1 {name[gap.end() :].rstrip(')')}", dimension).unit:
                return name[: gap.start()]
    return name
