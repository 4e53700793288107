"""A beam search over layouts: add one valve or closure at a time, then exchange each."""

from collections.abc import Iterator, Sequence

import numpy as np

from wdnopt_core import Floats
from wdnopt_numerics.tracing import Tracing
from wdnopt_pressure.design.valves import Valve
from wdnopt_pressure.search.screening import Margins, Placement, Screening, Tuning
from wdnopt_pressure.search.simulation import Simulation

_LEAST_GAIN = 2e-3
"""In metres, for a valve or a closure to be worth having."""
_LEAST_SERVED = 0.02
"""With a `min_drop`, it must gain as much as that drop would over this share of the network."""
_LOOKED_AT_A_PLACE = 8
_ALIKE = 0.3
"""Layouts are alike if their pressures differ by less than this share of the best's last gain."""


class Placing:
    def __init__(
        self, simulation: Simulation, places: Sequence[Valve], no_works: Tuning, *, holds: bool
    ) -> None:
        """`no_works` has the file's own settings, and `holds` says that those are feasible."""
        self._simulation, self._variables, self._places = simulation, simulation.variables, places
        self.screening = Screening(simulation)
        self._known = self.screening.known
        groups = len(self.screening.states.groups)
        start = {valve: np.full(groups, each.max()) for valve, each in no_works.items()}
        if holds:
            self.screening.excuse(start)
        self.screening.screen({Placement(): start})
        links, nodes = simulation.network.links, simulation.network.nodes
        self._pipes = links.indices(valve.link for valve in places)
        self._signs = np.where(
            links.end[self._pipes] == nodes.indices(v.outlet for v in places), 1, -1
        )
        self._junctions = nodes.indices(simulation.formulation.junctions)
        self._most = len(self._variables.valve_slots), len(self._variables.closure_slots)

    def grow(self, width: int, tries: int) -> Iterator[None]:
        """Keeps `width` layouts of each size, and tries so many additions to each.

        It yields whenever it has gone up a size, or made a round of exchanges.
        """
        for size in range(sum(self._most)):
            for valves in range(max(size - self._most[1], 0), min(size, self._most[0]) + 1):
                self._extend(self._beam(valves, size - valves, width), tries)
            yield
        exchanged: set[Placement] = set()
        while not self._simulation.must_finish():
            leaders = self.ranked()[:1] + list(self._beam(*self._most, max(width // 2, 1)))
            if not (leaders := [each for each in leaders if each not in exchanged]):
                return
            exchanged.update(leaders)
            fewer = {less: self._known[a].tuning for a in leaders for less in a.smaller()}
            self.screening.screen(fewer)
            self._extend(self.screening.margins_of([a for a in fewer if a in self._known]), tries)
            yield

    def ranked(self) -> list[Placement]:
        """The best first."""
        least = max(_LEAST_GAIN, _LEAST_SERVED * self._variables.min_drop)
        merits = {a: known.merit + least * len(a) for a, known in self._known.items()}
        return sorted((a for a in merits if merits[a] < np.inf), key=merits.__getitem__)

    def efficient(self, ranked: list[Placement]) -> list[Placement]:
        """Those that are cheaper than every better one; or, with no prices, smaller."""
        kept: list[Placement] = []
        least = (np.inf, np.inf)
        for layout in ranked:
            if (own := (self._variables.price(layout.new, layout.closed), len(layout))) < least:
                kept.append(layout)
                least = own
        return kept

    def _beam(self, valves: int, closures: int, width: int) -> dict[Placement, Margins]:
        """The best that differ from each other, and some that give the most for their price."""
        ranked = self.ranked()
        own = [a for a in ranked if (len(a.new), len(a.closed)) == (valves, closures)]
        if not own or self._simulation.must_finish():
            return {}
        cheap = self.efficient(own)[1:]
        cheap = cheap[:: -max(len(cheap) // (2 * width), 1)]
        looked_at = own[: _LOOKED_AT_A_PLACE * width]
        margins = self.screening.margins_of(list(dict.fromkeys(looked_at + cheap)))
        smaller = next((a for a in ranked if len(a) < valves + closures), own[0])
        gain = abs(self._known[smaller].merit - self._known[own[0]].merit)
        kept: list[Placement] = []
        for layout in looked_at:
            apart = (np.abs(margins[layout].spare - margins[other].spare) for other in kept)
            if all(
                (each @ self._simulation.formulation.weights).mean() >= _ALIKE * gain
                for each in apart
            ):
                kept.append(layout)
        kept += [layout for layout in looked_at if layout not in kept]
        return {layout: margins[layout] for layout in kept[:width] + cheap}

    def _extend(self, parents: dict[Placement, Margins], tries: int) -> None:
        additions: dict[Valve | str, list[Placement]] = {}
        for parent, margins in parents.items():
            for item in self._additions(parent, margins, tries):
                additions.setdefault(item, []).append(parent)
        self.screening.screen(
            {a.plus(item): self._known[a].tuning for item, each in additions.items() for a in each}
        )

    def _additions(self, parent: Placement, margins: Margins, tries: int) -> list[Valve | str]:
        """By turns: the pipe with the most to spare beyond it, and that which serves the most."""
        served, promise = self._prospects(margins)
        items: list[Valve | str] = []
        taken, links = parent.pipes, self._simulation.network.links
        if len(parent.new) < self._most[0]:
            flows = (margins.flow[:, self._pipes] * self._signs > 0).any(axis=0)
            order = _by_turns(promise[self._pipes] * flows, served[self._pipes] * flows)
            items += [self._places[i] for i in order if self._places[i].link not in taken][:tries]
        if len(parent.closed) < self._most[1]:
            closable = self._variables.closable
            pipes = links.indices(closable)
            order = _by_turns(promise[pipes], served[pipes])
            items += [closable[i] for i in order if closable[i] not in taken][: 2 * tries]
        return items

    def _prospects(self, margins: Margins) -> tuple[Floats, Floats]:
        """By link: the share of the network that it serves, and that times the least to spare."""
        network = self._simulation.network
        weights = np.zeros(len(network.nodes))
        weights[self._junctions] = self._simulation.formulation.weights + 1e-9
        served, promise = np.zeros((2, len(network.links)))
        for spare, flow in zip(margins.spare, margins.flow, strict=True):
            tracing = Tracing(network, flow)
            room = np.full(len(network.nodes), np.inf)
            room[self._junctions] = spare.clip(min=0)
            share = tracing.served(weights)
            served += share
            promise += share * np.nan_to_num(tracing.least_beyond(room), posinf=0)
        return served, promise


def _by_turns(first: Floats, second: Floats) -> list[int]:
    """The places of the positive values, from the greatest of each in turn."""
    order = np.column_stack([np.argsort(-first, kind="stable"), np.argsort(-second, kind="stable")])
    return [place for place in dict.fromkeys(order.ravel().tolist()) if second[place] > 0]
