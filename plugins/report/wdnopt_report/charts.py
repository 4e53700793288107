"""The charts of a result, as data that the page and the image files both draw."""

import itertools
import math
from dataclasses import replace

from wdnopt_core import DAY, FAILED, Axis, Chart, Goal, Plot, Result, Timeline, Units, clock
from wdnopt_report import palette, scales
from wdnopt_report.wording import converted, heading, sentence, unit_of, with_unit

Point = tuple[float, float]


def progress(result: Result) -> list[Chart]:
    """The best so far of each objective that improved; or else the least violation."""
    found = [(step.evaluations, step.objectives) for step in result.history if step.objectives]
    if not found:
        missed = [
            (step.evaluations, step.violation)
            for step in result.history
            if step.violation is not None and step.violation < FAILED
        ]
        return [_progress(result, "Least violation", missed, None)] if len(missed) > 1 else []
    charts = []
    for number, goal in enumerate(result.goals):
        *values, bound = converted(
            [*(best[number] for _, best in found), result.bound], result.units, goal.dimension
        )
        points = [(n, v) for (n, _), v in zip(found, values, strict=True) if v is not None]
        label = _goal_label(goal, result.units)
        if len(set(values)) > 1:
            charts.append(_progress(result, label, points, bound if number == 0 else None))
    return charts


def _progress(
    result: Result, label: str, found: list[tuple[int, float]], bound: float | None
) -> Chart:
    counts = [count for count, _ in found] + [max(result.evaluations, found[-1][0])]
    values = [value for _, value in found]
    early = [value for count, value in found if count <= counts[-1] / 10]
    gains_early = early and abs(early[-1] - values[-1]) <= abs(values[0] - values[-1]) / 5
    if gains_early and 0 < counts[0] <= counts[-1] / 100:
        x = Axis.logarithmic("Designs evaluated", counts[0], counts[-1])
    else:
        x = Axis.linear("Designs evaluated", [0, counts[-1]], 5)
    lines = [
        Chart.Line("" if bound is None else "Best found", palette.ACCENT, _steps(counts, values))
    ]
    if bound is not None:
        lines.append(
            Chart.Line("Bound", palette.MUTED, [(x.low, bound), (x.high, bound)], dashed=True)
        )
    return Chart(x, Axis.linear(label, [y for line in lines for _, y in line.points], 5), lines)


def front(result: Result) -> list[Chart]:
    """Each objective against the first. With three or more, the next one gives the colour."""
    if result.knee is None:
        return []
    goals, units = result.goals, result.units
    columns = [
        converted([each.objectives[goal.name] for each in result.solutions], units, goal.dimension)
        for goal in goals
    ]
    values = [[value or 0.0 for value in column] for column in columns]
    x = Axis.linear(_goal_label(goals[0], units), values[0])
    charts, knee = [], (result.knee, f"Best compromise ({result.knee})")
    for up in range(1, len(goals)):
        key, title, colours = [], "", [palette.ACCENT] * len(result.solutions)
        if (third := up % (len(goals) - 1) + 1) != up:
            unit = unit_of(units, goals[third].dimension, goals[third].unit)
            scale = scales.ranges(heading(goals[third].name), unit, values[third])
            colours = [scale.colours[scale.class_of(value)] for value in values[third]]
            key = list(zip(scale.colours, scale.labels, strict=True))
            title = with_unit(scale.title, scale.unit)
        dots = list(map(Chart.Dot, values[0], values[up], colours))
        y = Axis.linear(_goal_label(goals[up], units), values[up])
        charts.append(Chart(x, y, dots=dots, key=key, key_title=title, ringed=knee))
    return charts


def _goal_label(goal: Goal, units: Units) -> str:
    return with_unit(heading(goal.name), unit_of(units, goal.dimension, goal.unit))


def plots(result: Result) -> list[Chart]:
    """The design's own curves, such as those of its pumps."""
    shown = result.best.details.plots if result.solutions else []
    return [_plot(plot, result.units) for plot in shown]


def _plot(plot: Plot, units: Units) -> Chart:
    def in_units(points: list[Point]) -> list[Point]:
        across = converted([x for x, _ in points], units, plot.x_dimension)
        up = converted([y for _, y in points], units, plot.y_dimension)
        return [(x or 0.0, y or 0.0) for x, y in zip(across, up, strict=True)]

    lines = [
        Chart.Line(name, palette.MUTED if number else palette.ACCENT, in_units(points), number > 0)
        for number, (name, points) in enumerate(plot.lines.items())
    ]
    dots = [Chart.Dot(x, y, palette.category(1)) for x, y in in_units(plot.points)]
    every = [(0.0, 0.0), *in_units(plot.points), *(p for line in lines for p in line.points)]
    across, up = zip(*every, strict=True)
    x_label = with_unit(plot.x_label, unit_of(units, plot.x_dimension, ""))
    y_label = with_unit(f"{plot.title}: {plot.y_label}", unit_of(units, plot.y_dimension, ""))
    return Chart(Axis.linear(x_label, across, 5), Axis.linear(y_label, up, 4), lines, dots=dots)


