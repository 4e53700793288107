"""What every study requires: water comes from a source, and reaches those who ask for it.

A simulator balances its equations even where this is untrue, and a search would find those places.
"""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from wdnopt_core.arrays import Bools, Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.criteria import CaseCheck, Check
from wdnopt_core.model.description import Margin
from wdnopt_core.model.loading import Case
from wdnopt_core.model.network import Network

AT_FLOOR = 1e-3
_SEEPAGE = 1e-5
"""In m³/s. An emitter that is barred from drawing water in still draws a trace."""
_SOLVED_SHARE = 1e-5


def water_checks(
    context: Context, may_empty: frozenset[str], allowed_shortfall: float
) -> Iterator[tuple[str, Check]]:
    network = context.network
    if context.loading.extended:
        watched = np.array([network.nodes.ids[t.node] not in may_empty for t in network.tanks])
        if watched.any():
            yield "tanks_not_empty", _TanksNotEmpty(watched, context.plan.tanks_may_touch_floor)
    if network.pressure_driven:
        yield "demand_delivered", _DemandDelivered(context, allowed_shortfall)
    if network.nodes.emitter.any():
        yield "no_inward_leak", _NoInwardLeak()


def is_dry(batch: Batch) -> Bools:
    """Shape (candidates, steps, tanks): where a tank that has held water is at its floor."""
    depth = batch.tank_level - batch.tank_values("min_level")[:, None]
    is_low: Bools = depth <= AT_FLOOR
    if is_low[:, 0].any():
        is_low &= np.logical_or.accumulate(depth > AT_FLOOR, axis=1)
    return np.asarray(is_low & (batch.hydraulics.duration > 0)[..., None])


class _TanksNotEmpty(Check):
    """Whether EPANET 2.3 stops drawing from an empty tank depends on a rounding of the time.

    So no tank may run dry. The violation is the time for which it does, which guides a search.
    """

    scale = 1200.0

    def __init__(self, watched: Bools, may_touch: bool) -> None:
        self._watched, self._may_touch = watched, may_touch

    def violation(self, batch: Batch) -> Floats:
        return batch.hydraulics.integrate(self._dry(batch).sum(axis=2) * 1.0)

    def margins(self, design: Batch) -> list[Margin]:
        network, dry = design.network, self._dry(design)[0]
        seconds = design.hydraulics.duration[0] @ dry
        return [
            Margin(
                element=f"tank {network.nodes.ids[network.tanks[tank].node]}, while empty,",
                case=design.step_name(int(dry[:, tank].argmax())),
                value=seconds[tank],
                limit=0,
                spare=-seconds[tank],
                dimension="time",
            )
            for tank in np.argsort(-seconds)[: np.count_nonzero(seconds)]
        ]

    def _dry(self, batch: Batch) -> Bools:
        dry = is_dry(batch) & self._watched
        return batch.is_stopped(dry) if self._may_touch else dry


class _DemandDelivered(CaseCheck):
    """In each case or step, the share of the demand that too little pressure holds back."""

    scale = 0.01

    def __init__(self, context: Context, allowed: float) -> None:
        self._allowed, self._times = allowed, context.network.times
        self._totals: WeakKeyDictionary[Network | Case, Floats] = WeakKeyDictionary()

    def violation(self, batch: Batch) -> Floats:
        excess = self._shortfall(batch).max(axis=1) - self._allowed - _SOLVED_SHARE
        return np.asarray(np.maximum(excess, 0))

    def by_case(self, batch: Batch, cases: Ints) -> Floats:
        excess = self._shortfall(batch) - self._allowed - _SOLVED_SHARE
        return np.where(excess > 0, excess, -np.inf)

    def margins(self, design: Batch) -> list[Margin]:
        shortfall = self._shortfall(design)[0]
        step = int(shortfall.argmax())
        spare = self._allowed + _SOLVED_SHARE - shortfall[step]
        if spare >= 0 and not self._allowed:
            return []
        return [
            Margin(
                element="the demand that is delivered",
                case=design.step_name(step),
                value=1 - max(shortfall[step], 0),
                limit=1 - self._allowed,
                spare=spare,
                dimension="fraction",
            )
        ]

    def _asked(self, given: Network | Case) -> Floats:
        """In a case, or in each pattern step. It is read from each batch, which may be a sample."""
        if given not in self._totals:
            times = self._times
            # The last step of a run may end after its duration.
            end = times.duration + times.hydraulic_step + times.pattern_step
            starts = range(-(times.pattern_start % times.pattern_step), end, times.pattern_step)
            demands = [given.demand] if isinstance(given, Case) else map(given.demand_at, starts)
            self._totals[given] = np.array([demand.clip(min=0).sum() for demand in demands])
        return self._totals[given]

    def _shortfall(self, batch: Batch) -> Floats:
        solved, cases, step = batch.hydraulics, batch.task.loading.cases, self._times.pattern_step
        asked = np.concatenate([self._asked(each) for each in cases or [batch.network]])
        if not cases:
            period = (solved.time.astype(np.intp) + self._times.pattern_start % step) // step
            asked = asked.take(period, mode="clip")
        missing = asked - solved.total_demand
        return np.asarray(np.divide(missing, asked, out=np.zeros_like(missing), where=asked > 0))


class _NoInwardLeak(CaseCheck):
    """For an evaluator that cannot bar an emitter from drawing water in."""

    scale = 1e-3

    def violation(self, batch: Batch) -> Floats:
        return np.asarray(np.maximum(-batch.hydraulics.leakage.min(axis=(1, 2)) - _SEEPAGE, 0))

    def by_case(self, batch: Batch, cases: Ints) -> Floats:
        excess = -batch.hydraulics.leakage.min(axis=2) - _SEEPAGE
        return np.where(excess > 0, excess, -np.inf)

    def margins(self, design: Batch) -> list[Margin]:
        leakage = design.hydraulics.leakage[0]
        least = leakage.min(axis=0)
        return [
            Margin(
                element=f"the leak at node {design.network.nodes.ids[node]}",
                case=design.step_name(int(leakage[:, node].argmin())),
                value=least[node],
                limit=0,
                spare=least[node],
                dimension="flow",
            )
            for node in np.argsort(least)[: np.count_nonzero(least < -_SEEPAGE)]
        ]
