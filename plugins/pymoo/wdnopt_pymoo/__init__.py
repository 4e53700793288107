"""Evolutionary solvers, on pymoo."""

from wdnopt_core import Component, hookimpl
from wdnopt_pymoo.solvers import De, Ga, Nsga2, Nsga3

__all__ = ["De", "Ga", "Nsga2", "Nsga3"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [Nsga2, Nsga3, Ga, De]
