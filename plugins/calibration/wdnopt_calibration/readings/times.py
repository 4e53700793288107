"""The times of readings: into the run, on the clock, or with dates."""

import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from wdnopt_core import DAY, HOUR, Floats, Table, read_dates

_CLOCK = re.compile(
    r"(?:(\d+) days?,? *)?(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))? *([ap])?\.?m?\.?", re.I
)
_NUMBER = re.compile(r"\d+(?:[.,]\d*)?")
_UNITS = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "d": DAY, "days": DAY}
_SERIALS, _SERIAL_OF_THE_EPOCH = (30_000, 70_000), 25_569
"""A spreadsheet may save a date as its count of days since 1900."""
_EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True, eq=False)
class Times:
    """Seconds, by row: since the run's start; or, with dates, since a midnight long ago."""

    seconds: Floats
    has_dates: bool


def read_times(table: Table, cells: list[str], header: str, clock_start: int) -> Times:
    """Plain numbers are hours, unless the header gives a unit."""
    if all(_NUMBER.fullmatch(cell) for cell in cells):
        unit = _UNITS.get(re.findall(r"[a-z]*", header.casefold().rstrip(")] "))[-2], HOUR)
        numbers = np.array([float(cell.replace(",", ".")) for cell in cells])
        if unit == HOUR and _SERIALS[0] < numbers.min() <= numbers.max() < _SERIALS[1]:
            return Times(np.rint((numbers - _SERIAL_OF_THE_EPOCH) * DAY / 60) * 60, True)
        return Times(numbers * unit, False)
    clocks = [match for cell in cells if (match := _CLOCK.fullmatch(cell))]
    if len(clocks) < len(cells):
        return Times(np.array([seconds_of(each) for each in read_dates(table, cells)]), True)
    seconds = np.array([_seconds(match) for match in clocks])
    # Times that pass midnight, or that say AM or PM, are the clock's.
    new_days = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -DAY / 2) * (seconds.max() <= DAY)
    if new_days.any() or any(match[5] for match in clocks):
        seconds += DAY * new_days - clock_start
        seconds += DAY * (seconds[0] < 0)
    return Times(seconds, False)


def seconds_of(moment: datetime) -> float:
    """Since a midnight long ago, in the moment's own time zone."""
    return (moment.replace(tzinfo=None) - _EPOCH).total_seconds()


def _seconds(clock: re.Match[str]) -> float:
    days, hours, minutes, seconds, half = clock.groups()
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    rest = 60 * int(minutes) + float((seconds or "0").replace(",", "."))
    return DAY * int(days or 0) + HOUR * hour + rest
