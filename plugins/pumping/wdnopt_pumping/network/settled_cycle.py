"""Judging tanks on their settled cycle, where the file's own level controls fill them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from wdnopt_core import (
    DAY,
    Batch,
    Check,
    Context,
    Edits,
    Floats,
    Ints,
    Margin,
    Network,
    TanksRefill,
)

_WEEK = 7 * DAY
_SWITCHING_ERROR = 0.01
"""In metres. A control acts at a whole second, a little short of its level."""


def on_settled_cycle(at_the_end: Check, context: Context, tanks: list[str], slack: float) -> Check:
    """`at_the_end` alone, where the study decides how the pumps run or tests an outage."""
    site = context.site
    is_operated = any(problem.role == "operates" for problem in site.problems)
    if is_operated or site.out_of_service or context.plan.is_by_file:
        return at_the_end
    return _SettledCycle(at_the_end, context, tanks, slack)


class _SettledCycle(Check):
    """A tank may end the run low because its pump waits for it to fall further.

    A design in which that can be so is run for a week. It holds if, in the second half, each tank
    rises to its first level again, or to that at which its control stops filling it.
    """

    def __init__(self, at_the_end: Check, context: Context, tanks: list[str], slack: float) -> None:
        self._at_the_end, self._context, self.scale = at_the_end, context, at_the_end.scale
        network = context.network
        self._switched, stops = _level_controls(network)
        first = {network.nodes.ids[tank.node]: tank.initial_level for tank in network.tanks}
        peaks = [min(first[name], stops.get(name, np.inf)) for name in tanks]
        self._refill = TanksRefill(network, tanks, np.inf, peaks, slack + _SWITCHING_ERROR)

    @cached_property
    def _over_a_week(self) -> Callable[[Batch], Batch]:
        is_short = self._context.network.times.duration < _WEEK
        return self._context.simulator(edits=Edits(duration=_WEEK if is_short else None))

    def violation(self, batch: Batch) -> Floats:
        violation = self._at_the_end.violation(batch).copy()
        if violation.any() and len(rows := self._waiting(batch, violation)):
            week = self._week(batch, rows)
            settled = np.where(week.hydraulics.failed, np.inf, self._refill.violation(week))
            violation[rows] = np.minimum(violation[rows], settled)
        return violation

    def margins(self, design: Batch) -> list[Margin]:
        if not self._at_the_end.violation(design)[0] or self.violation(design)[0]:
            return self._at_the_end.margins(design)
        margins = self._refill.margins(self._week(design, np.zeros(1, np.intp)))
        return [each.model_copy(update={"case": "its settled cycle"}) for each in margins]

    def _waiting(self, batch: Batch, violation: Floats) -> Ints:
        """The designs that end low, and in which a link on a level control stands idle at times."""
        solved = batch.hydraulics
        is_idle = (solved.flow_in(self._switched) == 0).any(axis=(1, 2))
        return np.flatnonzero((violation > 0) & is_idle & ~solved.failed)

    def _week(self, batch: Batch, rows: Ints) -> Batch:
        return self._over_a_week(replace(batch.rows(rows), solved_by=batch.solved_by))


def _level_controls(network: Network) -> tuple[Ints, dict[str, float]]:
    """The links that follow a tank's level, and by tank the highest level that is watched."""
    tanks = {network.nodes.ids[tank.node] for tank in network.tanks}
    links: set[str] = set()
    stops: dict[str, float] = {}
    for control in network.controls:
        if control.node in tanks:
            links.add(control.link)
            if control.when == "above":
                stops[control.node] = max(stops.get(control.node, 0.0), control.threshold)
    for rule in network.rules:
        for premise in rule.premises:
            if premise.node in tanks:
                links.update(rule.links)
                if premise.variable == "level" and premise.relation in (">", ">="):
                    stops[premise.node] = max(stops.get(premise.node, 0.0), float(premise.value))
    return network.links.indices(sorted(links)), stops
