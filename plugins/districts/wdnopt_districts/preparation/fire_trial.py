"""Trying closures against the fires of a study's constraints, such as `keep_fire_flow`."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from wdnopt_core import (
    Bools,
    Case,
    CaseCheck,
    Constraint,
    Context,
    Edits,
    FixedPlan,
    Floats,
    Hydraulics,
    InputError,
    LimitConstraint,
    Loading,
    Site,
)
from wdnopt_districts.preparation.trial import closing

_MOST_FIRES = 128
"""Of those that fail: how many are asked which closures they miss."""


class FireTrials:
    def __init__(self, site: Site) -> None:
        self._site, self._open = site, FixedPlan(site.network, 0.0)
        self._constraints = [
            each
            for each in site.constraints
            if not isinstance(each, LimitConstraint) and each.needs() == {"hydraulics"}
            if self._check_of(each, self._open)
        ]

    def missed_power(self, closed: Bools) -> Floats:
        """Shape (fires that fail, links), worst first: the flow × head that each closure stops."""
        links = self._site.network.links
        if not (self._constraints and closed.any()):
            return np.empty((0, len(links)))
        plan = FixedPlan(self._site.edited(closing(self._site.network, closed)), 0.0)
        if not (fires := self._failing(plan)):
            return np.empty((0, len(links)))
        head = self._solved(plan, fires).head[0]
        reopened = [replace(fire, is_open=fire.is_open | closed) for fire in fires]
        flow = self._solved(self._open, reopened).flow[0]
        power = flow * (head[:, links.start] - head[:, links.end])
        return np.asarray(np.nan_to_num(power).clip(min=0) * closed)

    def _failing(self, plan: FixedPlan) -> list[Case]:
        found: list[tuple[float, Case]] = []
        for check in filter(None, (self._check_of(each, plan) for each in self._constraints)):
            excess = check.by_case(plan.as_batch(), np.arange(check.own_cases))[0]
            for number in np.flatnonzero(excess > 0).tolist():
                loading = check.own_case_loading(number) or Loading()
                found += [(excess[number], case) for case in loading.cases]
        return [case for _, case in sorted(found, key=lambda each: -each[0])[:_MOST_FIRES]]

    def _solved(self, plan: FixedPlan, fires: list[Case]) -> Hydraulics:
        simulator = self._site.simulator(plan, Loading(tuple(fires)), Edits())
        return simulator(plan.as_batch()).hydraulics

    def _check_of(self, constraint: Constraint, plan: FixedPlan) -> CaseCheck | None:
        """If it has fires of its own. The study reports a faulty constraint later."""
        network = plan.network
        with suppress(InputError):
            context = Context(self._site, plan, Loading.peak(network), network.head_loss)
            check = constraint.prepare(context)
            if isinstance(check, CaseCheck) and check.own_cases and check.own_case_loading(0):
                return check
        return None
