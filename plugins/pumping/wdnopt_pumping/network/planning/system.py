"""The tanks, stations and limits of a study, as the planning sees them."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from wdnopt_core import Choices, Context, Edits, Ints
from wdnopt_pumping.moves import Moves
from wdnopt_pumping.network.planning.steps import Operation, Steps
from wdnopt_pumping.network.scenarios import more_and_less_demand
from wdnopt_pumping.network.tank_limits import TanksRecover
from wdnopt_pumping.network.zones import Zones
from wdnopt_pumping.stations import StationLimit

_MOST_OPTIONS = 16
"""Of one station. A zone with more is planned in parts."""


@dataclass(frozen=True, eq=False)
class Station:
    """Pumps and links that deliver into one zone."""

    rows: Ints
    zone: int
    sources: frozenset[int]
    """The zones that it draws from."""


class System:
    def __init__(self, context: Context, operation: Operation, moves: Moves) -> None:
        network = operation.network
        self.timetable, self.moves = operation.timetable, moves
        self.constraints = context.constraints
        scenarios = [s for s in context.plan.scenarios if s.is_required and not s.edits.duration]
        scenarios = [each for each in scenarios if not each.supply_only]
        for last in (each for each in context.scenarios[-1:] if each.demand_margin):
            scenarios += more_and_less_demand(last.demand_margin)
        self.steps = [
            Steps(context, operation, e) for e in (Edits(), *(s.edits for s in scenarios))
        ]
        """Under the study's own conditions, and then under each other set that must hold."""
        self.must_recover = np.array([True, *(TanksRecover not in s.waived for s in scenarios)])
        self.cost_within = np.array([0, *(s.objective_within or np.inf for s in scenarios)])

        limits = self.steps[0]
        self.initial = np.array([tank.initial_level for tank in network.tanks])
        self.is_open = network.links.is_open[limits.remembered]
        self.range = np.maximum(limits.top - limits.floor, 1e-3)
        held = [tank.volume(tank.max_level) - tank.volume(tank.min_level) for tank in network.tanks]
        self.area = np.array(held) / self.range
        names = [network.nodes.ids[tank.node] for tank in network.tanks]
        is_new = ~np.isin(names, context.site.network.nodes.ids)
        self.least_at_end = np.where(is_new, self.initial, -np.inf)
        for limit in context.constraints:
            if isinstance(limit, TanksRecover):
                least = limit.least_levels(context.network)[limits.studied_tanks]
                self.least_at_end = np.maximum(self.least_at_end, least)

        zones = Zones.of(network)
        self._stored = np.flatnonzero(zones.holds.any(axis=0))
        self.holds = zones.holds[:, self._stored]
        """Shape (tanks, the zones that have any)."""
        self._zones = zones
        self.stations = self._stations(operation)
        """Those farthest from the sources first."""
        self.kinds = np.arange(len(self.timetable.pumps))
        """By row of the timetable, and equal for twins."""
        for group in moves.twins:
            self.kinds[list(group)] = group[0]

    def tanks_of(self, station: Station) -> Ints:
        return np.flatnonzero(self._zones.holds[:, station.zone])

    def options(self, rows: Ints) -> Choices:
        """Every way to set these rows of the timetable in one step."""
        sizes = (range(len(self.timetable.speeds[row])) for row in rows)
        return np.array(list(product(*sizes)), np.int16)

    def allowed(self, columns: Choices) -> Ints:
        """Of whole steps, those that break the limits on stations least."""
        pumps, over = self.timetable.pumps, np.zeros(len(columns))
        for limit in self.constraints:
            if isinstance(limit, StationLimit) and set(limit.weights()) <= set(pumps):
                over += limit.over(pumps, columns.T > 0)
        return np.flatnonzero(over == over.min())

    def stacked(self, columns: Choices) -> Choices:
        """The same pumping in each step, done by the first of any twins."""
        stacked = columns.copy()
        for group in map(list, self.moves.twins):
            stacked[:, group] = -np.sort(-columns[:, group], axis=1)
        return stacked

    def duties(self, station: Station) -> Choices:
        """The station's options that are allowed and that differ in their flows."""
        options = self.options(station.rows)
        columns = np.zeros((len(options), len(self.kinds)), np.int16)
        columns[:, station.rows] = options
        return np.unique(self.stacked(columns[self.allowed(columns)])[:, station.rows], axis=0)

    def _stations(self, operation: Operation) -> list[Station]:
        links, timetable = operation.network.links, self.timetable
        places = links.indices(timetable.pumps)
        source, target = (self._zones.of_node[side[places]] for side in (links.start, links.end))
        stations = []
        for zone in sorted(set(target.tolist()), key=lambda zone: -self._zones.depth[zone]):
            parts: list[list[int]] = [[]]
            for row in np.flatnonzero(target == zone).tolist():
                count = math.prod(len(timetable.speeds[each]) for each in (*parts[-1], row))
                parts += [[]] * (count > _MOST_OPTIONS and bool(parts[-1]))
                parts[-1].append(row)
            stations += [Station(np.array(r), zone, frozenset(source[r].tolist())) for r in parts]
        return stations
