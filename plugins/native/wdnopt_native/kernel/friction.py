"""Head loss in one link, and its slope (EPANET 2.2 manual, chapter 12)."""

import math

from wdnopt_native.kernel.data import LEAST_SLOPE, SHUT, SHUT_SLOPE, Law
from wdnopt_native.kernel.lanes import larger, smaller, where
from wdnopt_native.kernel.memory import Chosen, Lanes
from wdnopt_native.kernel.powers import log2, power
from wdnopt_numerics.compiling import inlined

_LAMINAR_END = 2000.0
_TURBULENT_START = 4000.0
_LAMINAR = 64.0
_LN2 = math.log(2)
_SWAMEE_JAIN = 0.25 / math.log10(2) ** 2


@inlined
def head_loss(law: Law, chosen: Chosen, place: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    """h = r Q^n + m Q² or h = r f Re Q + m Q², with the sign of the flow; and dh/dQ."""
    size, resistance = abs(flow), chosen.resistance[place]
    if law.is_darcy:
        factor, growth = _darcy(chosen.reynolds[place] * size, chosen.roughness[place])
        secant, slope = resistance * factor, resistance * growth
    else:
        secant = resistance * power(size, law.exponent - 1.0)
        slope = law.exponent * secant
    if law.has_minor_losses:
        minor = chosen.minor[place] * size
        secant, slope = secant + minor, slope + 2.0 * minor
    is_shut = resistance == SHUT
    secant = where(is_shut, SHUT_SLOPE, larger(secant, LEAST_SLOPE))
    return secant * flow, where(is_shut, SHUT_SLOPE, larger(slope, LEAST_SLOPE))


@inlined
def _darcy(reynolds: Lanes, roughness: Lanes) -> tuple[Lanes, Lanes]:
    """f Re, and the derivative of f Re² by Re. Both are 64 in laminar flow."""
    turbulent, elasticity = _swamee_jain(larger(reynolds, _TURBULENT_START), roughness)

    # Between the regimes, a cubic in t from 0 to 1 takes the value and slope of each at its end.
    t = smaller(reynolds * (1 / _LAMINAR_END) - 1.0, 1.0)
    start, end_slope = _LAMINAR / _LAMINAR_END, 0.5 * turbulent * elasticity
    square = 3.0 * turbulent - end_slope - start
    cube = end_slope + start - 2.0 * turbulent
    factor = start + t * (t * (square + t * cube) - start)
    change = (t + 1.0) * (t * (2.0 * square + 3.0 * t * cube) - start)

    is_laminar = reynolds <= _LAMINAR_END
    return (
        where(is_laminar, _LAMINAR, reynolds * factor),
        where(is_laminar, _LAMINAR, reynolds * (2.0 * factor + change)),
    )


@inlined
def _swamee_jain(reynolds: Lanes, roughness: Lanes) -> tuple[Lanes, Lanes]:
    """f = 0.25 / log10²(ε / 3.7 D + 5.74 / Re^0.9), and d ln f / d ln Re."""
    viscous = 5.74 * power(reynolds, -0.9)
    argument = roughness + viscous
    inverse = 1.0 / (argument * log2(argument))
    inverse_log = inverse * argument
    return _SWAMEE_JAIN * inverse_log * inverse_log, (1.8 / _LN2) * viscous * inverse
