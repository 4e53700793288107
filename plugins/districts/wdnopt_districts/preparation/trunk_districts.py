"""Districts along the trunk itself. Water passes through them, so they have meters only.

Each junction of the trunk starts as a district. Neighbours are joined while they keep to the
limits: first those that share the most pipes, and then the smallest.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wdnopt_core import Batch, Bools, Floats, Ints
from wdnopt_districts.graph.areas import NOWHERE
from wdnopt_districts.graph.mains import Mains
from wdnopt_districts.graph.trunk import trunk_nodes
from wdnopt_districts.kernel.layout import EXTRA_INLET, INLET, Partition
from wdnopt_districts.limits.inlets import TRICKLE
from wdnopt_districts.limits.sizes import SizeRange
from wdnopt_districts.preparation.devices import Prices


@dataclass(eq=False)
class _Stretch:
    """Connected junctions of the trunk."""

    nodes: list[int]
    size: Floats
    boundary: dict[int, bool]
    """By trunk link that leaves it: whether water ever enters there."""

    def joined(self, other: "_Stretch") -> "_Stretch":
        shared = self.boundary.keys() & other.boundary.keys()
        boundary = {k: v for k, v in (self.boundary | other.boundary).items() if k not in shared}
        return _Stretch(self.nodes + other.nodes, self.size + other.size, boundary)

    @property
    def inlets(self) -> int:
        return sum(self.boundary.values())


class TrunkDistricts:
    """Found by agglomeration: the smallest two neighbours join, while they keep to the limits.

    They are the same in every design, so the search sees only their cost.
    """

    def __init__(self, stretches: Sequence[_Stretch], prices: Prices) -> None:
        self._stretches = stretches
        self._meters = sorted({link for each in stretches for link in each.boundary})
        self.cost = float(prices.cost[self._meters, INLET].sum())

    @staticmethod
    def find(
        mains: Mains,
        trunk: Bools,
        sizes: SizeRange,
        prices: Prices,
        max_inlets: int,
        no_works: Sequence[Batch],
    ) -> "TrunkDistricts":
        links = mains.network.links
        can_meter = links.is_pipe & ~prices.too_wide
        stretches = _smallest(mains, trunk, can_meter, no_works)
        worthwhile = [
            each
            for each in _agglomerated(stretches, sizes, max_inlets)
            if mains.demand[each.nodes].any()
            and 0 < each.inlets <= max_inlets
            and not (sizes.over(each.size) or sizes.under(each.size))
        ]
        return TrunkDistricts(worthwhile, prices)

    def added_to(self, layout: Partition) -> Partition:
        """One design with these districts after its own."""
        district, device, inlets = layout.district.copy(), layout.device.copy(), []
        device[self._meters] = EXTRA_INLET
        for number, each in enumerate(self._stretches, len(layout.inlet)):
            district[each.nodes] = number
            inlets.append(next(link for link, enters in each.boundary.items() if enters))
        added = np.flatnonzero((district != NOWHERE) & (layout.district == NOWHERE))
        return layout._replace(
            district=district,
            device=device,
            order=np.r_[layout.order, added],
            inlet=np.r_[layout.inlet, np.array(inlets, np.intp)],
            size=np.vstack([layout.size, *(each.size for each in self._stretches)]),
        )


def _smallest(
    mains: Mains, trunk: Bools, can_meter: Bools, no_works: Sequence[Batch]
) -> list[_Stretch]:
    """Each junction of the trunk, with those that a link which takes no meter ties to it."""
    nodes, links = mains.network.nodes, mains.network.links
    flows = [run.hydraulics.flow[0] for run in no_works if run.hydraulics.converged[0]]
    flow = np.vstack([np.zeros(len(links)), *flows])
    group: Ints = mains.components(trunk & ~can_meter)
    is_source = ~nodes.is_junction | mains.is_inflow
    is_free = trunk_nodes(mains, trunk) & ~np.isin(group, group[is_source])
    half = links.length * links.is_pipe * trunk / 2
    length = np.bincount(np.r_[links.start, links.end], np.tile(half, 2), len(nodes))
    size = np.column_stack([length, mains.demand, mains.connections])
    found = {}
    for first in np.unique(group[is_free]).tolist():
        own = np.flatnonzero(group == first)
        found[first] = _Stretch(own.tolist(), size[own].sum(axis=0), {})
    for link in np.flatnonzero(trunk & (group[links.start] != group[links.end])).tolist():
        for node, inflow in ((links.end[link], flow[:, link]), (links.start[link], -flow[:, link])):
            if stretch := found.get(group[node]):
                stretch.boundary[link] = bool(inflow.max() > TRICKLE)
    return list(found.values())


def _agglomerated(stretches: list[_Stretch], sizes: SizeRange, max_inlets: int) -> list[_Stretch]:
    alive = dict(enumerate(stretches))
    beside: dict[int, set[int]] = {}
    """By link: the stretches that it has bounded."""
    pairs: list[tuple[int, float, int, int]] = []

    def offer(number: int) -> None:
        own = alive[number]
        neighbours = {other for link in own.boundary for other in beside.get(link, ())}
        for other in neighbours & alive.keys():
            both = own.joined(alive[other])
            most = max(max_inlets, own.inlets, alive[other].inlets)
            if both.inlets <= most and not sizes.over(both.size):
                # Joining first those that share several links closes loops, and saves most meters.
                shared = len(own.boundary.keys() & alive[other].boundary.keys())
                heapq.heappush(pairs, (-shared, float(both.size[0]), number, other))
        for link in own.boundary:
            beside.setdefault(link, set()).add(number)

    for number in range(len(stretches)):
        offer(number)
    count = len(stretches)
    while pairs:
        *_, one, other = heapq.heappop(pairs)
        if one in alive and other in alive:
            alive[count] = alive.pop(one).joined(alive.pop(other))
            offer(count)
            count += 1
    return list(alive.values())
