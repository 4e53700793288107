"""Pipe sizing: new pipes, expansion and rehabilitation."""

from wdnopt_core import Component, hookimpl
from wdnopt_sizing.options import Treatment, Work
from wdnopt_sizing.problem import PipeSizing

__all__ = ["PipeSizing", "Treatment", "Work"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [PipeSizing]
