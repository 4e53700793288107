"""The failures of a city, of which only those that can do harm are solved in full."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from wdnopt_core import Batch, Case, Caution, Context, Evaluator, Floats, Ints, PressureDemand
from wdnopt_objectives.criticality.failures import Failure
from wdnopt_objectives.criticality.outages import Outages, some_of

_CONFIRMED = 50
_SCREENING_SHARE = 0.7


class ScreenedOutages(Outages):
    """Where every consumer keeps its required pressure, only what is cut off goes unserved.

    A solution with fixed demands shows that in a third of the time. A burst on a branch needs none,
    since it only takes demand away. No simulator is kept, so memory does not grow with the cases.

    Where the ranking is the whole study, it keeps to a time budget. It then begins with the
    failures that carry most water, and any that it has no time for loses only what it cuts off.
    """

    def __init__(
        self, context: Context, usual: Case, failures: Sequence[Failure], demand: PressureDemand
    ) -> None:
        self._began = time.perf_counter()
        super().__init__(context, usual, failures, demand)
        is_alone = all(problem.name == "criticality" for problem in context.site.problems)
        self._seconds = (is_alone and context.budget.seconds) or math.inf
        self._is_left_out = np.zeros(len(self.cut_off), np.bool_)

    def cautions(self, design: Batch) -> list[Caution]:
        if not self._is_left_out.any():
            return []
        most = self._carried(replace(design, solved_by=self._fastest(design)))[self._is_left_out]
        text = (
            f"The time ran out before {len(most):,} of {len(self._failures):,} bursts were solved. "
            "Their figures count only the demand that they cut off. None of them carries more "
            f"than {design.network.units.show(most.max(), 'flow')}. Raise `budget`, or remove it."
        )
        return [Caution(kind="partly_ranked", text=text)]

    def notes(self, design: Batch) -> list[str]:
        fastest, own = self._fastest(design), design.solved_by
        if own is None or fastest == own:
            return []
        return [
            f"{own.name} solved the {min(_CONFIRMED, len(self._failures))} most critical bursts "
            f"again. The figures for the others are from {fastest.name}."
        ]

    def _unserved(self, batch: Batch) -> Floats:
        return np.vstack([self._of(some_of(batch, np.array([row]))) for row in range(len(batch))])

    def _of(self, design: Batch) -> Floats:
        fastest = self._fastest(design)
        quickly = replace(design, solved_by=fastest)
        unserved = self._remembered(fastest.name, quickly, self._screened)
        if design.solved_by not in (None, fastest):
            ranked = 1 + np.argsort(-np.nan_to_num(unserved[0, 1:], nan=np.inf), kind="stable")
            columns, unserved = np.r_[0, ranked[:_CONFIRMED]], unserved.copy()
            unserved[:, columns] = self._solved(design, columns)
            self._is_left_out[columns] = False
        return unserved

    def _fastest(self, design: Batch) -> Evaluator:
        """The design's own evaluator, unless that is the reference."""
        evaluator = design.solved_by
        if evaluator is None or evaluator.is_reference:
            probe = self._context.simulator(self._loading(np.zeros(1, np.intp)), self._edits)
            evaluator = probe(replace(design, solved_by=None)).solved_by
        assert evaluator is not None
        return evaluator

    def _screened(self, design: Batch) -> Floats:
        unserved, columns = self.cut_off[None].copy(), np.arange(len(self.cut_off))
        if self._seconds < math.inf:
            columns = np.argsort(-self._carried(design), kind="stable")
        if not self._context.network.pressure_driven and self._spare(design, columns[:1]) >= 0:
            columns = columns[[n > 0 and not self._only_relieves(n - 1) for n in columns.tolist()]]
            spare = self._by_block(self._in_time(self._spare, _SCREENING_SHARE), design, columns)
            columns = columns[~(spare[0] >= 0) & ~self._is_left_out[columns]]
        delivered = self._by_block(self._in_time(self._delivered, 1.0), design, columns)
        is_solved = ~self._is_left_out[columns]
        unserved[:, columns[is_solved]] = self._short_of(delivered)[:, is_solved]
        return unserved

    def _in_time(
        self, find: Callable[[Batch, Ints], Floats], share: float
    ) -> Callable[[Batch, Ints], Floats]:
        """Once this share of the budget is spent, it marks a block as left out and gives NaN."""

        def in_time(design: Batch, block: Ints) -> Floats:
            if block[0] == 0 or time.perf_counter() < self._began + share * self._seconds:
                return find(design, block)
            self._is_left_out[block] = True
            return np.full((1, len(block)), np.nan)

        return in_time

    def _carried(self, design: Batch) -> Floats:
        """By column: the greatest flow in the links that it closes. Column 0 has infinity."""
        network, usual = self._context.network, self._simulator(np.zeros(1, np.intp))
        flow = np.abs(usual(design).hydraulics.flow[0, 0])
        return np.array([np.inf, *(flow[each.closed(network)].max() for each in self._failures)])

    def _only_relieves(self, number: int) -> bool:
        """Whether a failure can only raise the pressure of those that it does not cut off."""
        failure = self._failures[number]
        if self._switches_on_pressure or not self._islands.is_on_a_branch(failure):
            return False
        return not len(self._inflows) or not self._islands.of(failure)[self._inflows].any()

    @cached_property
    def _inflows(self) -> Ints:
        return np.flatnonzero(self._usual.demand < 0)

    @cached_property
    def _switches_on_pressure(self) -> bool:
        nodes, controls = self._context.network.nodes, self._context.network.controls
        return bool(nodes.is_junction[nodes.indices(c.node for c in controls if c.node)].any())

    def _spare(self, design: Batch, block: Ints) -> Floats:
        """With fixed demands: the least that a consumer has above the required pressure, or NaN."""
        loading = self._loading(block)
        solved = self._context.simulator(loading)(design).hydraulics
        required = self._context.network.nodes.elevation + self._demand.required
        draws = np.array([case.demand > 0 for case in loading.cases])
        spare = np.min(solved.head[0] - required, axis=1, where=draws, initial=np.inf)
        return np.where(solved.converged[0], spare, np.nan)[None]

    def _simulator(self, block: Ints) -> Callable[[Batch], Batch]:
        return self._context.simulator(self._loading(block), self._edits)
