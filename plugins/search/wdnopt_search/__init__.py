"""General search solvers, for any problem."""

from wdnopt_core import Component, hookimpl
from wdnopt_search.annealing import Annealing
from wdnopt_search.exhaustive import Exhaustive

__all__ = ["Annealing", "Exhaustive"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [Annealing, Exhaustive]
