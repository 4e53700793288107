"""Charts as SVG: one plot to put in a page, or panels with titles and legends as a file."""

import unicodedata
from collections.abc import Iterator, Sequence
from html import escape

from wdnopt_core.charts.chart import Chart

_INK, _MUTED, _RULE, _SHADE = "#1c2733", "#5c6975", "#dfe4e8", "#d9a441"
_WIDTH, _EDGE, _ROW, _LINE = 768, 16, 24, 20
_FONT_SIZE, _CHARACTER = 12, 7.2
_MANY_DOTS = 300


def plot_svg(chart: Chart) -> str:
    """The plot alone. It fills the box that a page gives it, while its text keeps its size."""
    label = f"{chart.y.label} against {chart.x.label}"
    return _tag("svg", "".join(_Plot(chart, 100, 100).shapes()), role="img", aria_label=label)


def figure_svg(charts: Sequence[Chart], plot_height: int = 220) -> str:
    """A file, 8 inches wide, with the charts one above another."""
    widest = max((_width(text) for chart in charts for _, text in chart.y.ticks), default=0)
    left = min(_EDGE + widest + 8, 0.45 * _WIDTH)
    width, y, shapes = _WIDTH - left - 2 * _EDGE, _EDGE, []
    for chart, following in zip(charts, [*charts[1:], None], strict=True):
        shapes.append(_text(chart.y.label, x=_EDGE, y=y + 12, fill=_INK, font_weight="bold"))
        for row in _legend(chart):
            y += _LINE
            shapes.append(_tag("g", row, transform=f"translate(0 {y + 8})"))
        y += _LINE + 10
        height = _ROW * len(chart.y.ticks) if chart.y.has_rows else plot_height
        plot = "".join(_Plot(chart, width, height).shapes())
        shapes.append(_tag("svg", plot, x=left, y=y, width=width, height=height))
        y += height + _LINE + 10
        if following is None or following.x != chart.x:
            shapes.append(_text(chart.x.label, x=left + width / 2, y=y + 8, text_anchor="middle"))
            y += _LINE + 4
    return _tag(
        "svg", "\n".join([_tag("rect", width="100%", height="100%", fill="white"), *shapes]),
        xmlns="http://www.w3.org/2000/svg", width=_WIDTH, height=y, viewBox=f"0 0 {_WIDTH} {y}",
        font_family="sans-serif", font_size=_FONT_SIZE,
    )  # fmt: skip


