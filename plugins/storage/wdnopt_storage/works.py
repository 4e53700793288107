"""What may be done at one place: enlarging a tank, or building one. Option 0 does nothing."""

import math
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from wdnopt_core import (
    Choices,
    Edits,
    Floats,
    InputError,
    Network,
    NewPipe,
    NewTank,
    NodeKind,
    Site,
    Tank,
    TankEdit,
    listing,
    under,
)
from wdnopt_storage import catalogue
from wdnopt_storage.catalogue import Sizes
from wdnopt_storage.options import TankOptions, TankSite

_FLOORS = 7
_USUAL_PRESSURES = (20.0, 50.0)
"""In metres, for a network that does not solve as it stands."""
_LONGEST_STEM = 20
_DRAWN_APART = 0.02
"""How far from its junction a new tank is drawn, as a share of the map."""


@dataclass(frozen=True, eq=False)
class Enlargement:
    """Its one variable is the volume that is added between the tank's levels."""

    name: str
    tank: Tank
    floor: float
    volumes: Sizes

    @property
    def options(self) -> dict[str, Floats]:
        return {"added_volume": self.volumes.size}

    def diameter(self, values: Choices) -> Floats:
        depth = self.tank.max_level - self.tank.min_level
        added = self.volumes.size[values[..., 0]] / depth
        return np.asarray(np.hypot(self.tank.diameter, np.sqrt(added * 4 / math.pi)))

    def elevation(self, values: Choices) -> Floats:
        return np.full(len(values), self.floor)

    def cost(self, values: Choices) -> Floats:
        return self.volumes.cost[values[..., 0]]

    def carbon(self, values: Choices) -> Floats:
        return self.volumes.carbon[values[..., 0]]

    def edits(self, values: Choices) -> Edits:
        return Edits(tanks={self.name: TankEdit(diameter=float(self.diameter(values)))})

    def row(self, values: Choices) -> dict[str, Any]:
        return {"action": "enlarge", "old_diameter": self.tank.diameter}


@dataclass(frozen=True, eq=False)
class Building:
    """Its variables are the volume, the floor's elevation and the riser's diameter."""

    name: str
    riser: str
    node: str
    volumes: Sizes
    floors: Floats
    risers: Sizes
    floor_costs: Floats
    depth: float
    initial_level: float
    riser_length: float
    roughness: float
    xy: tuple[float, float] | None

    @property
    def options(self) -> dict[str, Floats]:
        return {"volume": self.volumes.size, "floor": self.floors, "riser": self.risers.size}

    def diameter(self, values: Choices) -> Floats:
        """One that is not built stands behind a closed riser, at the least size."""
        volume = self.volumes.size[np.maximum(values[..., 0], 1)]
        return np.asarray(np.sqrt(volume / self.depth * 4 / math.pi))

    def elevation(self, values: Choices) -> Floats:
        return self.floors[values[..., 1]]

    def cost(self, values: Choices) -> Floats:
        volume, floor, riser = values.T
        rest = self.floor_costs[floor] + self.risers.cost[riser] * self.riser_length
        return np.asarray(self.volumes.cost[volume] + rest * (volume > 0))

    def carbon(self, values: Choices) -> Floats:
        volume, _, riser = values.T
        pipe = self.risers.carbon[riser] * self.riser_length
        return np.asarray(self.volumes.carbon[volume] + pipe * (volume > 0))

    def edits(self, values: Choices, *, is_open: bool = True) -> Edits:
        floor, diameter = float(self.elevation(values)), float(self.diameter(values))
        tank = NewTank(self.name, floor, self.initial_level, 0.0, self.depth, diameter, self.xy)
        sizes = self.riser_length, float(self.risers.size[values[2]]), self.roughness
        riser = NewPipe(self.riser, self.node, self.name, *sizes, is_open)
        return Edits(new_tanks=(tank,), new_pipes=(riser,))

    def row(self, values: Choices) -> dict[str, Any]:
        floor, riser = self.elevation(values), self.risers.size[values[2]]
        return {"action": "build", "at": self.node, "floor": floor, "riser": riser}


