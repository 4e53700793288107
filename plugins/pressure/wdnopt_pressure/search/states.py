"""A few steady states that stand for the whole loading, on which layouts are compared."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import HOUR, Batch, Case, Floats, Ints, Network
from wdnopt_pressure.search.simulation import Simulation

_MOST_GROUPS = 4
_MOST_ADDED = 4
_WORTH_A_STATE = 0.5
"""In metres: how much tighter a limit must be in another step."""
_TANK_HOURS, _TANK_SHARE = 6 * HOUR, 0.05
"""A tank may lose this share of its range in so long, beside the run with no works."""


@dataclass(frozen=True, eq=False)
class Group:
    """States that share one setting of each valve."""

    steps: Ints
    """Of the run with no works, with the greatest demand first."""
    weights: Floats
    """Each state's share of the whole loading."""
    tightening: Floats
    """Shape (states, limits): how much less there is to spare in steps that were left out."""


class States:
    def __init__(self, simulation: Simulation) -> None:
        no_works, timetable = simulation.no_works, simulation.variables.timetable
        self._no_works, solved = no_works, no_works.hydraulics
        self._demand = solved.demand[0].clip(min=0).sum(axis=1)
        self._spare = simulation.formulation.on(no_works.network, None)(no_works)[1][0]
        self.excused: dict[int, Floats] = {}
        """By group: what is added to each limit's spare, for the error of a steady state."""
        self._inflow = tank_inflow(no_works)[0]
        period = timetable.period_at(solved.time[0])
        peaks = np.full(len(timetable), -1.0)
        if no_works.task.loading.extended:
            peaks = self._demand[timetable.steps_at_starts(solved.time[0])]
        np.maximum.at(peaks, period, self._demand)
        label = np.arange(len(timetable))
        if timetable.has_night:
            label = (peaks > np.median(peaks[timetable.checked])).astype(np.intp)
        labels = np.unique(label[period])
        sizes = np.array([peaks[label == each].max() for each in labels])
        kept = _spread(sizes, _MOST_GROUPS)
        nearest = np.abs(sizes[:, None] - sizes[kept]).argmin(axis=1)
        nearest[kept] = np.arange(len(kept))
        self.group_of_period: Ints = nearest[
            np.searchsorted(labels, label).clip(max=len(labels) - 1)
        ]
        shares = np.bincount(self.group_of_period[period], solved.duration[0])
        self.groups = [
            self._group(np.flatnonzero(label[period] == each), share, _MOST_GROUPS // len(kept))
            for each, share in zip(labels[kept], shares / shares.sum(), strict=True)
        ]

    def _group(self, steps: Ints, share: float, count: int) -> Group:
        chosen = list(steps[_spread(self._demand[steps], count)])
        # The steps in which limits are tightest, and those in which tanks fill and drain fastest.
        extremes = np.hstack([self._spare, self._inflow, -self._inflow])
        for _ in range(min(_MOST_ADDED, count + 1)):
            gains = (extremes[chosen].min(axis=0) - extremes[steps] - _WORTH_A_STATE).clip(min=0)
            if not gains.any():
                break
            chosen.append(steps[np.sqrt(gains).sum(axis=1).argmax()])
        spare = self._spare[chosen]
        tightening = (spare == spare.min(axis=0)) * (spare - self._spare[steps].min(axis=0))
        nearest = np.abs(self._demand[steps, None] - self._demand[chosen]).argmin(axis=1)
        lasting = np.bincount(
            nearest, self._no_works.hydraulics.duration[0, steps] + 1, len(chosen)
        )
        return Group(np.array(chosen), share * lasting / lasting.sum(), tightening)

    def tank_spare(self, group: Group, batch: Batch) -> Floats:
        """Shape (candidates, states, tanks): a steady state cannot show a tank running down."""
        tanks = self._no_works.network.tanks
        allowed = _TANK_SHARE * np.array([tank.max_level - tank.min_level for tank in tanks])
        return np.asarray(tank_inflow(batch) - self._inflow[group.steps] + allowed)

    def case(self, step: int, network: Network) -> Case:
        """A step of the run with no works, on a network that has more valves."""
        own, case = self._no_works.network, self._no_works.as_case(step)
        nodes, links = network.nodes.indices(own.nodes.ids), network.links.indices(own.links.ids)
        laid = Case.at(network, case.time)
        for names, places in (("demand head", nodes), ("is_open setting out_of_service", links)):
            for name in names.split():
                getattr(laid, name)[places] = getattr(case, name)
        return laid


def tank_inflow(batch: Batch) -> Floats:
    """Shape (candidates, steps, tanks): as the rise in level over some hours."""
    network, flow = batch.network, batch.hydraulics.flow
    rises = np.zeros((*flow.shape[:2], len(network.tanks)))
    for column, tank in enumerate(network.tanks):
        held = tank.volume(tank.max_level) - tank.volume(tank.min_level)
        entering, leaving = network.links.end == tank.node, network.links.start == tank.node
        inflow = flow[..., entering].sum(axis=2) - flow[..., leaving].sum(axis=2)
        rises[..., column] = inflow * _TANK_HOURS * (tank.max_level - tank.min_level) / max(held, 1)
    return rises


def _spread(values: Floats, count: int) -> Ints:
    """Where the greatest value is, and others at even ranks down to near the least."""
    ranks = np.linspace(0, 0.9 * (len(values) - 1), min(count, len(values))).round().astype(np.intp)
    ranks = np.arange(len(values)) if len(values) <= count else np.unique(ranks)
    return np.argsort(-values, kind="stable")[ranks]
