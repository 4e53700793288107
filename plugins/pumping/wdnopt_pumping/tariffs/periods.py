"""Numbered settlement periods, as clock times. A day when clocks change has fewer, or more."""

from collections.abc import Sequence
from datetime import date

from wdnopt_pumping.tariffs.cells import MINUTES_A_DAY, clock_minutes
from wdnopt_pumping.tariffs.layout import Layout

_CLOCKS_CHANGE_AT = {60: 120, 30: 60, 15: 120, 5: 120}
"""By the minutes in a period: the clock time at which the hour that is lost or repeated begins.
Half hours are Britain's, and the others are taken as Central Europe's."""


def period_starts(layout: Layout, days: Sequence[date | None]) -> tuple[list[int], int | None]:
    """The minute at which each row begins, and the length of a period if they are numbered."""
    assert layout.period is not None
    table, cells = layout.table, layout.cells(layout.period)
    if not all(cell.isdigit() and int(cell) for cell in cells):
        return clock_minutes(table, [cell.split("-")[0].strip() for cell in cells]), None
    numbers, counts = [int(cell) for cell in cells], dict.fromkeys(days, 0)
    for day, number in zip(days, numbers, strict=True):
        counts[day] = max(counts[day], number)
    most = max(counts.values())
    fitting = [each for each in _CLOCKS_CHANGE_AT if abs(most * each - MINUTES_A_DAY) in (0, 60)]
    if not fitting:
        raise table.error(f"a day has 24, 48 or 96 periods, and here the last is {most}.")
    length, starts = fitting[0], []
    change = _CLOCKS_CHANGE_AT[length]
    for day, number in zip(days, numbers, strict=True):
        elapsed, extra = (number - 1) * length, counts[day] * length - MINUTES_A_DAY
        has_changed = abs(extra) == 60 and elapsed >= change + max(extra, 0)
        is_sunday = day is not None and day.isoweekday() == 7
        starts.append(elapsed - extra * (has_changed and is_sunday))
    return starts, length
