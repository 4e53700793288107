"""Head loss against flow for each way that a pipe may run, and polygons that enclose it.

Over its range a piece's curve is convex, so it lies in the polygon of its chord and up to seven
tangents. Darcy-Weisbach's is not convex below turbulence: that part is a piece of its own, in a
rectangle.

Over a segment [a, b] of a curve with exponent n, the power q·h sags below its chord by at most
(a + 2b)/3 × (n + 1)/(n − 1) times what the loss does. So the power of the corner under that
segment is lowered by that multiple of its own sag.
"""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import Bools, Floats, HeadLoss, Ints

_TURBULENT_REYNOLDS = 4000.0
# The least that 1 + q h''/h' takes under Swamee and Jain's formula, rounded down.
_LEAST_DARCY_EXPONENT = 1.6
_KNOT_RATIO = 1.6
_MOST_SEGMENTS = 6
MOST_CORNERS = 2 + _MOST_SEGMENTS
# Over so small a share of its flow, rounding hides where a curve's tangents meet.
_NARROW = 1e-5


@dataclass(frozen=True, eq=False)
class Curves:
    """One rising curve h(q) for each piece, with q and h as magnitudes."""

    formula: HeadLoss
    resistance: Floats
    """The r of h = r q^n + m q². Darcy-Weisbach's lacks the friction factor."""
    minor: Floats
    """The m."""
    diameter: Floats
    roughness: Floats
    convex: Bools
    """False for Darcy-Weisbach's flows below turbulence, where the curve only rises."""

    @property
    def is_darcy(self) -> bool:
        return self.formula.formula == "darcy_weisbach"

    def loss(self, pieces: Ints, flow: Floats) -> Floats:
        if self.is_darcy:
            pipe = (1.0, self.diameter[pieces], self.roughness[pieces])
            shape = self.formula.loss(flow, *pipe) / self.formula.resistance(*pipe)
        else:
            shape = flow**self.formula.exponent
        return self.resistance[pieces] * shape + self.minor[pieces] * flow * flow

    def slope(self, pieces: Ints, flow: Floats) -> Floats:
        """dh/dq, where the curve is convex."""
        if self.is_darcy:
            step = flow * 1e-7
            return (self.loss(pieces, flow + step) - self.loss(pieces, flow)) / step
        n = self.formula.exponent
        return n * self.resistance[pieces] * flow ** (n - 1) + 2 * self.minor[pieces] * flow

    def flow_between(self, pieces: Ints, loss: Floats) -> tuple[Floats, Floats]:
        """Two flows that bracket the one with this loss. They meet for a pure power law."""
        flow = (loss / self.resistance[pieces]) ** (1 / self.formula.exponent)
        if not self.is_darcy and not self.minor.any():
            return flow, flow
        for _ in range(4):
            flow = flow * np.sqrt(self._shortfall(pieces, flow, loss))
        # As h/q never falls, scaling a guess in proportion to the loss oversteps the answer.
        beyond = flow * self._shortfall(pieces, flow, loss)
        return np.minimum(flow, beyond), np.maximum(flow, beyond)

    def _shortfall(self, pieces: Ints, flow: Floats, loss: Floats) -> Floats:
        return loss / np.maximum(self.loss(pieces, flow), 1e-300)


def turbulent_from(formula: HeadLoss, diameter: float) -> float:
    """The flow above which a pipe's curve is convex."""
    if formula.formula != "darcy_weisbach":
        return 0.0
    return _TURBULENT_REYNOLDS * np.pi * diameter * formula.viscosity / (4 * formula.flow_scale)


@dataclass(frozen=True, eq=False)
class Corners:
    """Points (q, h, p), as magnitudes. Every point of a piece's curve is a weighted mean of that
    piece's corners in q and h, at which the mean of p is at most the power q·h."""

    owner: Ints
    """A position in the pieces that were outlined."""
    flow: Floats
    loss: Floats
    power: Floats
    rank: Ints
    """Which of its piece's corners it is: 0 and 1 are the ends."""

    @staticmethod
    def join(parts: "list[Corners]") -> "Corners":
        """Sorted by piece."""
        fields = [
            np.concatenate(each) for each in zip(*(vars(p).values() for p in parts), strict=True)
        ]
        order = np.argsort(fields[0], kind="stable")
        return Corners(*(field[order] for field in fields))

    @staticmethod
    def at(owner: Ints, flow: Floats, loss: Floats, rank: int) -> "Corners":
        return Corners(owner, flow, loss, flow * loss, np.full(len(owner), rank))


def outline(
    curves: Curves, pieces: Ints, flow: tuple[Floats, Floats], loss: tuple[Floats, Floats]
) -> Corners:
    """The corners round each piece, from the least and most of its flow and of its loss."""
    (low, high), (least, most) = flow, loss
    long = np.flatnonzero((high > low) | (most > least))
    has_tangents = (high - low > _NARROW * high) & curves.convex[pieces]
    bent = np.flatnonzero(has_tangents)
    parts = [
        Corners.at(np.arange(len(pieces)), low, least, 0),
        Corners.at(long, high[long], most[long], 1),
        _where_tangents_meet(curves, pieces, bent, low[bent], high[bent]),
    ]
    if len(boxed := np.flatnonzero((high > low) & ~has_tangents)):
        # A rising curve stays in its rectangle, and bilinear weights give q·h exactly.
        a, b, h_a, h_b = low[boxed], high[boxed], least[boxed], most[boxed]
        parts += [Corners.at(boxed, a, h_b, 2), Corners.at(boxed, b, h_a, 3)]
    return Corners.join(parts)


def _where_tangents_meet(
    curves: Curves, pieces: Ints, owners: Ints, low: Floats, high: Floats
) -> Corners:
    """One corner under each segment [a, b] of a convex curve; segments shrink towards no flow."""
    span = np.log(high / np.maximum(low, high * _KNOT_RATIO**-_MOST_SEGMENTS))
    counts = np.clip(np.ceil(span / np.log(_KNOT_RATIO)), 1, _MOST_SEGMENTS).astype(np.intp)
    of = np.repeat(np.arange(len(owners)), counts)
    step = np.arange(len(of)) - (np.cumsum(counts) - counts)[of]
    shrink = np.exp(-span / counts)[of]
    b = high[of] * shrink**step
    a = np.where(step == counts[of] - 1, low[of], b * shrink)

    piece, width = pieces[owners[of]], b - a
    h_a, h_b = curves.loss(piece, a), curves.loss(piece, b)
    chord = (h_b - h_a) / width
    below, above = chord - curves.slope(piece, a), curves.slope(piece, b) - chord
    along = above / (below + above)
    sag = along * width * below
    # The power sags below its chord by at most `steeper` times what the loss does.
    n = _LEAST_DARCY_EXPONENT if curves.is_darcy else curves.formula.exponent
    steeper = (a + 2 * b) / 3 * (n + 1) / (n - 1)
    return Corners(
        owners[of],
        a + along * width,
        h_a + along * (h_b - h_a) - sag,
        a * h_a + along * (b * h_b - a * h_a) - steeper * sag,
        2 + step,
    )