def timelines(result: Result) -> list[Chart]:
    """Panels on one clock. The first with one stepped series, a tariff, shades them all."""
    panels = result.best.details.timelines if result.solutions else []
    panels = [panel for panel in panels if panel.times and panel.series]
    if not panels:
        return []
    x = Axis.time_of_day(min(p.times[0] for p in panels), max(p.times[-1] for p in panels))
    tariff = next((p for p in panels if p.style == "steps" and len(p.series) == 1), None)
    charts = [
        _panel(panel, x, _heights(panel, panels, result.units), result.units) for panel in panels
    ]
    if tariff is None:
        return charts
    shading = _shading(tariff, result.units)
    return [replace(chart, shading=shading, shaded_by=tariff.title) for chart in charts]


def _heights(panel: Timeline, panels: list[Timeline], units: Units) -> list[float]:
    """What a panel's axis must cover. Panels of the same series share it, to be compared."""
    kind = (panel.style, panel.dimension, panel.unit, list(panel.series))
    alike = [p for p in panels if (p.style, p.dimension, p.unit, list(p.series)) == kind]
    values = [value for each in alike for series in each.series.values() for value in series]
    values += [value for limits in panel.limits.values() for value in limits]
    heights = [each for each in converted(values, units, panel.dimension) if each is not None]
    return heights + [0.0] * (panel.style == "steps")


def _panel(panel: Timeline, x: Axis, heights: list[float], units: Units) -> Chart:
    label = with_unit(sentence(panel.title), unit_of(units, panel.dimension, panel.unit))
    if panel.style == "runs":
        settings = [[float(value or 0) for value in row] for row in panel.series.values()]
        fastest = max(max(row, default=0) for row in settings) or 1.0
        bars = [
            [_run(name, span) for span in _spans(panel.times, [value / fastest for value in row])]
            for name, row in zip(panel.series, settings, strict=True)
        ]
        return Chart(x, Axis.rows(label, list(panel.series)), bars=bars)
    lines = []
    for number, (name, series) in enumerate(panel.series.items()):
        values = [math.nan if v is None else v for v in converted(series, units, panel.dimension)]
        stepped = panel.style == "steps"
        points = _steps(panel.times, values) if stepped else zip(panel.times, values, strict=False)
        name = "" if stepped and len(panel.series) == 1 else name
        lines += [
            Chart.Line(name, palette.category(number), list(piece))
            for gap, piece in itertools.groupby(points, key=lambda point: math.isnan(point[1]))
            if not gap
        ]
    if panel.limits:
        lines.reverse()  # The design's own line is drawn over that of the baseline.
    lines += [
        Chart.Line(name, palette.MUTED, [(x.low, height), (x.high, height)], dashed=True)
        for name, limits in panel.limits.items()
        for height in converted(limits, units, panel.dimension)
        if height is not None
    ]
    return Chart(x, Axis.linear(label, heights, 4), lines)


def _run(pump: str, span: Chart.Span) -> Chart.Span:
    speed = f", at {span.strength:.0%} of the top speed" if span.strength < 1 else ""
    hours = f"{clock(span.start % DAY)} to {clock(span.end % DAY)}"
    return replace(span, tooltip=f"{pump}: {hours}{speed}")


def _shading(tariff: Timeline, units: Units) -> list[Chart.Span]:
    (series,) = tariff.series.values()
    prices = [price or 0.0 for price in converted(series, units, None)]
    low, span = min(prices), max(prices) - min(prices)
    return _spans(tariff.times, [(price - low) / span for price in prices]) if span else []


def _spans(times: list[float], strengths: list[float]) -> list[Chart.Span]:
    """The stretches of equal strength, except those of none."""
    spans: list[Chart.Span] = []
    for (start, end), strength in zip(itertools.pairwise(times), strengths, strict=False):
        if spans and (spans[-1].end, spans[-1].strength) == (start, strength):
            start = spans.pop().start
        if strength > 0:
            spans.append(Chart.Span(start, end, strength))
    return spans


def _steps(times: list[float] | list[int], values: list[float]) -> list[Point]:
    """Each value held until the next time."""
    held = zip(itertools.pairwise(times), values, strict=False)
    return [(time, value) for interval, value in held for time in interval]
