"""Comparing many layouts quickly: their valves share a network, where the unused stand open."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np

from wdnopt_core import Batch, Floats, Ints, Loading, Settings
from wdnopt_pressure.design.levers import ValveLevers
from wdnopt_pressure.design.readings import ValveReadings
from wdnopt_pressure.design.valves import Valve
from wdnopt_pressure.search.simulation import Simulation
from wdnopt_pressure.search.states import States
from wdnopt_pressure.search.tuning import Response, Tuner

_LEAST_POOL, _LINKS_A_POOLED_VALVE = 40, 20
_MOST_VALUES = 2_000_000
_ITERATIONS, _TOLERANCE = 8, 0.02


@dataclass(frozen=True, order=True)
class Placement:
    """Where new valves stand, and which pipes are closed."""

    new: tuple[Valve, ...] = ()
    closed: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.new) + len(self.closed)

    @property
    def pipes(self) -> set[str]:
        return {*self.closed, *(valve.link for valve in self.new)}

    def plus(self, item: Valve | str) -> "Placement":
        if isinstance(item, str):
            return replace(self, closed=tuple(sorted((*self.closed, item))))
        return replace(self, new=tuple(sorted((*self.new, item))))

    def smaller(self) -> "Iterator[Placement]":
        """Without each valve or closure in turn."""
        for valve in self.new:
            yield replace(self, new=tuple(each for each in self.new if each != valve))
        for pipe in self.closed:
            yield replace(self, closed=tuple(each for each in self.closed if each != pipe))


Tuning = Mapping[Valve, Floats]
"""Each valve's setting in each group of states."""


@dataclass(frozen=True, eq=False)
class Screened:
    merit: float
    tuning: Tuning


@dataclass(frozen=True, eq=False)
class Margins:
    """A layout in each state: what each junction has to spare, and the flow in each link."""

    spare: Floats
    flow: Floats


