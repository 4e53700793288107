"""The solver `branch_and_bound`."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from wdnopt_core import Context, Search, Solver
from wdnopt_exact.model.refusal import sizing_refusal

_FEW_PIPES = 40


class BranchAndBound(Solver):
    """The cheapest pipes, with a proof; or a design and a bound on what could still be saved."""

    name = "branch_and_bound"
    gives_bounds = True

    gap: Annotated[float, Field(ge=0, lt=1)] = 1e-4
    """It stops once no more than this share of the cost could be saved."""
    split_pipes: bool = False
    """Whether a pipe may be laid in two sizes, end to end, with a junction added between them."""

    def refusal(self, context: Context) -> str | None:
        return sizing_refusal(context)

    def preference(self, context: Context) -> int:
        return 50 if _is_quick(context) else 5

    def solve(self, search: Search) -> Iterator[None]:
        from wdnopt_exact.branch_and_bound.tree import Tree
        from wdnopt_exact.model.pipework import Pipework

        works = Pipework(search.context, split_pipes=self.split_pipes)
        # A little inside the gap, so that rounding cannot leave the result just outside it.
        return Tree(search, works, max(0.99 * self.gap, 1e-7)).grow()


def _is_quick(context: Context) -> bool:
    """A branched network is, unless it is large and its choices bear on each other."""
    network, plan = context.network, context.plan
    could_open = plan.levers.could_open(network.links.is_open)
    is_branched = could_open.sum() <= network.nodes.is_junction.sum()
    independent = (
        len(context.loading.cases) == 1
        and len(plan.levers.pipes) == len(plan.space)
        and np.isinf(context.bounds("head")[1]).all()
    )
    return bool(is_branched and (independent or len(plan.space) <= _FEW_PIPES))
