"""Picking nodes or links by id, pattern, tag, place, diameter or record."""

from fnmatch import fnmatchcase
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, model_validator

from wdnopt_core.arrays import Bools
from wdnopt_core.errors import InputError, suggest
from wdnopt_core.inputs.options import Id, Options
from wdnopt_core.inputs.polygon import Polygon
from wdnopt_core.inputs.quantity import Diameter, Measured, Quantity
from wdnopt_core.model.network import Elements, Network

_ROUNDING = 1e-9


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


Ids = Annotated[tuple[Id, ...], BeforeValidator(_as_list, json_schema_input_type=Id | list[Id])]
"""A list of ids, or one alone."""


class Near(Options):
    """What lies within some distance of a node, along the pipes."""

    node: Id
    """Any node."""
    distance: Annotated[Quantity, Measured("length", "positive")]
    """Such as `500 m`. Pumps and valves have no length."""

    def reached(self, network: Network) -> Bools:
        links, most = network.links, self.distance.si(network.units) * (1 + _ROUNDING)
        length = np.tile(np.where(links.is_pipe, links.length, 0), 2)
        near, far = np.r_[links.start, links.end], np.r_[links.end, links.start]
        distance = np.full(len(network.nodes), np.inf)
        distance[network.nodes.index(self.node)] = 0
        while (
            is_shorter := (onward := distance[near] + length) < distance[far].clip(max=most)
        ).any():
            np.minimum.at(distance, far[is_shorter], onward[is_shorter])
        return np.asarray(np.isfinite(distance))


class _Selection(Options):
    ids: Ids | None = None
    """These ids."""
    pattern: str | None = None
    """Ids that match, with `*` for any text and `?` for one character."""
    tag: str | None = None
    """Elements with this tag in the file."""
    polygon: Polygon | None = None
    """Inside a GeoJSON file's polygons, in the network's coordinates. A link needs both ends."""
    near: Near | None = None
    """Such as `{node: J5, distance: 500 m}`, along the pipes. A link needs both ends."""
    exclude: Ids = ()
    """Never these ids."""

    @model_validator(mode="before")
    @classmethod
    def _shorthand(cls, value: Any) -> Any:
        if value == "all":
            return {}
        return {"ids": value} if isinstance(value, str | int | list | tuple) else value

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> dict[str, Any]:
        one = {"type": ["string", "number"]}
        return {"anyOf": [handler(schema), one, {"type": "array", "items": one}]}

    def _match(self, elements: Elements, eligible: Bools, noun: str) -> Bools:
        chosen = eligible.copy()
        if self.ids is not None:
            named = np.zeros_like(chosen)
            named[elements.indices(self.ids)] = True
            for wrong in np.flatnonzero(named & ~eligible):
                raise InputError(f"{elements.ids[wrong]!r} is not a {noun}. Name only {noun}s.")
            chosen &= named
        if self.pattern is not None:
            chosen &= np.array([fnmatchcase(name, self.pattern) for name in elements.ids])
        if self.tag is not None:
            if self.tag not in elements.tags:
                fix = suggest(self.tag, set(elements.tags) - {""})
                raise InputError(f"no {noun} has the tag {self.tag!r}. {fix}")
            chosen &= np.array(elements.tags) == self.tag
        chosen[elements.indices(self.exclude)] = False
        return chosen

    def _in_area(self, network: Network) -> Bools:
        """By node."""
        inside = np.ones(len(network.nodes), np.bool_)
        if self.polygon is not None:
            xy = network.nodes.xy
            if not (inside := self.polygon.contains(xy)).any():
                known = xy[~np.isnan(xy[:, 0])]
                where = "The file has no coordinates. Add them."
                if len(known):
                    (west, south), (east, north) = known.min(axis=0), known.max(axis=0)
                    where = (
                        f"The nodes run from ({west:g}, {south:g}) to ({east:g}, {north:g}). "
                        "Export the polygon in the same coordinates."
                    )
                raise InputError(f"no node lies inside the polygon. {where}")
        return inside if self.near is None else inside & self.near.reached(network)

    def _some(self, chosen: Bools, noun: str) -> Bools:
        if not chosen.any() and self.ids != ():
            terms = self.model_dump(mode="json", exclude_defaults=True)
            terms |= {"polygon": "..."} if self.polygon else {}
            raise InputError(f"no {noun} matches {terms or 'all'}. Widen the selection.")
        return chosen


class NodeSelection(_Selection):
    """`all`, a list of ids, or the terms below, all of which must hold."""

    with_demand: bool | None = None
    """Only junctions that draw water, or only those that draw none."""

    def mask(
        self, network: Network, eligible: Bools | None = None, noun: str = "junction"
    ) -> Bools:
        """Which nodes are picked from the `eligible`: by default, the junctions."""
        nodes = network.nodes
        chosen = self._match(nodes, nodes.is_junction if eligible is None else eligible, noun)
        chosen &= self._in_area(network)
        if self.with_demand is not None:
            chosen &= network.has_demand == self.with_demand
        return self._some(chosen, noun)


class LinkSelection(_Selection):
    """`all`, a list of ids, or the terms below, all of which must hold."""

    diameter: Diameter | None = None
    """Pipes that have this diameter now."""
    min_diameter: Diameter | None = None
    """Pipes of this diameter and up."""
    max_diameter: Diameter | None = None
    """Pipes up to this diameter."""
    material: Ids | None = None
    """Pipes of this material in `pipe_records`, or of any in a list."""
    laid_before: int | None = None
    """Pipes with an earlier year than this in `pipe_records`."""
    min_bursts: float | None = None
    """Pipes with this many bursts or more in `pipe_records`."""

    def mask(self, network: Network, eligible: Bools | None = None, noun: str = "pipe") -> Bools:
        """Which links are picked from the `eligible`: by default, the pipes."""
        links = network.links
        chosen = self._match(links, links.is_pipe if eligible is None else eligible, noun)
        inside = self._in_area(network)
        chosen &= inside[links.start] & inside[links.end]
        for least in filter(None, (self.diameter, self.min_diameter)):
            chosen &= links.diameter >= least.si(network.units) - links.SAME_DIAMETER
        for most in filter(None, (self.diameter, self.max_diameter)):
            chosen &= links.diameter <= most.si(network.units) + links.SAME_DIAMETER
        return self._some(chosen & self._on_record(network), noun)

    def _on_record(self, network: Network) -> Bools:
        chosen = np.ones(len(network.links), np.bool_)
        if (self.material, self.laid_before, self.min_bursts) == (None, None, None):
            return chosen
        if not network.records:
            raise InputError("this needs the pipes' records. Add `pipe_records` to the spec.")
        records = [network.record(link) for link in range(len(chosen))]
        if self.material is not None:
            known = {each.material for each in records} - {""}
            for name in sorted(set(self.material) - known):
                raise InputError(f"no pipe is of the material {name!r}. {suggest(name, known)}")
            chosen &= np.array([each.material in self.material for each in records])
        if self.laid_before is not None:
            chosen &= np.array([each.year for each in records]) < self.laid_before
        if self.min_bursts is not None:
            chosen &= np.array([each.bursts for each in records]) >= self.min_bursts
        return chosen
