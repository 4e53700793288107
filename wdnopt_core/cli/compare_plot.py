"""A comparison as SVG: where each run ended and, for one objective, how quickly it got there."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

import numpy as np

from wdnopt_core.model.units import Units
from wdnopt_core.runtime.compare import Comparison

_WIDTH, _RIGHT, _ROW, _PROGRESS_HEIGHT = 820, 740, 30, 260
_CHARACTER = 7.2
# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_STYLE = (
    "text{font:13px sans-serif;fill:#222}.title{font-weight:bold;font-size:14px}"
    ".grid{stroke:#e2e2e2}.target{stroke:#555;stroke-dasharray:4 3}"
)


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    start: float
    end: float

    @staticmethod
    def around(values: list[float], start: float, end: float) -> "_Axis":
        room = 0.05 * (max(values) - min(values)) or 0.01 * abs(values[0]) or 1
        return _Axis(min(values) - room, max(values) + room, start, end)

    def __call__(self, value: float) -> float:
        return self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start)

    def ticks(self) -> Iterator[tuple[float, str]]:
        """The positions and labels of about five round values."""
        rough = (self.high - self.low) / 6
        decade = math.floor(math.log10(rough))
        step = next(size * 10.0**decade for size in (1, 2, 5, 10) if size * 10.0**decade >= rough)
        decimals = max(-math.floor(math.log10(step)), 0)
        for count in range(math.ceil(self.low / step), math.floor(self.high / step) + 1):
            yield self(count * step), f"{count * step:,.{decimals}f}"


def plot(comparison: Comparison, units: Units) -> str:
    chart = _Chart(comparison, units)
    height = chart.progress_top - 30
    if not np.isfinite(comparison.marks).any():
        shapes, height = [_text(20, 30, "No run found a feasible design.", "start")], 50
    else:
        shapes = [*chart.outcomes()]
        if not comparison.of_fronts:
            shapes += chart.progress()
            height = chart.progress_top + _PROGRESS_HEIGHT + 55
    size = f'width="{_WIDTH}" height="{height}" viewBox="0 0 {_WIDTH} {height}"'
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" {size}>',
        f'<style>{_STYLE}</style><rect width="100%" height="100%" fill="white"/>',
        *shapes,
        "</svg>\n",
    ])  # fmt: skip


class _Chart:
    def __init__(self, comparison: Comparison, units: Units) -> None:
        self._comparison = comparison
        goal = comparison.goal
        unit = units.label(goal.dimension) if goal.dimension else goal.unit
        self._quantity = f"{goal.name} ({unit})" if unit else goal.name
        self._scale = comparison.sign / (units.factor(goal.dimension) if goal.dimension else 1)
        """From a mark to the value that is shown."""
        self._target = comparison.target * self._scale
        finite = comparison.marks[np.isfinite(comparison.marks)]
        self._values = [self._target, *(finite * self._scale)]
        self._colours = {s: _COLOURS[n % len(_COLOURS)] for n, s in enumerate(comparison.by_solver)}
        self._left = float(np.clip(30 + _CHARACTER * max(map(len, self._colours)), 110, 400))
        self.progress_top = 45 + _ROW * len(self._colours) + 80

    def outcomes(self) -> Iterator[str]:
        comparison, top = self._comparison, 45
        bottom = top + _ROW * len(self._colours)
        across = _Axis.around(self._values, self._left, _RIGHT)
        title = f"Final {self._quantity}: each run, the median (bar) and the target (dashed)"
        yield _text(20, 26, title, "start", 'class="title"')
        yield _text(_WIDTH - 15, top - 4, "success", "end")
        for x, label in across.ticks():
            yield _line(x, top, x, bottom, 'class="grid"') + _text(x, bottom + 18, label)
        yield _line(across(self._target), top, across(self._target), bottom, 'class="target"')
        for row, (solver, own) in enumerate(comparison.by_solver.items()):
            y, colour = top + _ROW * (row + 0.5), self._colours[solver]
            values = comparison.marks[own] * self._scale
            yield _text(self._left - 12, y + 4, solver, "end", f'style="fill:{colour}"')
            yield _text(_WIDTH - 15, y + 4, f"{comparison.succeeded[own].sum()}/{len(own)}", "end")
            # Runs are staggered, since many end on the same value.
            for value, lift in zip(values, np.linspace(-8, 8, len(own) + 2)[1:-1], strict=True):
                if math.isfinite(value):
                    place = f'cx="{across(value):.1f}" cy="{y + lift:.1f}"'
                    yield f'<circle {place} r="4" fill="{colour}" fill-opacity="0.55"/>'
            if math.isfinite(middle := across(float(np.median(values)))):
                yield _line(middle, y - 12, middle, y + 12, f'stroke="{colour}" stroke-width="2"')

    def progress(self) -> Iterator[str]:
        comparison, top = self._comparison, self.progress_top
        bottom = top + _PROGRESS_HEIGHT
        last = math.log10(max(*(run.seconds for run in comparison.runs), 1e-3))
        firsts = [run.history[0, 1] for run in comparison.runs if len(run.history)]
        first = min(math.log10(max(min(firsts, default=0), 1e-3)), last - 1)
        across = _Axis(first, last, self._left, _RIGHT)
        # Early designs are far off, so the panel shows a little more than the final range.
        worst = comparison.marks[np.isfinite(comparison.marks)].max()
        beyond = worst + max(worst - comparison.target, 0.05 * abs(comparison.target))
        up = _Axis.around([*self._values, beyond * self._scale], bottom, top)

        yield _text(20, top - 16, f"Median best {self._quantity} so far", "start", 'class="title"')
        yield _text((self._left + _RIGHT) / 2, bottom + 40, "seconds of search")
        for y, label in up.ticks():
            yield _line(self._left, y, _RIGHT, y, 'class="grid"')
            yield _text(self._left - 12, y + 4, label, "end")
        for tick in (size * 10.0**power for power in range(-4, 7) for size in (1, 3)):
            if first <= math.log10(tick) <= last:
                x = across(math.log10(tick))
                yield _line(x, top, x, bottom, 'class="grid"') + _text(x, bottom + 18, f"{tick:g}")
        yield _line(self._left, up(self._target), _RIGHT, up(self._target), 'class="target"')
        frame = f'y="{top}" width="{_WIDTH}" height="{_PROGRESS_HEIGHT}"'
        yield f'<clipPath id="panel"><rect {frame}/></clipPath>'
        for solver, colour in self._colours.items():
            end = max(comparison.runs[own].seconds for own in comparison.by_solver[solver])
            seconds = np.geomspace(10**first, max(end, 10**first), 300)
            values = comparison.median_progress(solver, seconds) * self._scale
            points = " ".join(
                f"{across(math.log10(time)):.1f},{np.clip(up(value), -1e4, 1e4):.1f}"
                for time, value in zip(seconds, values, strict=True)
                if math.isfinite(value)
            )
            pen = f'fill="none" stroke="{colour}" stroke-width="2" clip-path="url(#panel)"'
            yield f'<polyline points="{points}" {pen}/>'


def _text(x: float, y: float, words: str, anchor: str = "middle", style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {style}>{escape(words)}</text>'


def _line(x1: float, y1: float, x2: float, y2: float, style: str) -> str:
    return f'<line x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}" {style}/>'
