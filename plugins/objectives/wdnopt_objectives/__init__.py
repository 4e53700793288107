"""Objectives: cost, resilience, leakage and energy."""

from wdnopt_core import Component, hookimpl
from wdnopt_objectives.cost import Cost

__all__ = ["Cost"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [Cost]
