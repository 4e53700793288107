"""Every wdnopt command imports this module, so import heavy libraries inside methods."""

from wdnopt_core import Component, hookimpl

from .format import MyFormatFormat

__all__ = ["MyFormatFormat"]

WDNOPT_API = 2


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [MyFormatFormat]
