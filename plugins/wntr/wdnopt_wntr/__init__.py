"""WNTR's models, library networks and simulators."""

from wdnopt_core import Component, hookimpl
from wdnopt_wntr.loader import WntrLoader

__all__ = ["WntrLoader"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [WntrLoader]
