"""The requirement that a design holds over the file's period, beside the steady cases."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from wdnopt_core import (
    Batch,
    CaseCheck,
    Context,
    Edits,
    FixedPlan,
    Floats,
    InputError,
    Ints,
    Limit,
    LimitConstraint,
    Loading,
    Margin,
    Plan,
    Site,
    period,
)
from wdnopt_districts.limits.baseline import TanksFill, eased

_ABOVE_THE_FLOOR = 0.01
_UNSOLVED = 1e3
"""The violation of a run that fails, in metres of missing pressure."""


def day_edits(site: Site) -> Edits:
    """What makes the file run over its period. A steady one with patterns runs for a day."""
    return Edits() if site.network.times.duration else Edits(duration=period(site.network))


def todays_run(site: Site) -> Batch:
    edits = day_edits(site)
    return site.simulate(site.network if edits == Edits() else site.edited(edits), Loading())


def eased_limits(site: Site, today: Batch) -> Iterator[Limit]:
    """The study's limits under the loading that `today` was solved in."""
    network = site.network
    context = Context(site, FixedPlan(network, 0.0), today.task.loading, network.head_loss)
    for constraint in site.constraints:
        if isinstance(constraint, LimitConstraint):
            # The study reports a faulty constraint later, in its own place.
            with suppress(InputError):
                yield eased(constraint.limit(context), today)


class AllDay(CaseCheck):
    """The limits hold at every step, and the tanks neither empty nor stop filling.

    It is one costly case, so a search pays for it only once a best design has failed it.
    """

    own_cases = 1

    def __init__(self, site: Site, plan: Plan, today: Batch) -> None:
        self.simulate: Callable[[Batch], Batch] = site.simulator(plan, Loading(), day_edits(site))
        self._limits = [*eased_limits(site, today), _not_empty(today)]
        self._tanks_fill = TanksFill(today) if today.network.tanks else None

    def by_case(self, batch: Batch, cases: Ints) -> Floats:
        run = self.simulate(batch)
        violation = np.zeros(len(batch))
        for limit in self._limits:
            violation += limit.check(run.network).violation(run) / limit.scale
        if self._tanks_fill:
            violation += self._tanks_fill.violation(run) / self._tanks_fill.scale
        return np.where(run.hydraulics.failed, _UNSOLVED, np.minimum(violation, _UNSOLVED))[:, None]

    def lacking(self, design: Batch) -> Floats:
        """By node: the head that one design lacks at its worst step."""
        run = self.simulate(design)
        short = np.zeros(len(run.network.nodes))
        for limit in self._limits:
            if limit.on_nodes and limit.side == "min":
                short = np.maximum(short, limit.shortfall(run)[0].max(axis=0))
        return short + np.inf if run.hydraulics.failed[0] else short

    def margins(self, design: Batch) -> list[Margin]:
        run = self.simulate(design)
        if run.hydraulics.failed[0]:
            return [Margin(element="the run", value=0, limit=1, spare=-1, dimension="fraction")]
        checks = [limit.check(run.network) for limit in self._limits]
        margins = [margin for check in checks for margin in check.margins(run)]
        for margin in self._tanks_fill.margins(run) if self._tanks_fill else ():
            margins.append(margin.model_copy(update={"element": f"{margin.element}, refilled,"}))
        return [margin for margin in margins if margin.spare < 0] or margins[:1]


def _not_empty(today: Batch) -> Limit:
    """For the tanks that do not run empty today."""
    floors = np.full(len(today.network.nodes), np.nan)
    for tank, lowest in zip(today.network.tanks, today.tank_level[0].min(axis=0), strict=True):
        if lowest > tank.min_level + _ABOVE_THE_FLOOR:
            floors[tank.node] = tank.min_level + _ABOVE_THE_FLOOR
    return Limit("level", "min", floors)
