"""WNTR's models, library networks and simulators."""

from wdnopt_core import Component, hookimpl
from wdnopt_wntr.evaluator import Wntr
from wdnopt_wntr.loader import WntrLoader
from wdnopt_wntr.models import to_model

__all__ = ["Wntr", "WntrLoader", "to_model"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [Wntr, WntrLoader]
