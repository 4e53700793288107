"""Every wdnopt command imports this module, so import heavy libraries inside methods."""

from wdnopt_core import Component, hookimpl

from .evaluator import MyEvaluatorEvaluator

__all__ = ["MyEvaluatorEvaluator"]

WDNOPT_API = 2


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [MyEvaluatorEvaluator]
