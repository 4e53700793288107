"""A hydraulic solver that takes many designs at once."""

from wdnopt_core import Component, hookimpl
from wdnopt_native.evaluator import HazenWilliams, Native

__all__ = ["HazenWilliams", "Native"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [Native]
