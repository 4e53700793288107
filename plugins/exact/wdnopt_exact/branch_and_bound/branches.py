"""A branched network under one loading case, by dynamic programming from its ends to its sources.

It solves the same mixed-integer program, and with many pipes far faster than a general solver.

It keeps, for each branch, the designs that are cheapest for the head that they need. Those lists
are thinned, and each kept design carries the least cost of those that it stands for, which gives
the bound. Passes grow finer until the gap closes.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wdnopt_core import Choices, Floats, Ints
from wdnopt_exact.backends.stepping import News
from wdnopt_exact.linear.relaxation import Relaxed
from wdnopt_exact.model.box import HEAD_ROUNDING
from wdnopt_exact.model.pipework import Pipework
from wdnopt_exact.model.propagation import HEAD_TOLERANCE

_GRAINS = 1e-3 / 4.0 ** np.arange(9)
# Designs that trade head for cost badly are kept this much more coarsely, for each unit of regret.
_COARSENING = 100.0
_MOST_POINTS = 30_000_000


class Front(NamedTuple):
    """Designs for everything beyond some place, by the rising head that they need there."""

    head: Floats
    cost: Floats
    floor: Floats
    """No design that needs less than the next point's head costs less than this."""


def suits(works: Pipework) -> bool:
    """Whether each choice matters to one branch alone."""
    return works.cases == 1 and not works.has_shared_variables


class Branches:
    def __init__(self, relaxed: Relaxed) -> None:
        self._box = box = relaxed.box
        self._works = box.works
        self._head_prices = relaxed.head_prices
        self._first = np.searchsorted(box.arc, np.arange(len(box.works.arcs) + 1))
        self._losses = box.losses()
        self._steps: dict[int, tuple[Floats, Ints]] = {}
        """By arc: the head that each design needs above it, and the row of its piece."""

    def solve(self) -> Iterator[News]:
        """Passes at a finer and finer grain. Greatest heads are left for simulation to check."""
        for grain in _GRAINS:
            yield from self._pass(grain)
            if 4 * sum(len(heads) for heads, _ in self._steps.values()) > _MOST_POINTS:
                return

    def _pass(self, grain: float) -> Iterator[News]:
        works, (low, high) = self._works, self._box.heads
        fronts = {node: Front(low[[node]], np.zeros(1), np.zeros(1)) for node in range(len(low))}
        for arc, parent, child, way in reversed(works.forest.growth):
            front = self._through(arc, way, fronts.pop(child), high[parent], grain)
            if front is None:
                yield News(math.inf)
                return
            fronts[parent] = _together(fronts[parent], front)
            yield News(-math.inf)
        bound = works.idle_cost + math.fsum(front.floor[-1] for front in fronts.values())
        # The second may break a limit by a hair.
        yield News(bound, self._design(high - 2 * HEAD_TOLERANCE))
        yield News(bound, self._design(high + HEAD_ROUNDING))

    def _through(
        self, arc: int, way: int, beyond: Front, most: float, grain: float
    ) -> Front | None:
        """The front at the near end of an arc."""
        rows = np.arange(self._first[arc], self._first[arc + 1])
        price = self._works.cost.take(self._works.choice[self._box.pieces[rows]])[:, None]
        head = (beyond.head + self._fall(rows, way)[:, None]).ravel()
        order = np.flatnonzero(head <= most + HEAD_ROUNDING)
        if not len(order):
            return None
        order = order[np.argsort(head[order], kind="stable")]
        cost, floor = ((part + price).ravel()[order] for part in (beyond.cost, beyond.floor))
        kept = _worth_keeping(head[order], cost, self._head_prices[arc], grain)
        self._steps[arc] = head[order[kept]], rows[order[kept] // len(beyond.head)]
        floor = np.minimum.accumulate(np.minimum.reduceat(floor, kept))
        return Front(self._steps[arc][0], cost[kept], floor)

    def _fall(self, rows: Ints, way: int) -> Floats:
        """The least head that these pieces lose on the way out from the source."""
        outward = self._works.sign[self._box.pieces[rows]] * way > 0
        return np.where(outward, self._losses[0][rows], -self._losses[1][rows])

    def _design(self, heads: Floats) -> Choices:
        """Outwards from the sources, the cheapest design that each arc's head affords."""
        works = self._works
        design = works.cost.argmin(axis=1)
        for arc, parent, child, way in works.forest.growth:
            needed, rows = self._steps[arc]
            row = rows[[max(int(np.searchsorted(needed, heads[parent], "right")) - 1, 0)]]
            design[works.variable[arc]] = works.option[self._box.pieces[row[0]]]
            heads[child] = heads[parent] - self._fall(row, way)[0]
        return np.asarray(design[:-1], np.int16)


def _worth_keeping(head: Floats, cost: Floats, head_price: float, grain: float) -> Ints:
    """Of points by rising head: those that save a grain of cost on the last one kept."""
    cheaper = np.flatnonzero(np.diff(np.minimum.accumulate(cost), prepend=np.inf) < 0)
    cost = cost[cheaper]
    worth = cost + head_price * head[cheaper]
    step = grain * (cost[worth.argmin()] + _COARSENING * (worth - worth.min())) + 1e-9
    grains = np.floor(np.cumsum(-np.diff(cost, prepend=cost[0]) / step))
    return np.compress(np.diff(grains, prepend=-1) > 0, cheaper)


def _together(first: Front, second: Front) -> Front:
    """Two branches from one node: each takes the best that the node's head affords."""
    head = np.union1d(first.head, second.head)
    head = head[head >= max(first.head[0], second.head[0])]
    i, j = (np.searchsorted(front.head, head, "right") - 1 for front in (first, second))
    return Front(head, first.cost[i] + second.cost[j], first.floor[i] + second.floor[j])
