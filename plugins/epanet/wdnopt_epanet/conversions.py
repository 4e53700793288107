"""Between SI and the file's units, for the numbers whose unit depends on their element's kind."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from wdnopt_core import Control, Dimension, LinkKind, Links, Nodes, Premise, Units

_SETTINGS: dict[int, Dimension] = {
    LinkKind.PRV: "pressure",
    LinkKind.PSV: "pressure",
    LinkKind.PBV: "pressure",
    LinkKind.FCV: "flow",
}
_VARIABLES: dict[str, Dimension] = {
    "demand": "flow",
    "flow": "flow",
    "head": "length",
    "level": "length",
    "pressure": "pressure",
}


@dataclass(frozen=True)
class Scale:
    """`factor` is one of the file's units in SI, and `datum` the SI value of the file's 0."""

    factor: float = 1.0
    datum: float = 0.0

    def to_si(self, value: float) -> float:
        return value * self.factor + self.datum

    def to_file(self, value: float) -> float:
        return (value - self.datum) / self.factor


@dataclass(frozen=True)
class Conversions:
    units: Units
    nodes: Nodes
    links: Links
    fixed_levels: Mapping[str, float] = field(default_factory=dict)
    """By tank of diameter 0, in the file's unit. Its elevation in `nodes` includes this level."""

    def setting(self, link: str) -> Scale:
        return setting_scale(self.links.kind[self.links.index(link)], self.units)

    def threshold(self, control: Control) -> Scale:
        if control.node is None:
            return Scale()
        is_junction = self.nodes.is_junction[self.nodes.index(control.node)]
        return self._above_floor(control.node, "pressure" if is_junction else "length")

    def premise(self, premise: Premise) -> Scale:
        """Times stay in seconds, as the toolkit holds them."""
        if premise.variable == "setting" and premise.link is not None:
            return self.setting(premise.link)
        dimension = _VARIABLES.get(premise.variable)
        if dimension and premise.node and premise.variable in ("level", "pressure"):
            return self._above_floor(premise.node, dimension)
        return Scale(self.units.factor(dimension) if dimension else 1.0)

    def _above_floor(self, node: str, dimension: Dimension) -> Scale:
        level = self.fixed_levels.get(node, 0.0) * self.units.factor("length")
        return Scale(self.units.factor(dimension), -level)


def setting_scale(kind: int, units: Units) -> Scale:
    return Scale(units.factor(_SETTINGS[kind]) if kind in _SETTINGS else 1.0)
