"""The page, from a result's tables and timelines."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from html import escape
from itertools import groupby
from pathlib import PurePath

import numpy as np

from wdnopt_core import (
    DAY,
    Axis,
    Chart,
    Result,
    Sheet,
    Timeline,
    Units,
    clock,
    describe_margin,
    figure_svg,
)
from wdnopt_pumping.charts import FIRST_DAY, WAY_IN

_STYLE = """
@page { size: A4; margin: 10mm }
body { font: 9.5pt/1.3 sans-serif; color: #1c2733; max-width: 190mm; margin: 1em auto }
h1 { font-size: 15pt; margin: 0 } h2 { font-size: 10.5pt; margin: .8em 0 .2em } p { margin: .3em 0 }
.warning { border: 1.5pt solid #b3541e; padding: .2em .5em }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { border-bottom: .5pt solid #c5ccd2; padding: .1em .4em; text-align: left }
th, td { white-space: pre-wrap } .numbers :is(td, th) + * { text-align: right }
body > svg { display: block; width: 100%; height: auto; max-height: 112mm }
@media print { body { margin: 0 } tr { break-inside: avoid } }
"""
_PLOT_HEIGHT = 130
_MOST_COLUMNS = 12
_BASELINES = ("today", "with no works")
"""How the titles of the charts that are not of the plan end."""


def render(result: Result) -> str:
    details, units = result.best.details, result.units
    name = f": {PurePath(result.network.name).name}" if result.network else ""
    own = [each for each in details.timelines if not each.title.lower().endswith(_BASELINES)]
    runs = next((each for each in own if each.style == "runs"), None)
    levels = next((each for each in own if each.style == "lines"), None)
    tariff = next((each for each in own if each.style == "steps"), None)

    dates = (str(each.value).split()[-1] for each in details.figures if each.label == FIRST_DAY)
    first_day = next(map(date.fromisoformat, dates), None)

    parts = [f"<h1>Pump schedule{escape(name)}</h1>", *_opening(result, runs, first_day)]
    if "schedule" in details.tables:
        parts += ["<h2>Run by the clock</h2>", _runs(details.tables["schedule"], result)]
    if "triggers" in details.tables:
        parts += ["<h2>Run on tank level</h2>", _triggers(details.tables["triggers"], units)]
    if "controls" in details.tables:
        parts += [
            "<h2>Run on the clock and on tank level</h2>",
            _controls(details.tables["controls"], units),
        ]
    if followers := details.tables.get("followers"):
        rows = zip(followers["link"], followers["pump"], followers["while_it_runs"], strict=True)
        parts += [
            f"<p>{escape(f'Link {link} moves with pump {pump}: {state} while it runs.')}</p>"
            for link, pump, state in rows
        ]
    if runs:
        parts.append(figure_svg(list(_charts(runs, levels, tariff, units)), _PLOT_HEIGHT))
    if levels:
        parts += [
            f"<h2>{escape(_label(levels, units))} to expect</h2>",
            _levels(levels, units, first_day),
        ]
    if way_in := next((each for each in own if each.title == WAY_IN), None):
        parts += [f"<h2>{escape(_label(way_in, units))}</h2>", _levels(way_in, units, first_day)]
    if "tanks" in details.tables:
        parts += _limits(details.tables["tanks"], units)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f"<title>Pump schedule{escape(name)}</title><style>{_STYLE}</style></head>\n<body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )


def _opening(result: Result, runs: Timeline | None, first_day: date | None) -> Iterator[str]:
    goal, best, units = result.goals[0], result.best, result.units
    facts = []
    if runs:
        start, length = runs.times[0], runs.times[-1] - runs.times[0]
        when = clock(start % DAY) + (f" on {first_day:%A} {first_day}" if first_day else "")
        if "controls" in best.details.tables:
            facts.append(f"Every day, from {when}. The charts show the second week.")
        else:
            facts.append(f"From {when}, for {units.show(length, 'time')}.")
    if (value := best.objectives[goal.name]) is not None:
        label = goal.name.replace("_", " ").capitalize()
        facts.append(f"{label}: {units.show(value, goal.dimension, goal.unit)}.")
    yield f"<p>{escape(' '.join(facts))}</p>"
    warnings = [caution.text for caution in result.cautions if "search" not in caution.kind]
    if not best.feasible:
        why = "".join(f": {describe_margin(margin, units)}" for margin in best.margins[:1])
        warnings.insert(0, f"DO NOT RUN. This schedule breaks the limits{why}.")
    yield from (f'<p class="warning">{escape(text)}</p>' for text in warnings)


def _runs(schedule: Sheet, result: Result) -> str:
    """Every pump has a row, so that one which stays off is not just missing."""
    decisions = result.best.decisions
    # In a study of several problems, each has its own decisions.
    groups = [decisions, *(each for each in decisions.values() if isinstance(each, dict))]
    runs: dict[str, list[str]] = {}
    idle: dict[str, list[str]] = {
        pump: [] for group in groups for pump, own in group.items() if own == []
    }
    has_speeds = any(column.name == "speed" for column in schedule.columns)
    speeds = schedule["speed"] if has_speeds else [1] * len(schedule["pump"])
    columns = (schedule[name] for name in ("pump", "start", "stop"))
    for pump, start, stop, speed in zip(*columns, speeds, strict=True):
        hours = "all day" if start == stop else f"{start} – {stop}"
        runs.setdefault(pump, []).append(hours + f" at {speed:.0%}" * (speed != 1))
    rows = [(pump, ",   ".join(own) or "stays off") for pump, own in (runs | idle).items()]
    return _table(("Pump or link", "On, or open"), rows)


def _triggers(triggers: Sheet, units: Units) -> str:
    """A row a pump, and a column a period."""
    has_periods = any(column.name == "period" for column in triggers.columns)
    periods = triggers["period"] if has_periods else ["always"] * len(triggers["pump"])
    names = ("pump", "tank", "start_below", "stop_above", "speed")
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for period, pump, tank, start, stop, speed in zip(
        periods, *(triggers[name] for name in names), strict=True
    ):
        low, high = (level / units.factor("length") for level in (start, stop))
        row = (pump + f" at {speed:.0%}" * (speed != 1), tank)
        cells.setdefault(row, {})[period] = f"{low:.2f} / {high:.2f}"
    columns = list(dict.fromkeys(periods))
    rows = [(*row, *(own.get(period, "") for period in columns)) for row, own in cells.items()]
    return (
        f"<p>Start below the first level, and stop above the second ({units.label('length')}).</p>"
        + _table(("Pump or link", "Tank", *columns), rows)
    )


def _controls(controls: Sheet, units: Units) -> str:
    names = ("pump", "speed", "start_at", "stop_at", "tank", "start_below", "stop_above")
    rows = []
    for pump, speed, *times, tank, start, stop in zip(*(controls[n] for n in names), strict=True):
        levels = ["as today"] * 3
        if tank is not None:
            levels = [tank, *(f"{level / units.factor('length'):.2f}" for level in (start, stop))]
        rows.append((pump + f" at {speed:.0%}" * (speed != 1), *(t or "–" for t in times), *levels))
    unit = units.label("length")
    heads = ("Start at", "Stop at", "Tank", f"Start below ({unit})", f"Stop above ({unit})")
    return "<p>The levels overrule the clock.</p>" + _table(("Pump or link", *heads), rows)


def _limits(tanks: Sheet, units: Units) -> Iterator[str]:
    """An older result has none of these columns."""
    known = {column.name for column in tanks.columns}
    if names := [each for each in ("floor", "low_alarm", "high_alarm", "top") if each in known]:
        factor = units.factor("length")
        rows = [
            (tank, *("–" if level is None else f"{level / factor:.2f}" for level in levels))
            for tank, *levels in zip(*(tanks[name] for name in ("tank", *names)), strict=True)
        ]
        yield f"<h2>Tank limits ({units.label('length')})</h2>"
        yield _table(("Tank", *(name.replace("_", " ") for name in names)), rows, "numbers")


def _day_name(time: float, first_day: date | None) -> str:
    days = int(time // DAY)
    return f"{first_day + timedelta(days):%a %d}" if first_day else f"day {days + 1}"


def _levels(levels: Timeline, units: Units, first_day: date | None) -> str:
    start, end = levels.times[0], levels.times[-1]
    hours = next((h for h in (1, 2, 4, 6, 12) if end - start <= 3600 * h * _MOST_COLUMNS), 0)
    step = 3600 * hours or DAY * -(-(end - start) // (DAY * _MOST_COLUMNS))
    times = np.union1d((start, end), np.arange(start + -start % step, end, step))
    heads = [
        clock(t % DAY) if end - start <= DAY else f"{_day_name(t, first_day)}\n{clock(t % DAY)}"
        for t in times
    ]
    rows = []
    for tank, values in _converted(levels, units).items():
        shown = [*np.interp(times, levels.times, values), min(values), max(values)]
        rows.append((tank, *(f"{value:.{2 if max(values) < 100 else 0}f}" for value in shown)))
    return _table(("Tank", *heads, "lowest", "highest"), rows, "numbers")


def _charts(
    runs: Timeline, levels: Timeline | None, tariff: Timeline | None, units: Units
) -> Iterator[Chart]:
    x, shading = Axis.time_of_day(runs.times[0], runs.times[-1]), []
    if tariff:
        prices = np.array(list(tariff.series.values()), np.float64).mean(axis=0)
        shading = _spans(tariff.times, (prices - prices.min()) / (np.ptp(prices) or 1))
    bars = [
        _spans(runs.times, np.array(each, np.float64).clip(0, 1)) for each in runs.series.values()
    ]
    title = "Pumps" + " (shaded hours cost more)" * bool(shading)
    yield Chart(x, Axis.rows(title, list(runs.series)), bars=bars, shading=shading)
    if levels:
        series, colours = _converted(levels, units), Chart.COLOURS
        lines = [
            Chart.Line(
                tank, colours[n % len(colours)], list(zip(levels.times, values, strict=True))
            )
            for n, (tank, values) in enumerate(series.items())
        ]
        y = Axis.linear(_label(levels, units), [v for each in series.values() for v in each], 4)
        yield Chart(x, y, lines, shading=shading)


def _spans(times: Sequence[float], strengths: Iterable[float]) -> list[Chart.Span]:
    spans = []
    for strength, group in groupby(enumerate(list(strengths)[:-1]), key=lambda pair: pair[1]):
        steps = [step for step, _ in group]
        spans.append(Chart.Span(times[steps[0]], times[steps[-1] + 1], float(strength)))
    return [span for span in spans if span.strength > 0]


def _converted(levels: Timeline, units: Units) -> dict[str, list[float]]:
    factor = units.factor(levels.dimension) if levels.dimension else 1.0
    return {k: (np.array(own, np.float64) / factor).tolist() for k, own in levels.series.items()}


def _label(levels: Timeline, units: Units) -> str:
    return levels.title + (f" ({units.label(levels.dimension)})" if levels.dimension else "")


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "\n".join(line("td", row) for row in rows)
    return f'<table class="{kind}">{line("th", heads)}\n{body}</table>'
