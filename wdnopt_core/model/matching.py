"""Carrying values from one network to another that shares some of its ids."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.model.description import Description, Frame, Layer
from wdnopt_core.model.hydraulics import Hydraulics
from wdnopt_core.model.network import Network

_Layered = TypeVar("_Layered", Description, Frame)


@dataclass(frozen=True)
class ElementIds:
    """The ids in whose order hydraulic arrays stand."""

    nodes: tuple[str, ...]
    links: tuple[str, ...]
    pumps: tuple[str, ...]

    @staticmethod
    def of(network: Network) -> "ElementIds":
        ids = network.links.ids
        return ElementIds(network.nodes.ids, ids, tuple(ids[pump.link] for pump in network.pumps))


class Matching:
    """For each element of the target, its place in the source, or -1."""

    def __init__(self, source: ElementIds, target: ElementIds) -> None:
        self.is_same = source == target
        self.nodes = _places(source.nodes, target.nodes)
        self.links = _places(source.links, target.links)
        self.pumps = _places(source.pumps, target.pumps)

    @staticmethod
    def of(source: Network, target: Network) -> "Matching":
        return Matching(ElementIds.of(source), ElementIds.of(target))

    def hydraulics(self, solved: Hydraulics, rest: Hydraulics | None = None) -> Hydraulics:
        """What the source lacks comes from `rest`, which is laid out as the target, or is 0."""
        if self.is_same and rest is None:
            return solved
        places = dict.fromkeys(Hydraulics.BY_NODE, self.nodes)
        arrays: dict[str, Floats | None] = {}
        for name, place in (places | {"flow": self.links, "pump_power": self.pumps}).items():
            values, other = getattr(solved, name), getattr(rest, name, None)
            if values is None:
                arrays[name] = other
                continue
            moved = np.zeros((*values.shape[:2], len(place))) if other is None else other.copy()
            moved[..., place >= 0] = values[..., place[place >= 0]]
            arrays[name] = moved
        return replace(solved, **arrays)  # type: ignore[arg-type]

    def layers(self, described: Description) -> Description:
        def moved(layers: dict[str, Layer], places: Ints) -> dict[str, Layer]:
            return {
                name: Layer(
                    dimension=layer.dimension,
                    values=[layer.values[place] if place >= 0 else None for place in places],
                )
                for name, layer in layers.items()
            }

        def with_moved(shown: _Layered) -> _Layered:
            nodes, links = (
                moved(shown.node_layers, self.nodes),
                moved(shown.link_layers, self.links),
            )
            return shown.model_copy(update={"node_layers": nodes, "link_layers": links})

        if self.is_same:
            return described
        frames = [with_moved(frame) for frame in described.frames]
        return with_moved(described).model_copy(update={"frames": frames})


def _places(source: Sequence[str], target: Sequence[str]) -> Ints:
    place = {name: index for index, name in enumerate(source)}
    return np.array([place.get(name, -1) for name in target], np.intp)
