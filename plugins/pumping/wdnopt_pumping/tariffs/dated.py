"""Prices for given dates, laid on the local clock, which is the one that demand follows."""

from collections import Counter
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import pairwise

import numpy as np

from wdnopt_core import Floats, Ints, read_dates
from wdnopt_pumping.tariffs.cells import MINUTES_A_DAY, clock_minutes, has_dates
from wdnopt_pumping.tariffs.layout import Layout
from wdnopt_pumping.tariffs.periods import period_starts

_MINUTE = timedelta(minutes=1)
_MOST_DAYS = 4000
_LATEST_CHANGE = 4
"""The hour of a Sunday by which the clocks have changed."""


def is_dated(layout: Layout) -> bool:
    return any(n is not None and has_dates(layout.cells(n)) for n in (layout.date, layout.start))


@dataclass(frozen=True, eq=False)
class DatedPrices:
    first: datetime
    prices: Floats
    """For each minute from `first`; NaN in a gap."""
    offset: str
    """That from UTC of the times that were taken as they stand, such as "+0100"; or nothing."""

    @staticmethod
    def of(layout: Layout, hint: date | None, zone: tzinfo | None) -> "DatedPrices":
        """An hour that the clocks skip keeps the price before it, and a double one has the mean."""
        starts, lengths = _spans(layout, hint)
        if zone is not None:
            starts = [each.astimezone(zone) if each.tzinfo else each for each in starts]
        local = [each.replace(tzinfo=None) for each in starts]
        first = min(local)
        offsets = [(each - first) // _MINUTE for each in local]
        lengths = lengths or _until_the_next(offsets)
        size = max(map(sum, zip(offsets, lengths, strict=True)))
        if size > _MOST_DAYS * MINUTES_A_DAY:
            raise layout.table.error("its dates span more than ten years. Check them.")
        prices = np.full(size, np.nan)
        for row, price in enumerate(layout.per_kwh(layout.prices[0])):
            own = prices[offsets[row] : offsets[row] + lengths[row]]
            if (abs(own - price) > 0).any() and not _may_change(local[row]):
                message = f"{local[row]:%Y-%m-%d %H:%M} has two prices. Keep one row."
                raise layout.table.error(message, row)
            own[:] = np.where(np.isnan(own), price, (own + price) / 2)
        edges = np.flatnonzero(np.diff(np.isnan(prices))) + 1
        for start, end in edges.reshape(-1, 2).tolist():
            if end - start == 1 or (end - start == 60 and _may_change(first + start * _MINUTE)):
                prices[start:end] = prices[start - 1]
        return DatedPrices(first, prices, "" if zone else f"{starts[0]:%z}")

    @property
    def last(self) -> datetime:
        return self.first + len(self.prices) * _MINUTE

    def first_day(self, clock_start: int) -> date:
        """The first on which a run that begins at this minute has a price, or else any does."""
        day = self.first.date()
        later = day + timedelta(days=self.place(day, clock_start) < 0)
        return later if self.place(later, clock_start) < len(self.prices) else day

    def place(self, day: date, minute: int) -> int:
        return (datetime.combine(day, time()) - self.first) // _MINUTE + minute

    def within(self, places: Ints) -> Ints:
        """A minute beyond the table takes the same one of its last week, or of its last days."""
        days = min(len(self.prices) // MINUTES_A_DAY, 7)
        cycle, size = days * MINUTES_A_DAY, len(self.prices)
        late = size - cycle + (places - size) % cycle
        return np.where(places < 0, places % cycle, np.where(places < size, places, late))


def _may_change(moment: datetime) -> bool:
    return moment.isoweekday() == 7 and moment.hour < _LATEST_CHANGE


def _spans(layout: Layout, hint: date | None) -> tuple[list[datetime], list[int] | None]:
    """When each row begins; and for how many minutes it holds, if the table says."""
    table, length = layout.table, None
    if layout.start is not None and has_dates(layout.cells(layout.start)):
        starts = read_dates(table, layout.cells(layout.start), hint)
    else:
        assert layout.date is not None
        starts = read_dates(table, layout.cells(layout.date), hint)
        minutes = [0] * len(table)
        if layout.start is not None:
            minutes = clock_minutes(table, layout.cells(layout.start))
        elif layout.period is not None:
            minutes, length = period_starts(layout, [each.date() for each in starts])
        starts = [day + each * _MINUTE for day, each in zip(starts, minutes, strict=True)]
    lengths = _lengths(layout, starts, hint) or (length and [length] * len(table)) or None
    if layout.start is not None and "utc" in table.headers[layout.start].casefold():
        starts = [each.replace(tzinfo=each.tzinfo or UTC) for each in starts]
    return starts, lengths


def _lengths(layout: Layout, starts: list[datetime], hint: date | None) -> list[int] | None:
    if layout.end is None:
        return None
    table, cells, lengths = layout.table, layout.cells(layout.end), []
    if not has_dates(cells):
        pairs = zip(starts, clock_minutes(table, cells), strict=True)
        spans = [(end - 60 * start.hour - start.minute) % MINUTES_A_DAY for start, end in pairs]
        return [span or MINUTES_A_DAY for span in spans]
    for row, (start, end) in enumerate(zip(starts, read_dates(table, cells, hint), strict=True)):
        if (start.tzinfo is None) != (end.tzinfo is None):
            end = end.replace(tzinfo=start.tzinfo)
        length = (end - start) // _MINUTE
        lengths.append(length + 60 * (length <= 0 and _may_change(start)))
        if lengths[-1] <= 0:
            raise table.error("this row must end after it begins. Correct its times.", row)
    return lengths


def _until_the_next(offsets: list[int]) -> list[int]:
    """In a table of even steps, a missing row is a gap. In any other, the days are whole."""
    times = sorted(set(offsets))
    steps = Counter(b - a for a, b in pairwise(times)).most_common(1)
    if steps and steps[0][0] <= 60 and steps[0][1] > 0.8 * len(times):
        return [steps[0][0]] * len(offsets)
    end = (times[-1] // MINUTES_A_DAY + 1) * MINUTES_A_DAY
    following = dict(pairwise([*times, end]))
    return [following[each] - each for each in offsets]
