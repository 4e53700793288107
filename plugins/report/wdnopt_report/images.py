"""Maps and charts as image files."""

import re
from pathlib import Path

import matplotlib
import resvg_py

from wdnopt_core import Result, figure_svg
from wdnopt_report import charts
from wdnopt_report.atlas import Atlas
from wdnopt_report.map_images import map_images

_SVG_DPI = 96


def write_images(result: Result, folder: Path, suffix: str, dpi: int) -> None:
    images = {}
    if result.network is not None:
        images = map_images(Atlas(result, result.network), suffix, dpi)
    for name, panels, height in (
        ("front", charts.front(result), 360),
        ("timelines", charts.timelines(result), 120),
        ("curves", charts.plots(result), 220),
        ("progress", charts.progress(result), 220),
    ):
        if panels:
            svg = figure_svg(panels, height).encode(errors="replace")
            images[name] = svg if suffix == "svg" else _as_png(svg, dpi)
    for name, image in images.items():
        folder.mkdir(exist_ok=True)
        (folder / (re.sub(r"[^\w-]", "_", name) + f".{suffix}")).write_bytes(image)


def _as_png(svg: bytes, dpi: int) -> bytes:
    """In the maps' font, which comes with matplotlib. The system's fonts fill its gaps."""
    fonts = Path(matplotlib.get_data_path(), "fonts", "ttf")
    png: bytes = resvg_py.svg_to_bytes(
        svg.decode(),
        zoom=dpi / _SVG_DPI,
        font_files=[str(fonts / name) for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf")],
        sans_serif_family="DejaVu Sans",
    )
    return png
