"""The HTML report, plots, workbooks and GeoJSON."""

from wdnopt_core import Component, hookimpl
from wdnopt_report.reporters import GeoJson, HtmlReport, Plots, Workbook

__all__ = ["GeoJson", "HtmlReport", "Plots", "Workbook"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [HtmlReport, Plots, Workbook, GeoJson]
