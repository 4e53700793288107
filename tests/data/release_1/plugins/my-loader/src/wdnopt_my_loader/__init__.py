"""Every wdnopt command imports this module, so import heavy libraries inside methods."""

from wdnopt_core import Component, hookimpl

from .loader import MyLoaderLoader

__all__ = ["MyLoaderLoader"]

WDNOPT_API = 2


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [MyLoaderLoader]
