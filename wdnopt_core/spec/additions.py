"""Junctions and candidate mains that the file does not have yet."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.errors import InputError, suggest, under
from wdnopt_core.inputs.geojson import points_of
from wdnopt_core.inputs.table import Table
from wdnopt_core.model.edits import Edits, NewJunction, NewPipe
from wdnopt_core.model.network import Elements, Links, Network

_TAG = "planned"
_UNSIZED = Links.PLACEHOLDER_DIAMETER / 3


def additions(junctions: Table | None, mains: Table | None, network: Network) -> Edits:
    """The new junctions, with no demand, and the mains, closed and with no size."""
    with under("junctions"):
        added = _junctions(junctions, network) if junctions else Edits()
    area = _Map(network, added.new_junctions)
    with under("mains"):
        added |= _mains(mains, area) if mains else Edits()
    with under("junctions"):
        joining = tuple(area.joining(added.new_pipes))
    return added | Edits(new_pipes=joining, link_tags={main.id: _TAG for main in joining})


def demands_of_junctions(table: Table | None, network: Network) -> dict[str, float]:
    if table is None or not table.has("demand", "flow"):
        return {}
    with under("junctions"):
        flows = table.numbers("demand", "flow", network.units, blank=0.0)
    return dict(zip(table.text("id"), flows.tolist(), strict=True))


def _junctions(table: Table, network: Network) -> Edits:
    ids, usual = _new_ids(table, network.nodes), _usual_pattern(network)
    elevations = table.numbers("elevation", "length", network.units).tolist()
    patterns = _optional(table, "pattern")
    for row, pattern in enumerate(patterns):
        if pattern and pattern not in network.pattern_ids:
            fix = suggest(pattern, network.pattern_ids)
            raise table.error(f"the network has no pattern {pattern!r}. {fix}", row)
    junctions = tuple(
        NewJunction(name, elevation, None if xy is None else tuple(xy[0].tolist()), own or usual)
        for name, elevation, xy, own in zip(
            ids, elevations, _geometry(table, network), patterns, strict=True
        )
    )
    return Edits(new_junctions=junctions, node_tags=_tags(table))


def _mains(table: Table, area: "_Map") -> Edits:
    network, mains = area.network, []
    ids, routes = _new_ids(table, network.links), _geometry(table, network)
    lengths, roughness = np.full((2, len(table)), np.nan)
    if table.has("length", "length"):
        lengths = table.numbers("length", "length", network.units, sign="positive", blank=np.nan)
    if table.has("roughness"):
        roughness = table.numbers("roughness", sign="positive", blank=np.nan)
    for row, ends in enumerate(zip(_optional(table, "from"), _optional(table, "to"), strict=True)):
        try:
            own = float(lengths[row]), float(roughness[row] * network.roughness_factor)
            mains.append(area.main(ids[row], ends, routes[row], *own))
        except InputError as error:
            raise table.error(error.message, row) from None
    return Edits(new_pipes=tuple(mains), link_tags=_tags(table))


class _Map:
    """The places of the network's nodes, and then of the new junctions."""

    def __init__(self, network: Network, junctions: tuple[NewJunction, ...]) -> None:
        self.network = network
        self._ids = [*network.nodes.ids, *(each.id for each in junctions)]
        self._index = {name: node for node, name in enumerate(self._ids)}
        self._xy = np.vstack([network.nodes.xy, *(each.xy or (np.nan,) * 2 for each in junctions)])
        # A main is joined to a tank or a reservoir only where the table says so.
        self._may_join = np.r_[network.nodes.is_junction, np.ones(len(junctions), np.bool_)]
        self._may_join &= ~np.isnan(self._xy[:, 0])
        links = network.links
        self._roughness = float(np.median(links.roughness[links.is_pipe]))
        self._scale = _scale(network)

    def main(
        self,
        name: str,
        ends: tuple[str, str],
        route: Floats | None = None,
        length: float = math.nan,
        roughness: float = math.nan,
    ) -> NewPipe:
        """An end that is not named is the junction nearest to that end of the route."""
        start, end = (
            self._end(named, None if route is None else route[place])
            for named, place in zip(ends, (0, -1), strict=True)
        )
        if start == end:
            raise InputError(f"both ends are at node {self._ids[start]}. Give `from` and `to`.")
        route = np.empty((0, 2)) if route is None else route
        if len(route) and math.dist(route[0], self._xy[start]) > math.dist(route[0], self._xy[end]):
            route = route[::-1]
        if math.isnan(length):
            length = self._scale * _drawn_length(np.vstack([self._xy[start], route, self._xy[end]]))
        if not length > 0:
            raise InputError(f"the map gives no length for {name}. List it with its `length`.")
        roughness = self._roughness if math.isnan(roughness) else roughness
        bends = tuple((x, y) for x, y in route[1:-1].tolist())
        ends = self._ids[start], self._ids[end]
        return NewPipe(name, *ends, length, _UNSIZED, roughness, is_open=False, vertices=bends)

    def joining(self, mains: tuple[NewPipe, ...]) -> Iterator[NewPipe]:
        """The shortest mains that reach every new junction, by Prim's algorithm."""
        group = np.arange(len(self._ids))
        group[: len(self.network.nodes)] = 0
        for main in mains:
            low, high = sorted(group[[self._index[main.start], self._index[main.end]]])
            group[group == high] = low
        taken = {*self.network.links.ids, *(main.id for main in mains)}
        names = (name for number in count(1) if (name := f"Join{number}") not in taken)
        while group.any():
            waiting = np.flatnonzero(self._may_join & (group > 0))
            reached = np.flatnonzero(self._may_join & (group == 0))
            if not (len(waiting) and len(reached)):
                raise InputError(
                    f"no main reaches junction {self._ids[group.argmax()]}, and the map cannot "
                    "tell its nearest node. List a main for it under `mains`."
                )
            distance = np.linalg.norm(self._xy[reached, None] - self._xy[waiting], axis=2)
            start, end = np.unravel_index(distance.argmin(), distance.shape)
            yield self.main(next(names), (self._ids[reached[start]], self._ids[waiting[end]]))
            group[group == group[waiting[end]]] = 0

    def _end(self, name: str, point: Floats | None) -> int:
        if name:
            if name not in self._index:
                raise InputError(f"there is no node {name!r}. {suggest(name, self._ids)}")
            return self._index[name]
        if point is None or not self._may_join.any():
            raise InputError("the map cannot tell this main's ends. Give `from` and `to`.")
        distance = np.linalg.norm(self._xy - point, axis=1)
        return int(np.where(self._may_join, distance, np.inf).argmin())


