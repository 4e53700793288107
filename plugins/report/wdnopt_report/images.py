"""Maps and charts as image files. No pyplot: it would take over a notebook's figures."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wdnopt_core import Result
from wdnopt_report import charts, palette
from wdnopt_report.atlas import Atlas
from wdnopt_report.charts import Chart
from wdnopt_report.map_images import add_legend, map_figures
from wdnopt_report.wording import with_unit

_WIDTH = 8.0
_STYLE = {
    "font.size": 9,
    "text.color": palette.INK,
    "text.parse_math": False,
    "axes.edgecolor": palette.NEUTRAL,
    "axes.labelcolor": palette.MUTED,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "figure.constrained_layout.h_pad": 0.1,
    "figure.constrained_layout.w_pad": 0.1,
    "grid.color": palette.RULE,
    "xtick.color": palette.MUTED,
    "ytick.color": palette.MUTED,
    "svg.fonttype": "none",
    "svg.hashsalt": "wdnopt",
}
# For Chinese, Japanese and Korean ids, which matplotlib's own font lacks.
_WIDE_FONTS = {"Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS"}


def write_images(result: Result, folder: Path, suffix: str, dpi: int) -> None:
    installed = _WIDE_FONTS.intersection(font_manager.get_font_names())
    style = _STYLE | {"font.family": ["sans-serif", *sorted(installed)]}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        for name, figure in _figures(result):
            folder.mkdir(exist_ok=True)
            path = folder / (re.sub(r"[^\w-]", "_", name) + f".{suffix}")
            figure.savefig(path, dpi=dpi, metadata={"Date": None})


def _figures(result: Result) -> Iterator[tuple[str, Figure]]:
    if result.network is not None:
        yield from map_figures(Atlas(result, result.network), _WIDTH)
    for name, panels, height in (
        ("front", charts.front(result), 4.5),
        ("timelines", charts.timelines(result), 1.8),
        ("progress", charts.progress(result), 2.8),
    ):
        if panels:
            figure = Figure(figsize=(_WIDTH, 0.4 + height * len(panels)), layout="constrained")
            frames = figure.subplots(len(panels), squeeze=False)[:, 0]
            for frame, chart in zip(frames, panels, strict=True):
                _draw(frame, chart, result.knee)
            frames[-1].set_xlabel(panels[-1].x.label)
            yield name, figure


def _draw(frame: Any, chart: Chart, knee: int | None) -> None:
    frame.set_title(chart.y.label)
    frame.set_xscale("log" if chart.x.logarithmic else "linear")
    frame.set_xticks(*zip(*chart.x.ticks, strict=True))
    frame.set_yticks(*zip(*chart.y.ticks, strict=True))
    frame.set(xlim=(chart.x.low, chart.x.high), ylim=(chart.y.low, chart.y.high))
    frame.minorticks_off()
    frame.grid(axis="x" if chart.bars else "both")

    for span in chart.shading:
        frame.axvspan(span.start, span.end, color=palette.SHADE, alpha=0.22 * span.strength, lw=0)
    for row, spans in enumerate(chart.bars):
        for span in spans:
            length, alpha = span.end - span.start, span.strength
            frame.barh(row, length, 0.6, span.start, color=palette.ACCENT, alpha=alpha, lw=0)
    for line in chart.lines:
        style = "--" if line.dashed else "-"
        frame.plot(*zip(*line.points, strict=True), style, color=line.colour, clip_on=False)
    if chart.dots and knee is not None:
        _draw_front(frame, chart, knee)
    elif named := chart.named_lines:
        add_legend(frame, "", [(line.name, Line2D([], [], color=line.colour)) for line in named])


def _draw_front(frame: Any, chart: Chart, knee: int) -> None:
    xs, ys, colours = zip(*((dot.x, dot.y, dot.colour) for dot in chart.dots), strict=True)
    frame.scatter(xs, ys, 14, colours, linewidths=0, clip_on=False)
    ring = frame.scatter(xs[knee], ys[knee], 110, "none", edgecolors=palette.INK, clip_on=False)
    entries, title = [(f"Best compromise ({knee})", ring)], ""
    if scale := chart.scale:
        dots = (Line2D([], [], color=colour, marker="o", ls="") for colour in scale.colours)
        entries = [*zip(scale.labels, dots, strict=True), *entries]
        title = with_unit(scale.title, scale.unit)
    add_legend(frame, title, entries)
