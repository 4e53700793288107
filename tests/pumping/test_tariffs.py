"""Prices as suppliers send them, against the same prices written plainly."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

from pumping_cases import energy_report, schedule_spec
from wdnopt_core import DAY, InputError, Table, Times, evaluate
from wdnopt_pumping.tariffs.reading import Run, read_tariff

PLAIN = {7: 0.15, 16: 0.3, 20: 0.15, 23: 0.07}
LONDON, HALF_HOUR = ZoneInfo("Europe/London"), timedelta(minutes=30)
MONDAY, SPRING, AUTUMN = date(2026, 1, 12), date(2026, 3, 29), date(2026, 10, 25)


def price(moment):
    return PLAIN[max((hour for hour in PLAIN if hour <= moment.hour), default=23)]


def half_hours(day, days=1):
    """In London's time, so 46 or 50 of them when its clocks change."""
    start, end = (
        datetime.combine(day + timedelta(n), time(), LONDON).astimezone(UTC) for n in (0, days)
    )
    return [(start + n * HALF_HOUR).astimezone(LONDON) for n in range((end - start) // HALF_HOUR)]


def periods(day):
    rows = [(day, n, 1000 * price(t)) for n, t in enumerate(half_hours(day), 1)]
    return [("Date", "Settlement period", "Price (GBP/MWh)"), *rows]


def iso(day, zone=LONDON):
    moments = [t.astimezone(UTC) for t in half_hours(day)]
    rows = [
        (
            *(each.astimezone(zone).isoformat() for each in (t, t + HALF_HOUR)),
            100 * price(t.astimezone(LONDON)),
        )
        for t in moments
    ]
    return [("valid_from", "valid_to", "Price (p/kWh)"), *rows[::-1]]


def dated(day):
    return [("Date", "Time", "Price"), *((day, t.time(), price(t)) for t in half_hours(day))]


TABLES = {
    "plain": [("from", "price"), *((time(h), p) for h, p in PLAIN.items())],
    "am and pm": [("From", "Price"), *((f"{time(h):%I:%M %p}", p) for h, p in PLAIN.items())],
    "pence": [("From", "Price (p/kWh)"), *((time(h), 100 * p) for h, p in PLAIN.items())],
    "pounds": [("Start time", "Unit rate (£/kWh)"), *((time(h), p) for h, p in PLAIN.items())],
    "units below": [
        ("From", "Price"),
        ("", "p/kWh"),
        *((time(h), 100 * p) for h, p in PLAIN.items()),
    ],
    "day fractions": [("from", "price"), *((round(h / 24, 6), p) for h, p in PLAIN.items())],
    "day first": [
        ("Time", "Price"),
        *((f"{t:%d/%m/%Y %H:%M}", price(t)) for t in half_hours(MONDAY, 2)),
    ],
    **{
        f"{make.__name__} {day}": make(day)
        for make in (periods, iso, dated)
        for day in (MONDAY, SPRING, AUTUMN)
    },
}


def saved(rows, folder, form):
    if form == "workbook":
        book = openpyxl.Workbook()
        for row in [("Our prices",), *rows]:
            book.active.append(row)
        book.save(path := folder / "prices.xlsx")
        return Table.read(path)
    mark, between = (",", ";") if form == "semicolons" else (".", ",")
    lines = [
        between.join(f"{c:g}".replace(".", mark) if isinstance(c, float) else str(c) for c in row)
        for row in rows
    ]
    (path := folder / "prices.csv").write_text(
        "Our prices\n" * (form == "title") + "\n".join(lines), "utf-8"
    )
    return Table.read(path)


def hourly(table, day=None, zone=None, days=1, start=0):
    tariff, _ = read_tariff(
        table, Run(Times(days * DAY, clock_start=3600 * start), day, zone, "GBP", print)
    )
    times, prices = np.transpose(tariff.prices)
    asked = 3600 * (start + np.arange(24 * days) + 0.5) % (tariff.days * DAY)
    return prices[np.searchsorted(times, asked) - 1].tolist()


@pytest.mark.parametrize("form", ["commas", "semicolons", "title", "workbook"])
@pytest.mark.parametrize("name", TABLES)
def test_each_table_gives_the_plain_prices(tmp_path, name, form):
    assert hourly(saved(TABLES[name], tmp_path, form)) == pytest.approx(
        [price(time(h)) for h in range(24)]
    )


def test_times_in_utc_move_to_the_towns_clock(tmp_path):
    table = saved(iso(date(2026, 7, 1), UTC), tmp_path, "commas")
    assert hourly(table, zone=LONDON) == pytest.approx([price(time(h)) for h in range(24)])


def test_a_run_takes_the_prices_of_its_own_dates():
    table = Table.of([{"date": f"2026-01-{day}", "price": day} for day in range(10, 20)])
    assert hourly(table, date(2026, 1, 13), start=18) == [13] * 6 + [14] * 18
    with pytest.raises(InputError, match="do not cover the run"):
        hourly(table, date(2026, 2, 1))


@pytest.mark.parametrize(
    "rows",
    [
        [{"from": "0:00", "weekday": 3, "weekend": 1}],
        [
            {"days": "Mon-Fri", "from": "0:00", "price": 3},
            {"days": "Sat, Sun", "from": "0:00", "price": 1},
        ],
    ],
)
def test_the_weekend_has_its_own_rate_in_the_exported_file(tmp_path, rows):
    assert hourly(Table.of(rows), MONDAY, days=7) == [3] * 120 + [1] * 48
    costs = []
    for day in ("2026-01-16", "2026-01-17"):
        design = {"Well1": [{"start": "0:00", "stop": "24:00"}]}
        result = evaluate(
            schedule_spec(tmp_path, tariff=rows, date=day, pumps="Well1"), design=design
        )
        costs.append(energy_report(result.network_bytes())["Total Cost"])
    assert costs[0] == pytest.approx(3 * costs[1], rel=1e-4)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("from", "price"), ("7.30", 1), ("23.00", 2)], "7.30 could be 7:30"),
        (
            [("from", "to", "price"), ("7:00", "16:00", 1), ("20:00", "7:00", 2)],
            "from 16:00 to 20:00",
        ),
        ([("from", "to", "price"), ("7:00", "21:00", 1), ("20:00", "7:00", 2)], "ends at 21:00"),
        ([("from", "price"), ("7:00", "N/A"), ("9:00", 1)], "'N/A', which is not a number"),
        ([("from", "Price (EUR/MWh)"), ("7:00", 1)], "in EUR"),
        ([("days", "from", "price"), ("weekdays", "0:00", 1)], "no price for Saturday"),
        (dated(MONDAY)[:9] + dated(MONDAY)[11:], "no price for 2026-01-12 04:00"),
        ([*dated(MONDAY), (MONDAY, "9:00", 5)], "has two prices"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        hourly(saved(rows, tmp_path, "commas"))
