"""Fires that are scenarios of their own, turned into least heads that settings can be solved for.

A valve that regulates holds its outlet in a fire too. So a hydrant that lacks a metre in its fire
needs a metre more on an ordinary day. Each such bound is a cutting plane: it is added only when a
design fails, since a valve may well open in a fire and cost the hydrant nothing.
"""

from dataclasses import replace

import numpy as np

from wdnopt_core import FAILED, Choices, Floats
from wdnopt_pressure.design.variables import Design
from wdnopt_pressure.search.simulation import Simulation

_MARGIN = 0.05
"""In metres."""
_MOST_RAISES = 3


class FireCuts:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._search, self._formulation = simulation.search, simulation.formulation
        context, junctions = self._search.context, self._formulation.junctions
        column = {context.network.nodes.index(name): at for at, name in enumerate(junctions)}
        numbers = range(self._search.loading_count, self._search.case_count)
        scenarios = {number: context.scenarios[number] for number in numbers}
        fires = {n: column[each.hydrant] for n, each in scenarios.items() if each.hydrant in column}
        self._scenarios, self._columns = np.array(list(fires)), np.array(list(fires.values()))
        self._nodes = np.array(list(column))
        no_works = simulation.no_works
        self._most = no_works.hydraulics.lowest_head[0, no_works.network.nodes.indices(junctions)]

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
