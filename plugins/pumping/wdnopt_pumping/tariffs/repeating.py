"""Prices with no dates: the same each day, or each week."""

import calendar

import numpy as np

from wdnopt_core import Floats, clock
from wdnopt_pumping.tariffs.cells import MINUTES_A_DAY, clock_minutes, weekdays
from wdnopt_pumping.tariffs.layout import Layout
from wdnopt_pumping.tariffs.periods import period_starts


def week_of_prices(layout: Layout) -> Floats:
    """Shape (7, minutes), from Monday."""
    table, rows = layout.table, range(len(layout.table))
    if layout.start is not None:
        cells = layout.cells(layout.start)
        starts = clock_minutes(table, cells)
        for row in rows:
            if not cells[row] and layout.days is None:
                raise table.error("its time is blank. Fill it in, or remove the row.", row)
            if starts[row] >= MINUTES_A_DAY:
                raise table.error("a tariff repeats daily. Give a time from 0:00 to 23:59.", row)
    else:
        starts = period_starts(layout, [None] * len(table))[0]
    ends = None if layout.end is None else clock_minutes(table, layout.cells(layout.end))
    named = [""] * len(table) if layout.days is None else layout.cells(layout.days)
    days = [weekdays(table, cell, row) for row, cell in enumerate(named)]
    columns = [layout.per_kwh(column) for column in layout.prices]

    week = np.empty((7, MINUTES_A_DAY))
    for day in range(7):
        if not (own := [row for row in rows if day in days[row]]):
            raise table.error(f"it has no price for {calendar.day_name[day]}. Add a row.")
        week[day] = columns[-1 if day >= calendar.SATURDAY else 0][_rows(layout, own, starts, ends)]
    return week


def _rows(layout: Layout, own: list[int], starts: list[int], ends: list[int] | None) -> list[int]:
    """For each minute of a day, the row that holds. The last runs on past midnight."""
    own, holding = sorted(own, key=starts.__getitem__), [0] * MINUTES_A_DAY
    for row, following in zip(own, [*own[1:], own[0]], strict=True):
        start, until = starts[row], starts[following]
        if start == until and row != following:
            message = f"the time {clock(60 * start)} is listed twice. Keep one row."
            raise layout.table.error(message, following)
        length = (until - start) % MINUTES_A_DAY or MINUTES_A_DAY
        # A row may end a minute early, as in 7:00 to 15:59.
        if ends is not None and (until - ends[row]) % MINUTES_A_DAY > 1:
            end, begins = clock(60 * ends[row]), clock(60 * until)
            if (ends[row] - start) % MINUTES_A_DAY < length:
                message = f"there is no price from {end} to {begins}. Add a row for that gap."
            else:
                message = f"this row ends at {end}, but the next begins at {begins}. Correct one."
            raise layout.table.error(message, row)
        for minute in range(start, start + length):
            holding[minute % MINUTES_A_DAY] = row
    return holding
