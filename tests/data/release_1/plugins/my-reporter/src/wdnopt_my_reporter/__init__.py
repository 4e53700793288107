"""Every wdnopt command imports this module, so import heavy libraries inside methods."""

from wdnopt_core import Component, hookimpl

from .reporter import MyReporterReporter

__all__ = ["MyReporterReporter"]

WDNOPT_API = 2


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [MyReporterReporter]
