"""One search: rounds of placing that grow wider, and the best layouts of each finished exactly."""

from collections.abc import Iterator, Sequence

import numpy as np

from wdnopt_core import FAILED, Choices, Edits, Evaluator, Floats, Scores, Search
from wdnopt_pressure.design.valves import Valve
from wdnopt_pressure.design.variables import Design, Variables
from wdnopt_pressure.search.fires import FireCuts
from wdnopt_pressure.search.placing import Placing
from wdnopt_pressure.search.polishing import polished
from wdnopt_pressure.search.screening import Placement
from wdnopt_pressure.search.settings import SettingsSolver
from wdnopt_pressure.search.simulation import Simulation

_ROUNDS = ((2, 40), (4, 120), (8, 400), (16, 1200), (32, 4000), (64, 30_000))
"""The width of the beam, and how many additions are tried to each layout in it."""
_RAISED_BY = ((10, 3, 1, 0.3), (0.1,), (0.03,), (0.01, 0))
"""In metres. EPANET may reject a design that is on a limit, and these are then at hand."""
_ONE_CENTIMETRE = 0.01
_MOST_CUTS = 2


class ValveRun:
    def __init__(
        self,
        search: Search,
        variables: Variables,
        no_works: Choices,
        places: Sequence[Valve],
        edits: Edits,
        evaluator: Evaluator | None,
    ) -> None:
        self._search, self._variables, self._places = search, variables, places
        self._simulation = Simulation(search, variables, edits, evaluator)
        self._no_works = variables.design(no_works)
        self._finished: dict[Placement, tuple[Choices, Scores]] = {}
        self._blocks: dict[Valve, bool] = {}
        self._polished: set[Placement] = set()
        self._fires, self._is_screening_stale = FireCuts(self._simulation), True
        self._first = no_works, search.evaluate(no_works[None])

    def rounds(self) -> Iterator[None]:
        simulation, no_works = self._simulation, self._no_works
        if simulation.no_works.hydraulics.failed[0] or not len(self._variables.slots):
            self._finish(Placement(), self._variables.by_period(no_works))
            self._polish(1)
            self._search.has_converged = not simulation.is_spent()
            return
        settings = dict(zip(no_works.valves, no_works.settings, strict=True))
        holds = bool(self._first[1].feasible[0])
        for width, tries in _ROUNDS:
            if self._is_screening_stale:
                placing = Placing(simulation, self._places, settings, holds=holds)
                self._is_screening_stale = False
            for _ in placing.grow(width, tries):
                self._finish_screened(placing, placing.ranked()[:1])
            self._search.has_converged |= not simulation.must_finish()
            ranked = placing.ranked()
            self._finish_screened(placing, ranked[: 2 * width] + placing.efficient(ranked))
            self._polish(width)
            if simulation.must_finish():
                return
            yield

    def found(self) -> Choices:
        """The finished designs, best first."""
        choices, scores = zip(self._first, *self._finished.values(), strict=True)
        return np.array(choices)[Scores.join(list(scores)).order()]

    def _finish_screened(self, placing: Placing, layouts: list[Placement]) -> None:
        screening = placing.screening
        for layout in layouts:
            is_barred = any(self._blocks.get(valve) for valve in layout.new)
            if not (is_barred or layout in self._finished) and self._simulation.can_finish():
                groups = screening.states.group_of_period
                rows = [row[groups] for row in screening.known[layout].tuning.values()]
                self._finish(layout, np.reshape(rows, (len(rows), len(groups))))

    def _finish(self, layout: Placement, start: Floats) -> None:
        variables, began = self._variables, self._search.seconds
        if len(start):
            designs = self._solved(layout, start)
        else:
            no_settings = np.empty((0, variables.timetable.count))
            designs = [Design((), layout.closed, no_settings, self._no_works.night)]
        choices, scores = list[Choices](), list[Scores]()
        for heights in _RAISED_BY:
            raised = [
                variables.choice(Design(d.valves, d.closed, d.settings + height, d.night))
                for d in designs
                for height in heights
            ]
            # On a coarse grid, the smaller heights give the same design.
            if new := [each for each in raised if not any((each == old).all() for old in choices)]:
                choices += new
                scores.append(self._search.evaluate(np.array(new)))
        joined = Scores.join(scores)
        best = joined.order()[:1]
        self._finished[layout] = choices[best[0]], joined[best]
        self._simulation.finishing_seconds = self._search.seconds - began
        if len(layout) == len(layout.new) == 1 and joined.violation.min() >= FAILED:
            self._bar(set(layout.new))

    def _solved(self, layout: Placement, start: Floats) -> list[Design]:
        """With the bounds that its fires call for. Those that do not mend it are taken back."""
        simulation, least = self._simulation, self._simulation.formulation.least_heads
        before = least.copy()
        for _ in range(_MOST_CUTS):
            designs = SettingsSolver(simulation, layout).designs(start)
            if simulation.is_spent() or not self._fires.add(self._variables.choice(designs[0])):
                self._is_screening_stale |= bool((least != before).any())
                return designs
            if self._bar_blocking(layout):
                break
            start = self._variables.by_period(designs[0])
        least[:] = before
        return [self._fires.raised(design) for design in designs]

    def _bar_blocking(self, layout: Placement) -> bool:
        """Drop each place whose valve fails a fire even alone and fully open. Is there any?"""
        no_works, variables = self._no_works, self._variables
        settings = np.vstack([no_works.settings, np.full(variables.timetable.count, np.inf)])
        for valve in (each for each in layout.new if each not in self._blocks):
            alone = Design((*no_works.valves, valve), (), settings, no_works.night)
            self._blocks[valve] = self._fires.fail(variables.choice(alone))
        if blocking := {valve for valve in layout.new if self._blocks[valve]}:
            self._bar(blocking)
        return bool(blocking)

    def _bar(self, valves: set[Valve]) -> None:
        self._blocks |= dict.fromkeys(valves, True)
        self._places = [valve for valve in self._places if valve not in valves]
        self._is_screening_stale = True

    def _polish(self, count: int) -> None:
        """On a fine grid, only the best layout gains enough to be worth it."""
        if not self._finished:
            return
        grid, layouts = self._variables.grid, list(self._finished)
        is_coarse = len(grid) > 1 and grid[1] - grid[0] > 10 * _ONE_CENTIMETRE
        order = Scores.join([scores for _, scores in self._finished.values()]).order()
        for layout in (layouts[row] for row in order[: 2 * count if is_coarse else 1]):
            if layout not in self._polished and (layout.new or self._variables.own):
                self._polished.add(layout)
                self._finished[layout] = polished(self._simulation, *self._finished[layout])
