"""A pump's head loss, which is minus its lift. At speed s, that is s² × the curve's at Q / s."""

from wdnopt_native.kernel.data import LEAST_SLOPE, SHUT_SLOPE, Curves
from wdnopt_native.kernel.lanes import larger, spread, square_root, where
from wdnopt_native.kernel.memory import Lanes
from wdnopt_native.kernel.powers import power
from wdnopt_numerics.compiling import compiled, inlined

_TRICKLE = 1e-9
_NOTABLE_LIFT = 1.0


@compiled
def pump_loss(
    curves: Curves, curve: int, speed: Lanes, flow: Lanes, lift: Lanes
) -> tuple[Lanes, Lanes]:
    """h and dh/dQ, given the present flow and lift."""
    if curves.exponent[curve] < 0:
        return _constant_power(
            -curves.drop[curves.first[curve]] * speed * speed * speed, flow, lift
        )
    exponent, scaled = curves.exponent[curve], flow / speed
    intercept = drop = spread(0.0)
    for piece in range(curves.first[curve], curves.first[curve + 1]):
        applies = scaled > curves.least_flow[piece]
        intercept = where(applies, curves.intercept[piece], intercept)
        drop = where(applies, curves.drop[piece], drop)
    secant = speed * drop
    if exponent != 1.0:
        secant *= power(larger(abs(scaled), _TRICKLE), exponent - 1.0)
    # Where the curve is steepest at no flow, its tangent would overshoot for ever near there.
    slope = where(flow > 0.0, exponent, max(exponent, 1.0)) * secant
    return secant * flow - speed * speed * intercept, larger(slope, LEAST_SLOPE)


@inlined
def _constant_power(work: Lanes, flow: Lanes, lift: Lanes) -> tuple[Lanes, Lanes]:
    """The tangent to h = −W / Q: at the flow, or nearer to what the lift implies if that is far."""
    implied = where(lift > _NOTABLE_LIFT, work / lift, 0.0)
    touching = larger(larger(flow, 0.5 * implied), square_root(work * (1.0 / SHUT_SLOPE)))
    slope = work / (touching * touching)
    return slope * (flow - 2.0 * touching), slope
