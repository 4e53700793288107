"""Keeping the fire flow that a network gives, while its valves or districts change."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from wdnopt_core import (
    Batch,
    CaseCheck,
    Check,
    Constraint,
    Context,
    FixedPlan,
    Floats,
    Flow,
    HydrantTest,
    Ints,
    Loading,
    Margin,
    Network,
    NodeSelection,
    Pressure,
    Time,
    tightest,
)

_NO_WORSE = 2e-3
"""In metres. Engines differ by about this much."""
_CONFIRMED = 48
"""The reference evaluator solves so many of the tightest fires, and the fastest the others."""
_WITH_NO_WORKS: WeakKeyDictionary[Network, dict[Hashable, dict[str, float]]] = WeakKeyDictionary()
"""Residual pressures by hydrant. A search prepares the check again for each layout of valves."""


class KeepFireFlow(Constraint):
    """Each hydrant that can give a fire flow with no works can still give it.

    It asks for no improvement. For that, put a `fire_flow` in the `loading`.
    """

    name = "keep_fire_flow"
    since_api = 4

    flow: Flow
    """Drawn at each hydrant in turn, such as `15 L/s`."""
    pressure: Pressure
    """The least at the flowing hydrant, such as `14 m`. One that has less with no works keeps what
    it has. One that has no pressure left even then is passed over."""
    tolerance: Pressure | None = None
    """How much a hydrant may lose that is below `pressure` with no works, or nearly."""
    nodes: NodeSelection = NodeSelection()
    """The hydrants. The default is every junction."""
    time: Literal["peak"] | Time = "peak"
    """The time of the fire, into the file's run."""

    def prepare(self, context: Context) -> Check:
        return _FireFlowCheck(self, context)


class _FireFlowCheck(CaseCheck):
    def __init__(self, options: KeepFireFlow, context: Context) -> None:
        site, units, no_works = context.site, context.units, context.baseline.no_works.network
        flow, self._least = options.flow.si(units), options.pressure.si(units)
        time = None if options.time == "peak" else round(options.time.si(units))
        self._tolerance = options.tolerance.si(units) if options.tolerance else 0.0
        self._in_no_works = np.flatnonzero(options.nodes.mask(no_works))
        self._ids = [no_works.nodes.ids[node] for node in self._in_no_works]
        self._nodes = context.network.nodes.indices(self._ids)
        self._test = HydrantTest(site, context.plan, flow, time)
        self._no_works = FixedPlan(no_works, 0.0)
        self._before = HydrantTest(site, self._no_works, flow, time)
        self._known, self._key = _WITH_NO_WORKS.setdefault(no_works, {}), (flow, time)
        self._last: tuple[Hashable, tuple[Floats, Floats]] | None = None
        self.own_cases = len(self._nodes)

    def own_case_name(self, case: int) -> str:
        return f"fire at {self._ids[case]}"

    def own_case_loading(self, case: int) -> Loading:
        return Loading((self._test.case(int(self._nodes[case])),))

    def by_case(self, batch: Batch, cases: Ints) -> Floats:
        residual, least = self._findings(batch, cases)
        return np.where(np.isnan(least), -np.inf, least - residual)

    def margins(self, design: Batch) -> list[Margin]:
        residual, least = self._findings(design, np.arange(self.own_cases))
        values = np.nan_to_num(residual[0], nan=-1.0)
        return tightest(
            Margin(
                element=f"hydrant {name}",
                case="a fire",
                value=value,
                limit=limit,
                spare=value - limit,
                dimension="pressure",
            )
            for name, value, limit in zip(self._ids, values, least, strict=True)
            if not np.isnan(limit)
        )

    def _findings(self, batch: Batch, cases: Ints) -> tuple[Floats, Floats]:
        """The residual pressures, by candidate and case; and the least, or NaN, by case."""
        evaluator = batch.solved_by
        if evaluator is None or not evaluator.is_reference or len(cases) <= _CONFIRMED:
            return self._solved(batch, cases)
        # Confirming asks several times for the same design.
        key, last = (batch.choices.tobytes(), cases.tobytes()), self._last
        if last is None or last[0] != key:
            residual, least = self._solved(replace(batch, solved_by=None), cases)
            spare = np.nan_to_num(residual.min(axis=0), nan=-np.inf) - least
            tight = np.argsort(spare, kind="stable")[:_CONFIRMED]
            residual[:, tight], least[tight] = self._solved(batch, cases[tight])
            self._last = last = key, (residual, least)
        return last[1]

    def _solved(self, batch: Batch, cases: Ints) -> tuple[Floats, Floats]:
        before = self._with_no_works(batch, cases)
        least = np.minimum(self._least, before - self._tolerance - _NO_WORSE)
        least[~(before > 0)] = np.nan
        residual, is_held = np.full((len(batch), len(cases)), np.nan), ~np.isnan(least)
        residual[:, is_held] = self._test.residuals(batch, self._nodes[cases[is_held]])
        return residual, least

    def _with_no_works(self, batch: Batch, cases: Ints) -> Floats:
        """By the batch's own evaluator, so that changing nothing holds in each of them."""
        evaluator = batch.solved_by
        known = self._known.setdefault((*self._key, evaluator and evaluator.name), {})
        if missing := [case for case in cases.tolist() if self._ids[case] not in known]:
            no_works = replace(self._no_works.as_batch(), solved_by=evaluator)
            found = self._before.residuals(no_works, self._in_no_works[missing])[0]
            known |= zip((self._ids[case] for case in missing), found.tolist(), strict=True)
        return np.array([known[self._ids[case]] for case in cases.tolist()])
