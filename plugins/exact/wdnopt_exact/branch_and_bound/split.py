"""Split pipes (Alperovits and Shamir, 1977): with flows fixed, lengths are a linear program.

With x(a,k) the share of pipe a in size k, which needs at most two sizes a pipe under a power law:

    minimise   Σ c(a,k) x(a,k)
    such that  Σ_k x(a,k) = 1,   H(i) − H(j) = Σ_k h(a,k, q(a)) x(a,k)

The tree cuts flows as usual, and this program is solved at each box's flows.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from wdnopt_core import Floats, Plan
from wdnopt_exact.branch_and_bound.split_plan import SplitPlan
from wdnopt_exact.linear.column_generation import ColumnGeneration
from wdnopt_exact.linear.program import Program
from wdnopt_exact.linear.relaxation import Relaxed
from wdnopt_exact.linear.template import Template
from wdnopt_exact.model.box import Box, EmptyBoxError
from wdnopt_exact.model.pipework import Pipework
from wdnopt_exact.model.propagation import whole_box

# Such a design sits on its limits, so it keeps clear of them by this many tolerances.
_CLEARANCE = -10.0
_BREACH = 1e-7


class Splitter:
    """Keeps the cheapest design of divided pipes that it has met."""

    def __init__(self, works: Pipework, stopping: Callable[[], bool]) -> None:
        self._works, self._stopping = works, stopping
        self.cost = math.inf
        self._shares, self._flows = np.empty(0), np.empty(0)

    @cached_property
    def _tools(self) -> tuple[Template, ColumnGeneration, Box]:
        return (
            Template(self._works),
            ColumnGeneration(self._stopping),
            whole_box(self._works, _CLEARANCE),
        )

    def try_flows(self, relaxed: Relaxed) -> None:
        """The best lengths for a relaxation's flows, with each whole pipe at its largest option."""
        works = self._works
        flows = np.array(
            works.forest.flows(works.demand.tolist(), relaxed.flows[works.forest.chords].tolist())
        )
        options = np.arange(works.cost.shape[1])
        largest = (options * (relaxed.shares > 1e-6)).max(axis=1, keepdims=True)
        with suppress(EmptyBoxError):
            template, lp_solver, box = self._tools
            box = box.with_flows(flows, flows).with_options(
                works.divisible[:, None] | (options == largest)
            )
            program = Program(template, box)
            program.row_upper[template.energy] = np.inf
            solution = lp_solver.solve(program, program.cost, None)
            if solution.optimal and solution.values[program.heads.stop :].max() < _BREACH:
                # Within its tolerance, it may use a sliver of a size that one case rules out.
                self._offer(program.shares(solution.values) * box.options(), flows)

    def _offer(self, shares: Floats, flows: Floats) -> None:
        shares = np.where(shares > 1e-9, shares, 0)
        shares /= shares.sum(axis=1, keepdims=True)
        cost = float((shares * self._works.cost).sum()) + self._works.fixed_cost
        if cost < self.cost:
            self.cost, self._shares, self._flows = cost, shares, flows

    def plan(self) -> Plan:
        return SplitPlan(self._works, self._shares, self._flows, self.cost)