def _drawn_length(points: Floats) -> float:
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())


def _scale(network: Network) -> float:
    """The metres in one unit of the map, as the pipes show it; NaN if none is drawn."""
    links, xy, straight = network.links, network.nodes.xy, np.empty((0, 2))
    ratios = []
    for pipe in np.flatnonzero(links.is_pipe).tolist():
        route = xy[links.start[pipe]], links.vertices.get(pipe, straight), xy[links.end[pipe]]
        if (drawn := _drawn_length(np.vstack(route))) > 0:
            ratios.append(links.length[pipe] / drawn)
    return float(np.median(ratios)) if ratios else math.nan


def _geometry(table: Table, network: Network) -> list[Floats | None]:
    """By row, its points. Those far outside the network are in some other coordinates."""
    shapes = [points_of(text) for text in _optional(table, "wkt")]
    for row, text in enumerate(_optional(table, "wkt")):
        if text and shapes[row] is None:
            raise table.error("the geometry is not one point or one line. Draw it again.", row)
    if table.has("x") and not table.has("wkt"):
        pairs = np.column_stack([table.numbers(axis, blank=np.nan) for axis in "xy"])
        shapes = [None if np.isnan(pair).any() else pair[None] for pair in pairs]
    known = network.nodes.xy[~np.isnan(network.nodes.xy[:, 0])]
    for row, points in enumerate(shapes if len(known) else ()):
        low, high = known.min(axis=0), known.max(axis=0)
        if points is not None and abs(points - points.clip(low, high)).max() > math.dist(low, high):
            raise table.error(
                f"this lies far from the nodes, which run from ({low[0]:g}, {low[1]:g}) to "
                f"({high[0]:g}, {high[1]:g}). Give it in the same coordinates.",
                row,
            )
    return shapes


def _new_ids(table: Table, existing: Elements) -> list[str]:
    ids = table.text("id")
    for row, name in enumerate(ids):
        if name.casefold() in ("total", "sum"):
            raise table.error("this is a row of totals. Remove it.", row)
        if not name or name in existing or name in ids[:row]:
            fault = f"there is a {existing.noun} {name!r} already" if name else "the id is blank"
            raise table.error(f"{fault}. Give it an id of its own.", row)
    return ids


def _optional(table: Table, stem: str) -> list[str]:
    return table.text(stem) if table.has(stem) else [""] * len(table)


def _tags(table: Table) -> dict[str, str]:
    pairs = zip(table.text("id"), _optional(table, "tag"), strict=True)
    return {name: tag or _TAG for name, tag in pairs}


def _usual_pattern(network: Network) -> str | None:
    """The one that most of the demand follows."""
    demands = network.demands
    pattern = np.bincount(demands.pattern + 1, demands.base.clip(min=0), 1).argmax() - 1
    return network.pattern_ids[pattern] if pattern >= 0 else None
