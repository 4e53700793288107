"""General search solvers, for any problem."""

from wdnopt_core import Component, hookimpl
from wdnopt_search.annealing import Annealing
from wdnopt_search.exhaustive import Exhaustive
from wdnopt_search.least_squares import LeastSquares
from wdnopt_search.pareto import ParetoSearch
from wdnopt_search.programme.solver import Programme
from wdnopt_search.system.solver import SystemSearch

__all__ = ["Annealing", "Exhaustive", "LeastSquares", "ParetoSearch", "Programme", "SystemSearch"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [Annealing, Exhaustive, LeastSquares, ParetoSearch, Programme, SystemSearch]
