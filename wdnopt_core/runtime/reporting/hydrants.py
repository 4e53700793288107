"""What each hydrant gives: its residual pressure, and the flow at which a limit is reached."""

from dataclasses import dataclass, replace

import numpy as np

from wdnopt_core.arrays import Bools, Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.model.hydraulics import LEAST_SANE_PRESSURE
from wdnopt_core.model.loading import Case
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.scenarios.group import ScenarioGroup

_WORSENED = {("pressure", "min"), ("head", "min"), ("velocity", "max"), ("unit_head_loss", "max")}
"""The limits that a greater draw brings closer."""
_CLOSE, _MOST_STEPS, _SECANT_STEPS = 1e-3, 24, 7
_GROWTH, _MOST_FLOW = 8.0, 100.0
"""The first is for one step. The second is in m³/s: a hydrant that gives it has no limit."""
_FAR = 1e6
_DELIVERED = 1 - 1e-4


@dataclass(frozen=True, eq=False)
class Hydrants:
    """One entry for each of the loading's cases that has a fire."""

    cases: list[Case]
    nodes: list[str]
    residual: Floats
    passes: Bools
    available: Floats
    """NaN where there is no limit, or where time ran out."""
    limited_by: list[str | None]
    is_whole: bool

    @staticmethod
    def join(parts: "list[Hydrants]") -> "Hydrants":
        return Hydrants(
            [case for part in parts for case in part.cases],
            [node for part in parts for node in part.nodes],
            np.concatenate([part.residual for part in parts]),
            np.concatenate([part.passes for part in parts]),
            np.concatenate([part.available for part in parts]),
            [name for part in parts for name in part.limited_by],
            all(part.is_whole for part in parts),
        )


def hydrants_of(group: ScenarioGroup, design: Batch, overtime: Overtime) -> Hydrants | None:
    """Against the limits as the spec states them, even where they were eased to today's values."""
    loading = group.task.loading.cases
    fires = np.flatnonzero([case.hydrant is not None for case in loading])
    if not len(fires):
        return None
    test = _FlowTest(group, design)
    required = np.array([case.fire_flow for case in loading])
    residual, worst, available = np.full((3, len(loading)), np.nan)
    column = np.zeros(len(loading), np.intp)

    def try_required(block: Ints) -> None:
        shortfall, residual[block] = test.at(block, required[block])
        worst[block] = shortfall.max(axis=1)

    group.in_blocks(try_required, list(group.blocks(fires)))
    is_whole = True
    limited = fires[worst[fires] > -_FAR]
    for block in group.blocks(limited[np.argsort(-worst[limited], kind="stable")]):
        if not (is_whole := not overtime.is_over):
            break
        available[block], column[block] = test.available(block, required[block])
    return Hydrants(
        [loading[case] for case in fires],
        [design.network.nodes.ids[loading[case].hydrant or 0] for case in fires],
        np.where(residual > LEAST_SANE_PRESSURE, residual, np.nan)[fires],
        worst[fires] <= 0,
        available[fires],
        [None if np.isnan(available[case]) else test.names[column[case]] for case in fires],
        is_whole,
    )


class _FlowTest:
    """Its *columns* are the elements of each limit in turn, and last the hydrant's own supply."""

    def __init__(self, group: ScenarioGroup, design: Batch) -> None:
        self._group, self._design = group, design
        self._limits = [
            (each.limit, each.cases)
            for each in group.judge.stated_limits
            if (each.limit.measure, each.limit.side) in _WORSENED
        ]
        self.names: list[str] = []
        for limit, _ in self._limits:
            elements = design.network.nodes if limit.on_nodes else design.network.links
            self.names += [f"{elements.noun} {name}" for name in elements.ids]
        self.names.append("its supply")

    def at(self, cases: Ints, flow: Floats) -> tuple[Floats, Floats]:
        """With these draws: each case's shortfall by column, and the pressure at its hydrant."""
        given = self._group.task.loading.cases
        drawing = [_drawing(given[case], each) for case, each in zip(cases, flow, strict=True)]
        batch = self._group.solve(self._design, drawing, how="once")
        if not batch.hydraulics.converged[0]:
            if len(cases) == 1:
                return np.r_[np.zeros(len(self.names) - 1), _FAR][None], np.full(1, np.nan)
            halves = [
                self.at(cases[part], flow[part]) for part in np.array_split(range(len(cases)), 2)
            ]
            return np.vstack([h[0] for h in halves]), np.concatenate([h[1] for h in halves])
        at_hydrant = np.arange(len(cases)), np.array([case.hydrant for case in drawing])
        columns = []
        for limit, own in self._limits:
            rows = cases if own is None else np.searchsorted(own, cases).clip(max=len(own) - 1)
            shortfall = limit.in_cases(rows).shortfall(batch)[0] / limit.scale
            shortfall[slice(0) if own is None else own[rows] != cases] = -_FAR
            columns.append(shortfall.clip(-_FAR, _FAR))
        supply = np.full(len(cases), -_FAR)
        if batch.network.pressure_driven:
            asked = np.array([case.demand[case.hydrant] for case in drawing])
            is_short = batch.hydraulics.demand[0][at_hydrant] < _DELIVERED * asked
            supply = np.where(is_short, 1.0, -1.0)
        return np.column_stack([*columns, supply]), batch.pressure[0][at_hydrant]

    def available(self, cases: Ints, first: Floats) -> tuple[Floats, Ints]:
        """The greatest draws that keep every limit, and the columns that then bind.

        Head loss is nearly linear in a power of the draw, so a secant in that converges quickly.
        """
        power = self._design.network.head_loss.exponent
        before = self.at(cases, 0 * first)[0]
        found, column = np.zeros(len(cases)), before.argmax(axis=1)
        rows = np.flatnonzero(before.max(axis=1) <= 0)
        before, flow = before[rows], np.maximum(first[rows], _CLOSE)
        last, low, high = 0 * flow, 0 * flow, np.full(len(rows), np.inf)
        for step in range(_MOST_STEPS):
            if not len(rows):
                break
            now = self.at(cases[rows], flow)[0]
            holds = now.max(axis=1) <= 0
            low, high = np.where(holds, flow, low), np.where(holds, high, flow)
            slope = (now - before) / (flow**power - last**power)[:, None]
            reach = np.divide(-now, slope, out=np.full_like(now, np.inf), where=slope > 0)
            secant = (flow**power + reach.min(axis=1)).clip(min=0) ** (1 / power)
            is_inside = (low <= secant) & (secant <= np.minimum(high, _GROWTH * flow))
            halved = np.where(np.isinf(high), _GROWTH * flow, (low + high) / 2)
            after = np.where(is_inside & (step < _SECANT_STEPS), secant, halved)
            found[rows] = np.where(low < _MOST_FLOW, after, np.nan)
            column[rows] = np.where(holds, reach.argmin(axis=1), now.argmax(axis=1))
            going = (np.abs(after - flow) > _CLOSE * flow) & (low < _MOST_FLOW)
            rows, before, last, flow, low, high = (
                each[going] for each in (rows, now, flow, after, low, high)
            )
        return found, column


def _drawing(case: Case, flow: float) -> Case:
    demand = case.demand.copy()
    demand[case.hydrant] += flow - case.fire_flow
    return replace(case, demand=demand, fire_flow=flow)
