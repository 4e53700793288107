"""Where the nodes of a network are, and the course of each link."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from wdnopt_core import Bools, Floats, Map

Point = tuple[float, float]

# With fewer coordinates than this share, the rest cannot be placed among them.
_ENOUGH_KNOWN = 0.5
_FAR_AWAY = 20
_PARALLEL_GAP = 0.018


@dataclass(frozen=True, eq=False)
class Geometry:
    xy: Floats
    schematic: Bools
    """The nodes whose position is ours, not the file's."""
    ends: list[tuple[int, int]]
    bends: dict[int, list[Point]]

    @staticmethod
    def of(network: Map) -> "Geometry":
        xy = np.array([point or (np.nan, np.nan) for point in network.xy], dtype=np.float64)
        missing = np.isnan(xy[:, 0]) | _left_at_origin(xy)
        if not missing.any() and np.ptp(xy, axis=0).any():
            return Geometry(xy, missing, network.ends, network.vertices)

        from wdnopt_report import layout

        ends = np.array(network.ends, dtype=np.int64).reshape(-1, 2)
        if np.mean(~missing) >= _ENOUGH_KNOWN and np.ptp(xy[~missing], axis=0).any():
            points = layout.fill_in(np.where(missing, np.nan, xy[:, 0] + 1j * xy[:, 1]), ends)
            bends = network.vertices
        else:
            points, missing, bends = layout.lay_out(len(xy), ends), np.ones_like(missing), {}
        return Geometry(np.column_stack([points.real, points.imag]), missing, network.ends, bends)

    def courses(self) -> list[list[Point]]:
        """Each link's points, from its start to its end."""
        nodes = [(x, y) for x, y in self.xy.tolist()]
        return [
            [nodes[start], *self.bends.get(link, ()), nodes[end]]
            for link, (start, end) in enumerate(self.ends)
        ]

    def with_duplicates(self, added: list[int]) -> "Geometry":
        """With each added link on the course of the file's own link between the same nodes."""
        new = set(added)
        own = {self.ends[link]: bends for link, bends in self.bends.items() if link not in new}
        borrowed = {link: own[self.ends[link]] for link in added if self.ends[link] in own}
        return Geometry(self.xy, self.schematic, self.ends, borrowed | self.bends)

    def parted(self) -> "Geometry":
        """With straight links that share both ends bowed apart, so that each can be seen."""
        between = defaultdict(list)
        for link, ends in enumerate(self.ends):
            if not self.bends.get(link):
                between[frozenset(ends)].append(link)
        gap = _PARALLEL_GAP * float(np.ptp(self.xy, axis=0).max())
        bends = dict(self.bends)
        for links in between.values():
            for place, link in enumerate(links[1:], 1):
                lane = (place + 1) // 2 * (1 if place % 2 else -1)
                bends[link] = self._bow(link, lane, gap)
        return Geometry(self.xy, self.schematic, self.ends, bends)

    def _bow(self, link: int, lane: int, gap: float) -> list[Point]:
        first, last = self.ends[link]
        start, end = complex(*self.xy[first]), complex(*self.xy[last])
        along = (end - start) * min(gap / (abs(end - start) or 1), 0.2)
        across = along * 1j * (lane if first < last else -lane)
        return [(bend.real, bend.imag) for bend in (start + along + across, end - along + across)]


def _left_at_origin(xy: Floats) -> Bools:
    """Exporters write 0, 0 for an unknown place, which shrinks a real map to a dot."""
    at_origin = (xy == 0).all(axis=1)
    rest = xy[~at_origin & ~np.isnan(xy[:, 0])]
    if len(rest) < 3:
        return np.zeros(len(xy), np.bool_)
    far = np.abs(rest).max(axis=1).min() > _FAR_AWAY * np.ptp(rest, axis=0).max()
    return np.asarray(at_origin & far)
