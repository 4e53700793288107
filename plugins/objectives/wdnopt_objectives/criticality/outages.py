"""Solving each failure under pressure-driven demand."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from wdnopt_core import Batch, Case, Context, Edits, Floats, Ints, Loading, PressureDemand
from wdnopt_objectives.criticality.failures import Failure

_VALUES_A_BLOCK, _VALUES_A_CALL = 3_000_000, 12_000_000
"""Cases × elements in one simulator; and that × candidates in one call of it."""
_NOISE = 1e-6
"""As a share of the demand."""
_MOST_REMEMBERED = 2048


class Outages:
    """Column 0 is the network with nothing out of service, and the failures follow."""

    def __init__(
        self, context: Context, usual: Case, failures: Sequence[Failure], demand: PressureDemand
    ) -> None:
        self._context, self._usual = context, usual
        self._edits = Edits(pressure_demand=demand)
        network = context.network
        self._may_open = context.plan.levers.could_open(usual.is_open) | network.operated
        self._cases = [usual, *map(self._case, failures)]
        self.asked = float(usual.demand.clip(min=0).sum())
        self.cut_off: Floats = self.asked - np.array(
            [case.demand.clip(min=0).sum() for case in self._cases]
        )
        """The demand that has no path to a source, whatever the design."""
        self._elements = len(network.nodes) + len(network.links)
        self._simulators: dict[range, Callable[[Batch], Batch]] = {}
        self._known: dict[tuple[str, bytes], Floats] = {}
        columns, size = range(len(self._cases)), max(_VALUES_A_BLOCK // self._elements, 1)
        self._blocks = [columns[first : first + size] for first in columns[::size]]
        for block in self._blocks:
            self._simulator(block)

    def unserved(self, batch: Batch) -> Floats:
        """Shape (candidates, columns), in m³/s. It is NaN where the hydraulics do not solve."""
        if len(batch) > 1:
            return self._unserved(batch)
        # A reported design is asked about several times, and each takes seconds in a town.
        key = repr(batch.solved_by), batch.choices.tobytes()
        if (unserved := self._known.get(key)) is None:
            if len(self._known) >= _MOST_REMEMBERED:
                self._known.clear()
            self._known[key] = unserved = self._unserved(batch)
        return unserved

    def _case(self, failure: Failure) -> Case:
        """An island has no solution, so its demand is taken away and its links are closed."""
        usual, network = self._usual, self._context.network
        out = usual.out_of_service | failure.closed(network)
        is_cut_off = network.cut_off(self._may_open & ~out)
        out |= is_cut_off[network.links.start] | is_cut_off[network.links.end]
        return replace(
            usual,
            name=f"{failure.name} out of service",
            demand=np.where(is_cut_off, 0.0, usual.demand),
            is_open=usual.is_open & ~out,
            out_of_service=out,
        )

    def _simulator(self, block: range) -> Callable[[Batch], Batch]:
        if block not in self._simulators:
            loading = Loading(tuple(self._cases[column] for column in block))
            self._simulators[block] = self._context.simulator(loading, self._edits)
        return self._simulators[block]

    def _unserved(self, batch: Batch) -> Floats:
        unserved = self.asked - np.hstack([self._delivered(batch, each) for each in self._blocks])
        unserved[unserved < _NOISE * self.asked] = 0
        return unserved

    def _delivered(self, batch: Batch, block: range) -> Floats:
        """An evaluator says only that a candidate failed somewhere, so that case is looked for."""
        delivered = np.empty((len(batch), len(block)))
        size = max(_VALUES_A_CALL // (len(block) * self._elements), 1)
        for rows in np.array_split(np.arange(len(batch)), -(-len(batch) // size)):
            solved = self._simulator(block)(_some(batch, rows)).hydraulics
            # Above the required pressure, EPANET delivers a trace more than is asked.
            drawn = solved.demand.clip(0, self._usual.demand.clip(min=0)).sum(axis=2)
            delivered[rows] = np.where(solved.converged[:, None], drawn, np.nan)
        if len(block) > 1 and len(rows := np.flatnonzero(np.isnan(delivered).any(axis=1))):
            halves = block[: len(block) // 2], block[len(block) // 2 :]
            delivered[rows] = np.hstack([self._delivered(_some(batch, rows), h) for h in halves])
        return delivered


def _some(batch: Batch, rows: Ints) -> Batch:
    return replace(batch.rows(rows), solved_by=batch.solved_by)