def lay_out(options: TankOptions, site: Site) -> list[Enlargement | Building]:
    works: list[Enlargement | Building] = list(_enlargements(options, site))
    for number, place in enumerate(options.sites):
        with under("sites", number):
            if any(place.node == other.node for other in options.sites[:number]):
                raise InputError(f"node {place.node} is listed twice. Keep one.", place=("node",))
            works.append(_building(options, place, site))
    if not works:
        raise InputError("there is no tank to enlarge. Add `sites: [{node: ...}]` to build one.")
    return works


def _enlargements(options: TankOptions, site: Site) -> list[Enlargement]:
    network, nodes = site.network, site.network.nodes
    if not network.tanks and options.tanks.ids is None:
        return []
    with under("tanks"):
        chosen = options.tanks.mask(network, nodes.kind == NodeKind.TANK, "tank")
    tanks = [tank for tank in network.tanks if chosen[tank.node]]
    if odd := [t for t in tanks if t.volume_curve or t.max_level <= t.min_level]:
        names = listing(nodes.ids[tank.node] for tank in odd)
        text = "a tank that has a volume curve, or no depth, cannot be enlarged"
        if options.tanks.ids is not None:
            raise InputError(f"{text}: {names}. Add a site beside it.", place=("tanks",))
        site.note(f"{text.capitalize()}, so these stay as they are: {names}.")
    volumes = catalogue.volumes(options.catalogue, network.units, enlarging=True).or_nothing()
    return [
        Enlargement(nodes.ids[tank.node], tank, float(nodes.elevation[tank.node]), volumes)
        for tank in tanks
        if tank not in odd
    ]


def _building(options: TankOptions, place: TankSite, site: Site) -> Building:
    network, links, units = site.network, site.network.links, site.network.units
    with under("node"):
        node = network.nodes.index(place.node)
        pipes = np.flatnonzero(links.is_pipe & ((links.start == node) | (links.end == node)))
        if not (network.nodes.is_junction[node] and len(pipes)):
            raise InputError(f"node {place.node} is not a junction on a pipe. Name one that is.")
    widest, depth = pipes[links.diameter[pipes].argmax()], place.depth.si(units)
    risers = Sizes(links.diameter[[widest]], np.zeros(1), np.zeros(1))
    if options.risers is not None:
        risers = catalogue.risers(options.risers, units)
    floors = np.unique([floor.si(units) for floor in place.floors or ()])
    if not len(floors):
        floors = _floors_near_today(site, node, depth)
    height = np.maximum(floors - network.nodes.elevation[node], 0)
    rate = place.height_cost.si(units) if place.height_cost else 0.0
    stem = place.node[:_LONGEST_STEM].replace(" ", "_")
    return Building(
        name=_unused(f"{stem}_tank", network.nodes.ids),
        riser=_unused(f"{stem}_riser", links.ids),
        node=place.node,
        volumes=catalogue.volumes(options.catalogue, units).or_nothing(),
        floors=floors,
        risers=risers,
        floor_costs=place.fixed_cost + rate * height,
        depth=depth,
        initial_level=options.initial_fill * depth,
        riser_length=place.riser_length.si(units),
        roughness=float(links.roughness[widest]),
        xy=_beside(network, node),
    )


def _floors_near_today(site: Site, node: int, depth: float) -> Floats:
    """A tank fills and drains only if the head at its junction passes its level."""
    solved, ground = site.simulate().hydraulics, site.network.nodes.elevation[node]
    head = ground + np.array(_USUAL_PRESSURES) if solved.failed[0] else solved.head[0, :, node]
    low, high = np.maximum([head.min() - depth, head.max() - depth / 2], ground)
    return np.unique(np.linspace(low, high, _FLOORS).round(1))


def _unused(name: str, taken: tuple[str, ...]) -> str:
    return next(each for n in count() if (each := f"{name}{n or ''}") not in taken)


def _beside(network: Network, node: int) -> tuple[float, float] | None:
    xy = network.nodes.xy
    if np.isnan(xy[node]).any():
        return None
    x, y = xy[node] + _DRAWN_APART * (np.nanmax(xy, axis=0) - np.nanmin(xy, axis=0)).max()
    return float(x), float(y)
