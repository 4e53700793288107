"""Exact solvers, with proofs."""

from wdnopt_core import Component, hookimpl
from wdnopt_exact.branch_and_bound.solver import BranchAndBound
from wdnopt_exact.gdp.solver import Gdp, gdp_model
from wdnopt_exact.milp.solver import Milp

__all__ = ["BranchAndBound", "Gdp", "Milp", "gdp_model"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [BranchAndBound, Gdp, Milp]
