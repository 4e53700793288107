"""Fires that are scenarios of their own, turned into least heads that settings can be solved for.

A valve that regulates holds its outlet in a fire too. So a hydrant that lacks a metre in its fire
needs a metre more on an ordinary day. Each such bound is a cutting plane: it is added only when a
design fails, since a valve may well open in a fire and cost the hydrant nothing.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wdnopt_core import FAILED, Choices, Edits, FixedPlan, Floats, Loading
from wdnopt_pressure.design.valves import Valve
from wdnopt_pressure.design.variables import Design
from wdnopt_pressure.search.simulation import Simulation

_MARGIN = 0.05
"""In metres."""
_MOST_RAISES = 3
_MOST_STOPPED = 0.9
"""Of a fire's flow."""
_BEYOND_DOUBT = 3
"""The estimate is rough, so it must pass what a hydrant has to spare by this factor."""
_MOST_VALUES = 500_000


class FireCuts:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._search, self._formulation = simulation.search, simulation.formulation
        context, junctions = self._search.context, self._formulation.junctions
        column = {context.network.nodes.index(name): at for at, name in enumerate(junctions)}
        numbers = range(self._search.loading_count, self._search.case_count)
        scenarios = {number: context.scenarios[number] for number in numbers}
        fires = {n: column[each.hydrant] for n, each in scenarios.items() if each.hydrant in column}
        self._cases = [case for n in fires for case in (scenarios[n].loading or Loading()).cases]
        self._scenarios, self._columns = np.array(list(fires)), np.array(list(fires.values()))
        self._nodes = np.array(list(column))
        no_works = simulation.no_works
        self._most = no_works.hydraulics.lowest_head[0, no_works.network.nodes.indices(junctions)]

    def harmless(self, places: Sequence[Valve], no_works: Choices) -> list[Valve]:
        """Less the places at which a valve would stop water that a fire draws the other way.

        The other routes must then carry it all, so their loss grows about as the square of that.
        """
        if not len(self._scenarios):
            return list(places)
        network, links = self._search.context.network, self._search.context.network.links
        spare = -self._excess(no_works)
        static = self._search.simulate(no_works[None]).hydraulics.lowest_head[0]
        pipes = links.indices(valve.link for valve in places)
        outlets = network.nodes.indices(valve.outlet for valve in places)
        sign, is_harmless = np.where(links.end[pipes] == outlets, 1, -1), np.ones(len(pipes), bool)
        held, plan = np.flatnonzero(np.isfinite(spare)), FixedPlan(network, 0.0)
        size = _MOST_VALUES // len(links) + 1
        for block in (held[first : first + size] for first in range(0, len(held), size)):
            cases = tuple(self._cases[each] for each in block)
            solved = self._simulation.site.simulator(plan, Loading(cases), Edits())(plan.as_batch())
            hydrants = self._nodes[self._columns[block]]
            loss = static[hydrants] - solved.hydraulics.head[0, np.arange(len(block)), hydrants]
            drawn = np.array([case.fire_flow for case in cases])[:, None]
            back = -sign * solved.hydraulics.flow[0][:, pipes]
            # Most fires are far from any one pipe, so the median is what it carries with none.
            back -= np.median(back, axis=0).clip(min=0) * (len(block) > 2)
            stopped = (back / drawn).clip(0, _MOST_STOPPED)
            added = loss[:, None] * ((1 - stopped) ** -2 - 1)
            is_harmless &= ~(added > _BEYOND_DOUBT * (spare[block, None] + 1)).any(axis=0)
        return [valve for valve, keeps in zip(places, is_harmless, strict=True) if keeps]

    def fail(self, choice: Choices) -> bool:
        return bool(len(self._scenarios) and self._excess(choice).max() > 0)

    def add(self, choice: Choices) -> bool:
        """Raise the least head at each hydrant that a design fails. Returns whether any does."""
        if not len(self._scenarios):
            return False
        excess = self._excess(choice)
        if not (fails := (excess > 0) & (excess < FAILED)).any():
            return False
        columns = self._columns[fails]
        head = self._search.simulate(choice[None]).hydraulics.lowest_head[0, self._nodes[columns]]
        needed = np.full(len(self._nodes), -np.inf)
        np.maximum.at(needed, columns, head + excess[fails] + _MARGIN)
        least = self._formulation.least_heads
        np.maximum(least, np.minimum(needed, self._most), out=least)
        return True

    def raised(self, design: Design) -> Design:
        """With each valve's settings higher by what the fires that it governs still lack."""
        variables, count = self._simulation.variables, len(design.valves)
        for _ in range(_MOST_RAISES if len(self._scenarios) else 0):
            excess = self._excess(variables.choice(design))
            if not (fails := (excess > 0) & (excess < FAILED)).any():
                break
            lacking = excess[fails]
            steps = np.eye(count)[..., None] * (lacking.max() + _MARGIN)
            tried = [variables.choice(replace(design, settings=design.settings + s)) for s in steps]
            left = self._search.excess(np.array(tried), self._scenarios[fails])
            rise = np.zeros(count)
            np.maximum.at(rise, left.argmin(axis=0), lacking + _MARGIN)
            design = replace(design, settings=design.settings + rise[:, None])
        return design

    def _excess(self, choice: Choices) -> Floats:
        return np.asarray(self._search.excess(choice[None], self._scenarios)[0])