class Screening:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self.states = simulation, States(simulation)
        low, high = simulation.variables.grid[[0, -1]]
        self._tuner = Tuner(low, high, _ITERATIONS, _TOLERANCE, margin=0.0)
        self.known: dict[Placement, Screened] = {}

    def excuse(self, no_works: Tuning) -> None:
        """Ease each limit that a design which truly holds seems to break in the steady states."""
        layouts = [Placement()]
        pool = _Pool(self._simulation, self.states, layouts)
        settings = pool.settings(layouts, {Placement(): no_works})
        for number in range(len(self.states.groups)):
            respond = pool.responder(layouts, number)
            response = respond(np.zeros(1, np.intp), settings[None, ..., number])
            if np.isfinite(response.value).all():
                self.states.excused[number] = (-response.spare[0, 0]).clip(min=0)

    def screen(self, starts: Mapping[Placement, Tuning]) -> None:
        """Solve for the settings of the layouts that are not yet known, while the budget lasts."""
        simulation, groups = self._simulation, range(len(self.states.groups))
        for pooled in self._pools([layout for layout in starts if layout not in self.known]):
            if simulation.must_finish():
                return
            pool = _Pool(simulation, self.states, pooled)
            for layouts in pool.batches():
                start = pool.settings(layouts, starts)
                tuned = [
                    self._tuner.tune(
                        pool.responder(layouts, g), start[..., g], simulation.must_finish
                    )
                    for g in groups
                ]
                settings, merit = np.stack([s for s, _ in tuned], axis=2), sum(m for _, m in tuned)
                for layout, rows, own in zip(layouts, settings, np.asarray(merit), strict=True):
                    valves = (*simulation.variables.own, *layout.new)
                    self.known[layout] = Screened(own, dict(zip(valves, rows, strict=True)))
                if simulation.must_finish():
                    return

    def margins_of(self, layouts: Sequence[Placement]) -> dict[Placement, Margins]:
        tunings = {layout: self.known[layout].tuning for layout in layouts}
        margins: dict[Placement, Margins] = {}
        for pooled in self._pools(layouts):
            pool = _Pool(self._simulation, self.states, pooled)
            for batch in pool.batches():
                margins |= zip(batch, pool.margins_of(batch, tunings), strict=True)
        return margins

    def _pools(self, layouts: Sequence[Placement]) -> Iterator[list[Placement]]:
        """A pipe holds one valve, and each open valve slows the simulator a little."""
        room = max(_LEAST_POOL, len(self._simulation.network.links) // _LINKS_A_POOLED_VALVE)
        while layouts:
            held: dict[str, Valve] = {}
            taken, left = list[Placement](), list[Placement]()
            for layout in layouts:
                added = [valve for valve in layout.new if held.get(valve.link) != valve]
                fits = not (added and taken) or len(held) + len(added) <= room
                if fits and not any(valve.link in held for valve in added):
                    held |= {valve.link: valve for valve in added}
                    taken.append(layout)
                else:
                    left.append(layout)
            yield taken
            layouts = left


class _Pool:
    def __init__(self, simulation: Simulation, states: States, layouts: list[Placement]) -> None:
        self._simulation, self._states, self._layouts = simulation, states, layouts
        valves = [*simulation.variables.own, *sorted({v for layout in layouts for v in layout.new})]
        self._columns = {valve: column for column, valve in enumerate(valves)}
        self._closable = sorted({pipe for layout in layouts for pipe in layout.closed})
        fitted = ValveLevers(simulation.site, simulation.edits, valves, np.zeros(1, np.intp))
        self._network = network = fitted.network
        levers = replace(fitted.levers, optional=network.links.indices(self._closable))
        self._gauges = ValveReadings(valves, simulation.network, network)
        self._measures = [
            simulation.formulation.on(network, group.steps) for group in states.groups
        ]
        self._simulators = [
            simulation.simulator(
                network, levers, Loading(tuple(states.case(s, network) for s in g.steps))
            )
            for g in states.groups
        ]

    def batches(self) -> Iterator[list[Placement]]:
        """Layouts with as many valves as each other, and few enough to fit in memory."""
        states = max(len(group.steps) for group in self._states.groups)
        ordered = sorted(self._layouts, key=lambda layout: len(layout.new))
        for count, alike in groupby(ordered, key=lambda layout: len(layout.new)):
            valves, layouts = count + len(self._simulation.variables.own), list(alike)
            size = max(_MOST_VALUES // (len(self._network.links) * states * max(valves, 1)), 1)
            yield from (layouts[first : first + size] for first in range(0, len(layouts), size))

    def settings(self, layouts: list[Placement], tunings: Mapping[Placement, Tuning]) -> Floats:
        """Shape (layouts, valves, groups). A valve that has no setting yet is open."""
        variables, groups = self._simulation.variables, len(self._states.groups)
        highest = np.full(groups, variables.grid[-1])
        rows = [[tunings[a].get(v, highest) for v in (*variables.own, *a.new)] for a in layouts]
        return np.reshape(rows, (len(layouts), len(rows[0]), groups))

    def responder(self, layouts: list[Placement], group: int) -> "partial[Response]":
        return partial(self._respond, group, *self._parts(layouts))

    def margins_of(
        self, layouts: list[Placement], tunings: Mapping[Placement, Tuning]
    ) -> list[Margins]:
        settings, spares, flows = self.settings(layouts, tunings), [], []
        links = self._network.links.indices(self._simulation.network.links.ids)
        for group, measure in enumerate(self._measures):
            batch = self._simulate(group, *self._parts(layouts), settings[..., group])
            spares.append(measure(batch)[1][..., : len(self._simulation.formulation.junctions)])
            flows.append(batch.hydraulics.flow[..., links])
        return list(map(Margins, np.concatenate(spares, axis=1), np.concatenate(flows, axis=1)))

    def _parts(self, layouts: list[Placement]) -> tuple[Ints, np.ndarray]:
        own = self._simulation.variables.own
        columns = [[self._columns[valve] for valve in (*own, *each.new)] for each in layouts]
        is_built = [[pipe not in each.closed for pipe in self._closable] for each in layouts]
        return np.array(columns, np.intp), np.array(is_built, np.bool_)

    def _simulate(self, group: int, columns: Ints, is_built: np.ndarray, settings: Floats) -> Batch:
        every = np.full((len(columns), len(self._columns)), Settings.OPEN)
        np.put_along_axis(every, columns, settings, axis=1)
        return self._simulators[group](Settings(link_setting=every, is_built=is_built))

    def _respond(
        self, number: int, columns: Ints, is_built: np.ndarray, problems: Ints, settings: Floats
    ) -> Response:
        group, shape = self._states.groups[number], settings.shape[:2]
        rows = np.tile(problems, len(settings))
        settings = settings.reshape(len(rows), columns.shape[1])
        batch = self._simulate(number, columns[rows], is_built[rows], settings)
        value, spare = self._measures[number](batch)
        spare -= group.tightening
        if self._network.tanks and self._simulation.no_works.task.loading.extended:
            spare = np.concatenate([spare, self._states.tank_spare(group, batch)], axis=2)
        flow, outlet, drop = self._gauges.read(batch.hydraulics, columns[rows])
        value = np.where(batch.hydraulics.failed, np.inf, value @ group.weights)
        greatest = flow.max(axis=1), drop.max(axis=1)
        spare = spare.min(axis=1) + self._states.excused.get(number, 0.0)
        spare = np.hstack([spare, self._simulation.work_to_spare(*greatest)])
        parts = spare, *greatest, outlet.min(1), outlet.max(1)
        return Response(value.reshape(shape), *(a.reshape(*shape, a.shape[1]) for a in parts))
