"""A map of each layer, after and before, drawn with matplotlib.

No pyplot: it would take over a notebook's figures.
"""

import io
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wdnopt_report import palette
from wdnopt_report.atlas import MOST_DEVICES, Atlas, Picture, Values
from wdnopt_report.scales import MOST_IN_A_LEGEND, Scale
from wdnopt_report.wording import heading, with_unit

Entries = list[tuple[str, Any]]

_WIDTH = 8.0
_STYLE = {
    "font.size": 9,
    "text.color": palette.INK,
    "text.parse_math": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "figure.constrained_layout.h_pad": 0.1,
    "figure.constrained_layout.w_pad": 0.1,
    "svg.fonttype": "none",
    "svg.hashsalt": "wdnopt",
}
# For Chinese, Japanese and Korean ids, which matplotlib's own font lacks.
_WIDE_FONTS = {"Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS"}
_MOST_LABELLED_NODES = 80
_SYMBOLS: dict[str, tuple[Any, str]] = {
    "reservoir": ("s", palette.INK),
    "tank": ("s", "white"),
    "pump": (">", palette.INK),
    "critical node": ("v", "white"),
    "meter": ("o", "white"),
    "valve": ([(-4, -3), (4, 3), (4, -3), (-4, 3), (-4, -3)], palette.INK),
}


def map_images(atlas: Atlas, file_type: str, dpi: int) -> dict[str, bytes]:
    installed = _WIDE_FONTS.intersection(font_manager.get_font_names())
    style = _STYLE | {"font.family": ["sans-serif", *sorted(installed)]}
    images = {}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        for name, figure in _figures(atlas):
            file = io.BytesIO()
            figure.savefig(file, format=file_type, dpi=dpi, metadata={"Date": None})
            images[name] = file.getvalue()
    return images


def _figures(atlas: Atlas) -> Iterator[tuple[str, Figure]]:
    result = atlas.result
    after = atlas.picture(result.best) if result.solutions else None
    before = atlas.picture(result.baseline) if result.baseline else None
    across, up = np.ptp(atlas.geometry.xy, axis=0)
    height = _WIDTH * float(np.clip(0.8 * up / (across or 1), 0.35, 1))
    for suffix, picture in (("", after), ("_before", before)):
        for name, scale in atlas.scales.items():
            if picture is not None and name in picture.nodes.layers | picture.links.layers:
                figure = Figure(figsize=(_WIDTH, height), layout="constrained")
                frame = figure.subplots()
                frame.set_title(with_unit(scale.title, scale.unit) + (suffix and ", before"))
                _Drawing(frame, atlas, picture).draw(name, scale)
                yield f"map_{name}{suffix}", figure


def _add_legend(frame: Any, entries: Entries) -> None:
    legend = frame.legend(
        [handle for _, handle in entries], ["?"] * len(entries),
        loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, alignment="left",
    )  # fmt: skip
    # Set afterwards, since matplotlib drops a label that starts with an underscore.
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)