class _Plot:
    """Positions are percentages. Lines cannot take those, so they use a box of the given size."""

    def __init__(self, chart: Chart, width: float, height: float) -> None:
        self._chart, self._width, self._height = chart, width, height

    def shapes(self) -> Iterator[str]:
        chart = self._chart
        for span in chart.shading:
            yield _tag(
                "rect", **self._stretch(span), class_="shade", height="100%",
                fill=_SHADE, fill_opacity=0.22, opacity=span.strength,
            )  # fmt: skip
        yield from self._axes()
        for row, spans in enumerate(chart.bars):
            for span in spans:
                tooltip = _tag("title", escape(span.tooltip))
                yield _tag(
                    "rect", tooltip, **self._stretch(span), class_="bar",
                    y=_ROW * row + 5, height=14, fill=Chart.COLOURS[0], opacity=span.strength,
                )  # fmt: skip
        box = f"0 0 {self._width:g} {self._height:g}"
        lines = "".join(map(self._line, chart.lines))
        yield _tag("svg", lines, viewBox=box, preserveAspectRatio="none")
        radius = 3.5 if len(chart.dots) < _MANY_DOTS else 2.5
        for dot in chart.dots:
            yield _tag("circle", class_="design", **self._centre(dot), r=radius, fill=dot.colour)
        if chart.ringed:
            yield _ring(class_="pointed", r=6, visibility="hidden")
            yield _ring(class_="chosen", r=8, **self._centre(chart.dots[chart.ringed[0]]))

    def _axes(self) -> Iterator[str]:
        chart = self._chart
        for number, (value, text) in enumerate(chart.x.ticks):
            x = self._across(value)
            # A narrow page may hide the spare labels.
            kind = "x spare" if len(chart.x.ticks) > 5 and number % 2 else "x"
            yield _tag("line", class_="grid", x1=x, x2=x, y2="100%", stroke=_RULE)
            yield _text(text, class_=kind, x=x, y="100%", dy=17, text_anchor="middle")
        for value, text in chart.y.ticks:
            y = self._down(value)
            if not chart.y.has_rows:
                yield _tag("line", class_="grid", x2="100%", y1=y, y2=y, stroke=_RULE)
            yield _text(text, x=-8, y=y, dy=4, text_anchor="end")
        yield _tag("line", x2="100%", y1="100%", y2="100%", stroke=_MUTED)

    def _line(self, line: Chart.Line) -> str:
        x, y = self._chart.x, self._chart.y
        points = " ".join(
            f"{self._width * x.share(a):.2f},{self._height * (1 - y.share(b)):.2f}"
            for a, b in line.points
        )
        return _stroke(line, points)

    def _across(self, value: float) -> str:
        return f"{self._chart.x.share(value):.2%}"

    def _down(self, value: float) -> str:
        return f"{1 - self._chart.y.share(value):.2%}"

    def _centre(self, dot: Chart.Dot) -> dict[str, str]:
        return {"cx": self._across(dot.x), "cy": self._down(dot.y)}

    def _stretch(self, span: Chart.Span) -> dict[str, str]:
        share = self._chart.x.share
        return {
            "x": self._across(span.start),
            "width": f"{share(span.end) - share(span.start):.2%}",
        }


def _legend(chart: Chart) -> list[str]:
    """Its rows, each about y = 0."""
    entries = [(_stroke(line, "0,0 16,0"), line.name) for line in chart.named_lines]
    entries += [("", chart.key_title)] if chart.key_title else []
    entries += [(_tag("circle", cx=10, r=4, fill=colour), text) for colour, text in chart.key]
    entries += [(_ring(cx=8, r=6), chart.ringed[1])] if chart.ringed else []
    rows, x = [], float(_WIDTH)
    for sample, text in entries:
        indent = 22 if sample else 0
        if x + indent + _width(text) > _WIDTH - _EDGE:
            rows.append("")
            x = _EDGE
        rows[-1] += _tag("g", sample + _text(text, x=indent, y=4), transform=f"translate({x:g})")
        x += indent + _width(text) + 12
    return rows


def _stroke(line: Chart.Line, points: str) -> str:
    return _tag(
        "polyline", _tag("title", escape(line.name)), points=points, fill="none",
        stroke=line.colour, stroke_width=1.5 if line.dashed else 2, stroke_linejoin="round",
        stroke_dasharray="6 4" if line.dashed else "none", vector_effect="non-scaling-stroke",
    )  # fmt: skip


def _ring(**place: str | float) -> str:
    return _tag("circle", "", **place, fill="none", stroke=_INK, stroke_width=2)


def _text(words: str, /, **attributes: str | float) -> str:
    return _tag("text", escape(words), **{"fill": _MUTED} | attributes)


def _width(text: str) -> float:
    """Roughly, since the reader's font is not known."""
    return _CHARACTER * sum(1 + (unicodedata.east_asian_width(each) in ("W", "F")) for each in text)


def _tag(name: str, inside: str = "", /, **attributes: str | float) -> str:
    if name == "svg":
        attributes["overflow"] = "visible"
    written = "".join(
        f" {key.rstrip('_').replace('_', '-')}="
        f'"{escape(value) if isinstance(value, str) else round(value, 2)}"'
        for key, value in attributes.items()
    )
    return f"<{name}{written}>{inside}</{name}>"
