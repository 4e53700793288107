"""The reporters. Each imports its libraries only when it writes."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from wdnopt_core import Reporter, Result


class HtmlReport(Reporter):
    """Writes report.html: one file that opens offline and prints well."""

    name = "html"
    by_default = True

    title: str | None = None
    """The default is the first line of the network's title, or else its file name."""
    subtitle: str | None = None
    """A line under the title, for the client, the author or the date."""

    def write(self, result: Result, folder: Path) -> None:
        from wdnopt_report.page import render

        page = render(result, self.title, self.subtitle)
        (folder / "report.html").write_text(page, "utf-8", errors="replace")


class Plots(Reporter):
    """Writes the report's maps and charts as image files, in the folder plots."""

    name = "plots"

    format: Literal["png", "svg"] = "png"
    """The type of the files."""
    dpi: Annotated[int, Field(ge=50, le=600)] = 200
    """Dots per inch of a PNG file."""

    def write(self, result: Result, folder: Path) -> None:
        from wdnopt_report.images import write_images

        write_images(result, folder / "plots", self.format, self.dpi)


class Workbook(Reporter):
    """Writes report.xlsx: the summary and every table, a sheet each."""

    name = "xlsx"

    def write(self, result: Result, folder: Path) -> None:
        from wdnopt_report.workbook import write_workbook

        write_workbook(result, folder / "report.xlsx")


class GeoJson(Reporter):
    """Writes network.geojson: the nodes and links with their results, for a GIS."""

    name = "geojson"

    epsg: Annotated[int, Field(gt=0)] | None = None
    """The EPSG code of the file's coordinates, such as 27700. They are written unchanged."""

    def write(self, result: Result, folder: Path) -> None:
        from wdnopt_report.geojson import write_geojson

        if result.network is not None:
            write_geojson(result, result.network, folder / "network.geojson", self.epsg)
