"""Solving each failure under pressure-driven demand."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from wdnopt_core import Batch, Case, Caution, Context, Edits, Floats, Ints, Loading, PressureDemand
from wdnopt_objectives.criticality.failures import Failure
from wdnopt_objectives.criticality.islands import Islands

_VALUES_A_BLOCK, _VALUES_A_CALL = 3_000_000, 12_000_000
"""Cases × elements in one simulator; and that × candidates in one call of it."""
_LANES = 16
_NOISE = 1e-6
"""As a share of the demand."""
_MOST_REMEMBERED = 2048


class Outages:
    """Column 0 is the network with nothing out of service, and the failures follow."""

    def __init__(
        self, context: Context, usual: Case, failures: Sequence[Failure], demand: PressureDemand
    ) -> None:
        self._context, self._usual, self._failures = context, usual, failures
        self._demand, self._edits = demand, Edits(pressure_demand=demand)
        network = context.network
        may_open = context.plan.levers.could_open(usual.is_open) | network.operated
        self._islands = Islands(network, may_open & ~usual.out_of_service)
        self._asks = usual.demand.clip(min=0)
        self.asked = float(self._asks.sum())
        self.cut_off: Floats = np.array(
            [0.0, *(self._asks[self._islands.of(failure)].sum() for failure in failures)]
        )
        """The demand that has no path to a source, whatever the design."""
        self._elements = len(network.nodes) + len(network.links)
        self._simulators: dict[bytes, Callable[[Batch], Batch]] = {}
        self._known: dict[tuple[str, bytes], Floats] = {}

    def unserved(self, batch: Batch) -> Floats:
        """Shape (candidates, columns), in m³/s. It is NaN where the hydraulics do not solve."""
        if len(batch) > 1:
            return self._unserved(batch)
        # A reported design is asked about several times, and each takes seconds in a town.
        return self._remembered(repr(batch.solved_by), batch, self._unserved)

    def notes(self, design: Batch) -> list[str]:
        """On how its figures were found."""
        return []

    def cautions(self, design: Batch) -> list[Caution]:
        return []

    def _remembered(self, kind: str, design: Batch, find: Callable[[Batch], Floats]) -> Floats:
        key = kind, design.choices.tobytes()
        if (unserved := self._known.get(key)) is None:
            if len(self._known) * max(len(self.cut_off) / _MOST_REMEMBERED, 1) >= _MOST_REMEMBERED:
                self._known.clear()
            self._known[key] = unserved = find(design)
        return unserved

    def _unserved(self, batch: Batch) -> Floats:
        return self._solved(batch, np.arange(len(self.cut_off)))

    def _solved(self, batch: Batch, columns: Ints) -> Floats:
        return self._short_of(self._by_block(self._delivered, batch, columns))

    def _short_of(self, delivered: Floats) -> Floats:
        unserved = self.asked - delivered
        unserved[unserved < _NOISE * self.asked] = 0
        return unserved

    def _by_block(
        self, find: Callable[[Batch, Ints], Floats], batch: Batch, columns: Ints
    ) -> Floats:
        size = max(_VALUES_A_BLOCK // self._elements // _LANES, 1) * _LANES
        blocks = [columns[first : first + size] for first in range(0, len(columns), size)]
        threads = batch.solved_by is not None and batch.solved_by.thread_safe
        found = self._context.site.in_blocks(
            partial(find, batch), blocks, "bursts", threads=threads
        )
        return np.hstack([np.empty((len(batch), 0)), *found])

    def _case(self, column: int) -> Case:
        """An island has no solution, so its demand is taken away and its links are closed."""
        if not column:
            return self._usual
        usual, network, failure = self._usual, self._context.network, self._failures[column - 1]
        out = usual.out_of_service | failure.closed(network)
        demand = usual.demand
        if (is_cut_off := self._islands.of(failure)).any():
            out |= is_cut_off[network.links.start] | is_cut_off[network.links.end]
            demand = np.where(is_cut_off, 0.0, demand)
        name, is_open = f"{failure.name} out of service", usual.is_open & ~out
        return replace(usual, name=name, demand=demand, is_open=is_open, out_of_service=out)

    def _loading(self, block: Ints) -> Loading:
        return Loading(tuple(map(self._case, block.tolist())))

    def _simulator(self, block: Ints) -> Callable[[Batch], Batch]:
        if (key := block.tobytes()) not in self._simulators:
            self._simulators[key] = self._context.simulator(self._loading(block), self._edits)
        return self._simulators[key]

    def _delivered(self, batch: Batch, block: Ints) -> Floats:
        """An evaluator says only that a candidate failed somewhere, so that case is looked for."""
        delivered, simulate = np.empty((len(batch), len(block))), self._simulator(block)
        size = max(_VALUES_A_CALL // (len(block) * self._elements), 1)
        for rows in np.array_split(np.arange(len(batch)), -(-len(batch) // size)):
            solved = simulate(some_of(batch, rows)).hydraulics
            drawn = solved.total_demand
            if batch.solved_by is None or batch.solved_by.is_reference:
                # Above the required pressure, EPANET delivers a trace more than is asked.
                drawn = solved.demand.clip(0, self._asks).sum(axis=2)
            delivered[rows] = np.where(solved.converged[:, None], drawn, np.nan)
        if len(block) > 1 and len(rows := np.flatnonzero(np.isnan(delivered).any(axis=1))):
            halves = np.array_split(block, 2)
            delivered[rows] = np.hstack([self._delivered(some_of(batch, rows), h) for h in halves])
        return delivered


def some_of(batch: Batch, rows: Ints) -> Batch:
    return replace(batch.rows(rows), solved_by=batch.solved_by)
