"""The flows that the demands leave open: one number for each chain of pipes in series."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from wdnopt_core import Bools, Floats, Ints

BRANCH = 0
"""The chain of every arc that is on no loop. Its flow is always 0."""

_Amount = TypeVar("_Amount", int, float)


class Forest:
    """Spanning trees, grown from all sources at once. Each arc left out closes a loop."""

    def __init__(self, start: Ints, end: Ints, is_source: Bools) -> None:
        self._ends = list(zip(start.tolist(), end.tolist(), strict=True))
        touching: defaultdict[int, list[tuple[int, int, int]]] = defaultdict(list)
        for arc, (first, second) in enumerate(self._ends):
            touching[first].append((arc, second, 1))
            touching[second].append((arc, first, -1))
        self._nodes = len(is_source)
        self.growth: list[tuple[int, int, int, int]] = []
        """(arc, parent, child, +1 if the arc is drawn that way), parents first."""
        reached = is_source.copy()
        for roots in (np.flatnonzero(is_source).tolist(), *([n] for n in range(self._nodes))):
            reached[roots] = True
            for parent in roots:
                for arc, child, way in touching.pop(parent, []):
                    if not reached[child]:
                        reached[child] = True
                        roots.append(child)
                        self.growth.append((arc, parent, child, way))
        self.chords = sorted(set(range(len(start))) - {arc for arc, *_ in self.growth})

    def flows(self, demand: list[_Amount], in_chords: list[_Amount]) -> list[_Amount]:
        """Every arc's flow, given those of the chords."""
        drawn, flows = list(demand), dict(zip(self.chords, in_chords, strict=True))
        for arc, flow in flows.items():
            drawn[self._ends[arc][0]] += flow
            drawn[self._ends[arc][1]] -= flow
        for arc, parent, child, way in reversed(self.growth):
            flows[arc] = way * drawn[child]
            drawn[parent] += drawn[child]
        return [flows[arc] for arc in range(len(flows))]


@dataclass(frozen=True, eq=False)
class Chains:
    """An arc's flow is `base + way × the flow of its chain`."""

    of_arc: Ints
    base: Floats
    way: Floats
    count: int

    @staticmethod
    def find(forest: Forest, demand: Floats) -> "Chains":
        """Arcs are in series if the same loops pass through them."""
        # Loop i carries 3^i, so a sum tells which loops made it, and which way each runs.
        marks = forest.flows([0] * len(demand), [3**i for i in range(len(forest.chords))])
        numbers = {0: BRANCH}
        of_arc = [numbers.setdefault(abs(mark), len(numbers)) for mark in marks]
        base = forest.flows(demand.tolist(), [0.0] * len(forest.chords))
        way = [-1.0 if mark < 0 else 1.0 for mark in marks]
        return Chains(np.array(of_arc, np.intp), np.array(base), np.array(way), len(numbers))

    @cached_property
    def leaders(self) -> list[int]:
        """One arc of each chain that is on a loop."""
        chains, first = np.unique(self.of_arc, return_index=True)
        return list(first[chains != BRANCH].tolist())

    def ranges(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The range of each chain's flow that keeps all its arcs within theirs."""
        first, second = (low - self.base) * self.way, (high - self.base) * self.way
        forward = self.way > 0
        least, most = np.full(self.count, -np.inf), np.full(self.count, np.inf)
        least[BRANCH] = most[BRANCH] = 0.0
        np.maximum.at(least, self.of_arc, np.where(forward, first, second))
        np.minimum.at(most, self.of_arc, np.where(forward, second, first))
        return least, most

    def in_arcs(self, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """The inverse of `ranges`."""
        first, second = (self.base + self.way * x[self.of_arc] for x in (least, most))
        forward = self.way > 0
        return np.where(forward, first, second), np.where(forward, second, first)
