"""One thing that is wrong in the field, and how the model holds it."""

import math
from dataclasses import dataclass
from typing import Literal

from wdnopt_core import Bools, Edits, LinkKind, Network, PipeEdit, ValveEdit

Kind = Literal["valve", "leak", "logger"]
KINDS: tuple[Kind, ...] = ("valve", "leak", "logger")
WIDEST = 8.0
"""A fault's variable runs from minus this to this."""
_USUAL_LOSS, _USUAL_LEAK, _METRES = 1e4, 1e-4, 5.0
"""A loss coefficient, an emitter's coefficient in SI, and the offset for one unit of a variable."""


@dataclass(frozen=True)
class Fault:
    kind: Kind
    place: int
    """A link, a node, or a place in `Survey.sensors`."""

    def size(self, x: float) -> float:
        """A valve's loss coefficient, a leak's emitter coefficient, or a logger's offset."""
        if self.kind == "logger":
            return _METRES * x
        return (_USUAL_LOSS if self.kind == "valve" else _USUAL_LEAK) * math.exp(x)

    def slope(self, x: float) -> float:
        return _METRES if self.kind == "logger" else self.size(x)

    def variable(self, size: float) -> float:
        """The inverse of `size`, within the bounds."""
        x = size / _METRES if self.kind == "logger" else math.log(max(size, 1e-30) / self.size(0))
        return min(max(x, -WIDEST), WIDEST)

    def can_be(self, network: Network) -> bool:
        if self.kind == "valve":
            return bool(can_throttle(network)[self.place])
        return self.kind == "logger" or bool(network.nodes.is_junction[self.place])

    def edits(self, x: float, network: Network) -> Edits:
        """A throttled valve that the file does not have becomes a minor loss in its pipe."""
        links, size = network.links, float(f"{self.size(x):.5g}")
        if self.kind == "leak":
            coefficient = network.nodes.emitter[self.place] + size
            return Edits(emitters={network.nodes.ids[self.place]: float(coefficient)})
        if self.kind == "logger":
            return Edits()
        name, size = links.ids[self.place], size + float(links.minor_loss[self.place])
        if links.kind[self.place] == LinkKind.TCV:
            return Edits(valves={name: ValveEdit(size)})
        return Edits(pipes={name: PipeEdit(minor_loss=size)})


def can_throttle(network: Network) -> Bools:
    """By link. Any other valve is in series with a pipe, which stands for it."""
    links = network.links
    is_valve: Bools = (links.kind == LinkKind.TCV) & ~network.operated
    return (links.is_pipe | is_valve) & links.is_open
