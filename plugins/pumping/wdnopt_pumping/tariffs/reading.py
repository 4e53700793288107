"""From a table of prices to the tariff of one run."""

from collections.abc import Callable
from datetime import date, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from wdnopt_core import DAY, Floats, Table, Tariff, Times
from wdnopt_pumping.tariffs.cells import MINUTES_A_DAY
from wdnopt_pumping.tariffs.dated import DatedPrices, is_dated
from wdnopt_pumping.tariffs.layout import Layout
from wdnopt_pumping.tariffs.repeating import week_of_prices


class Run(NamedTuple):
    """What the prices are read for."""

    times: Times
    day: date | None
    """On which it begins, if the spec says."""
    zone: tzinfo | None
    currency: str
    note: Callable[[str], None]


def read_tariff(table: Table, run: Run) -> tuple[Tariff, date | None]:
    """With the date on which the run begins, if there is one."""
    layout, day = Layout.of(table), run.day
    named = layout.currency()
    if named and len(run.currency) == len(named) and run.currency.upper() != named:
        raise table.error(
            f"its prices are in {named}, and the spec's `currency` is {run.currency}. No price is "
            "converted, so make the two agree."
        )
    if is_dated(layout):
        dated = DatedPrices.of(layout, day, run.zone)
        day = day or dated.first_day(run.times.clock_start // 60)
        prices = _over_the_run(table, dated, day, run)
    else:
        prices = week_of_prices(layout)
        if day is None and (prices != prices[0]).any():
            run.note("The run is taken to begin on a Monday. `date` sets another day.")
        prices = np.roll(prices, -(day.weekday() if day else 0), axis=0)
    if (prices == prices[0]).all():
        prices = prices[:1]
    by_minute = prices.ravel()
    changes = np.flatnonzero(by_minute != np.roll(by_minute, 1)).tolist() or [0]
    rows = tuple((60 * minute, float(by_minute[minute])) for minute in changes)
    return Tariff(rows, days=len(prices)), day


def _over_the_run(table: Table, dated: DatedPrices, day: date, run: Run) -> Floats:
    """Shape (days, minutes). The hours before the run begins hold those at its end."""
    start, length = run.times.clock_start // 60, run.times.duration // 60
    days = -(-run.times.duration // DAY)
    # Past the end of the run, its last price holds.
    places = dated.place(day, start) + np.arange(days * MINUTES_A_DAY).clip(max=length - 1)
    span = f"from {dated.first:%Y-%m-%d %H:%M} to {dated.last:%Y-%m-%d %H:%M}"
    if (is_outside := (places < 0) | (places >= len(dated.prices))).any():
        if is_outside.all() or len(dated.prices) < MINUTES_A_DAY:
            raise table.error(
                f"its prices run {span}, and do not cover the run that begins on {day}. Add rows, "
                "or set another `date`."
            )
        run.note(f"The prices run {span}. For the rest of the run, their days are repeated.")
        places = dated.within(places)
    if np.isnan(prices := dated.prices[places]).any():
        gap = dated.first + timedelta(minutes=int(places[np.isnan(prices).argmax()]))
        raise table.error(f"there is no price for {gap:%Y-%m-%d %H:%M}. Add a row for that gap.")
    if dated.offset:
        run.note(
            f"The prices' times are in UTC{dated.offset}, and are taken as the town's clock. If "
            "that is another, set `time_zone`."
        )
    return np.asarray(np.roll(prices, start).reshape(days, MINUTES_A_DAY))