class _Drawing:
    def __init__(self, frame: Any, atlas: Atlas, picture: Picture) -> None:
        self._frame, self._network, self._picture = frame, atlas.network, picture
        self._xy, self._courses = atlas.geometry.xy, atlas.geometry.courses()
        self._boldness = float(np.clip(12 / np.sqrt(len(self._xy)), 0.25, 1))
        self._entries: Entries = []

    def draw(self, name: str, scale: Scale) -> None:
        on_links, on_nodes = (
            self._picture.links.layers.get(name),
            self._picture.nodes.layers.get(name),
        )
        used = {scale.class_of(v) for v in (on_links or []) + (on_nodes or []) if v is not None}
        if len(used) <= MOST_IN_A_LEGEND:
            look = {"lw": 3} if on_links else {"marker": "o", "ls": ""}
            self._entries += [
                (scale.labels[each], Line2D([], [], color=scale.colours[each], **look))
                for each in sorted(used)
            ]
        self._draw_links(_colours(on_links, scale, len(self._courses)))
        size = (45 if on_nodes and not on_links else 10) * self._boldness**2
        colours = _colours(on_nodes, scale, len(self._xy)) if on_nodes else palette.MUTED
        if on_nodes or self._boldness == 1:
            self._frame.scatter(*self._xy.T, size, colours, linewidths=0, zorder=3)
        devices = self._picture.devices
        self._draw_symbols(devices if scale.categorical or len(devices) <= MOST_DEVICES else {})
        self._draw_failures()
        self._label_nodes()
        self._frame.set_aspect("equal", adjustable="datalim")
        self._frame.set_axis_off()
        _add_legend(self._frame, self._entries)

    def _draw_links(self, colours: list[str]) -> None:
        picture = self._picture
        bores = np.array(picture.links.layers.get("diameter", [1] * len(colours)), dtype=np.float64)
        bores = np.nan_to_num(bores)
        widths = (0.8 + 2.6 * bores / (bores.max(initial=0) or 1)) * max(self._boldness, 0.45)
        open_links = np.setdiff1d(np.arange(len(colours)), picture.closed + picture.absent)
        for links, style in ((open_links, "solid"), (picture.closed, "dotted")):
            lines = LineCollection(
                [self._courses[link] for link in links], colors=[colours[link] for link in links],
                linewidths=widths[links] if len(links) else 1, linestyles=style, capstyle="round",
            )  # fmt: skip
            self._frame.add_collection(lines)
        if picture.closed:
            self._entries.append(("Closed", Line2D([], [], color=palette.NEUTRAL, ls=":")))

    def _draw_symbols(self, devices: dict[int, str]) -> None:
        network = self._network
        pumps = {link: kind for link, kind in enumerate(network.link_kinds) if kind == "pump"}
        on_links = {link: pumps[link] for link in pumps.keys() - self._picture.absent} | devices
        on_nodes = self._picture.node_devices
        kinds = [*enumerate(network.node_kinds), *on_nodes.items()]
        kinds = [each for each in kinds if each[0] not in self._picture.absent_nodes]
        for kind in dict.fromkeys(["reservoir", "tank", *on_links.values(), *on_nodes.values()]):
            places = [self._xy[node] for node, own in kinds if own == kind]
            places += self._middles([link for link, own in on_links.items() if own == kind])
            marker, fill = _SYMBOLS.get(kind, ("D", "white"))
            size = 45 * (1 if len(places) < 10 else max(self._boldness**2, 0.25))
            self._mark(heading(kind), places, size, marker=marker, c=fill, edgecolors=palette.INK)

    def _draw_failures(self) -> None:
        places = [self._xy[node] for node in self._picture.nodes.failing]
        places += self._middles(self._picture.links.failing)
        size = 150 * self._boldness**2
        self._mark("Fails", places, size, c="none", edgecolors=palette.FAILURE)

    def _label_nodes(self) -> None:
        if len(self._xy) <= _MOST_LABELLED_NODES:
            for name, place in zip(self._network.node_ids, self._xy, strict=True):
                self._frame.annotate(
                    name, place, (5, 5), textcoords="offset points",
                    size=7, color=palette.MUTED, zorder=5,
                )  # fmt: skip

    def _middles(self, links: list[int]) -> list[Any]:
        courses = (self._courses[link] for link in links)
        return [np.mean(each[len(each) // 2 - 1 :][:2], axis=0) for each in courses]

    def _mark(self, label: str, places: Sequence[Any], size: float, **look: Any) -> None:
        if places:
            marks = self._frame.scatter(*np.transpose(places), size, lw=0.8, zorder=4, **look)
            self._entries.append((label, marks))


def _colours(values: Values | None, scale: Scale, count: int) -> list[str]:
    return [
        palette.NEUTRAL if value is None else scale.colours[scale.class_of(value)]
        for value in values or [None] * count
    ]
