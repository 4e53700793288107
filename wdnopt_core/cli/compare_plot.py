"""A comparison as charts: where each run ended and, for one objective, how quickly it got there."""

import itertools
import math

import numpy as np

from wdnopt_core.charts.axis import Axis
from wdnopt_core.charts.chart import Chart
from wdnopt_core.charts.svg import figure_svg
from wdnopt_core.model.units import Units
from wdnopt_core.results.comparison import Comparison

_GREY = "#5c6975"


def plot(comparison: Comparison, units: Units) -> str:
    if not np.isfinite(comparison.marks).any():
        nothing = Axis("", 0, 1, [])
        return figure_svg([Chart(nothing, Axis.rows("No run found a feasible design.", [""]))])
    charts = _Charts(comparison, units)
    return figure_svg([charts.outcomes(), *([] if comparison.of_fronts else [charts.progress()])])


class _Charts:
    def __init__(self, comparison: Comparison, units: Units) -> None:
        self._comparison = comparison
        goal = comparison.goal
        unit = units.label(goal.dimension) if goal.dimension else ""
        unit = unit or goal.unit
        self._quantity = f"{goal.name} ({unit})" if unit else goal.name
        self._scale = comparison.sign / (units.factor(goal.dimension) if goal.dimension else 1)
        """From a mark to the value that is shown."""
        self._target = comparison.target * self._scale
        self._finite = comparison.marks[np.isfinite(comparison.marks)]
        self._values = [self._target, *(self._finite * self._scale)]
        self._colours = dict(zip(comparison.by_solver, itertools.cycle(Chart.COLOURS)))

    def outcomes(self) -> Chart:
        comparison = self._comparison
        y = Axis.rows("Where each run ended, and the median (bar)", [*self._colours])
        lines, dots, key = (
            [self._target_line((self._target, y.low), (self._target, y.high))],
            [],
            [],
        )
        for row, (solver, own) in enumerate(comparison.by_solver.items()):
            colour, values = self._colours[solver], comparison.marks[own] * self._scale
            # Runs are staggered, since many end on the same value.
            places = zip(values, np.linspace(row - 0.3, row + 0.3, len(own) + 2)[1:-1], strict=True)
            dots += [Chart.Dot(*place, colour) for place in places if math.isfinite(place[0])]
            key.append((colour, f"{solver}: {comparison.succeeded[own].sum()}/{len(own)} succeed"))
            if math.isfinite(middle := float(np.median(values))):
                lines.append(Chart.Line("", colour, [(middle, row - 0.4), (middle, row + 0.4)]))
        return Chart(Axis.linear(self._quantity, self._values), y, lines, dots=dots, key=key)

    def progress(self) -> Chart:
        comparison = self._comparison
        last = max(*(run.seconds for run in comparison.runs), 1e-3)
        firsts = [run.history[0, 1] for run in comparison.runs if len(run.history)]
        first = min(max(min(firsts, default=0), 1e-3), last / 10)
        x = Axis.logarithmic("Seconds of search", first, last)
        # Early designs are far off, so the panel shows a little more than the final range.
        worst = self._finite.max()
        beyond = worst + max(worst - comparison.target, 0.05 * abs(comparison.target))
        title = f"Median best {self._quantity} so far"
        y = Axis.linear(title, [*self._values, beyond * self._scale])
        lines = [self._target_line((x.low, self._target), (x.high, self._target))]
        for solver, colour in self._colours.items():
            end = max(comparison.runs[own].seconds for own in comparison.by_solver[solver])
            seconds = np.geomspace(first, max(end, first), 300)
            values = comparison.median_progress(solver, seconds) * self._scale
            inside = (y.low <= values) & (values <= y.high)
            # The point before the first one inside brings the line in from the edge.
            shown = inside | (np.append(inside[1:], False) & np.isfinite(values))
            points = zip(seconds[shown], values[shown].clip(y.low, y.high), strict=True)
            lines.append(Chart.Line(solver, colour, list(points)))
        return Chart(x, y, lines)

    @staticmethod
    def _target_line(*ends: tuple[float, float]) -> Chart.Line:
        return Chart.Line("Target", _GREY, list(ends), dashed=True)
