"""Logarithms and powers across the lanes, to about 1e-8. The C library's take one at a time."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from wdnopt_core import Floats
from wdnopt_native.kernel.lanes import bit_or, mantissa_bits, multiply_add, shift_down, shift_up
from wdnopt_native.kernel.memory import Lanes, Singles
from wdnopt_numerics.compiling import inlined

# From a power of two up, a float's last bit is worth 1: adding it rounds, and leaves an integer in
# the bits. Each format is that power, and the bias of the exponent.
_DOUBLE, _SINGLE = (2.0**52, 1023.0), (2.0**23, 127.0)


def _fit(function: Callable[[Floats], Floats], degree: int) -> tuple[float, ...]:
    """A polynomial's coefficients, highest first, for arguments within ±1/2."""
    series = Chebyshev.interpolate(function, degree, domain=(-0.5, 0.5))
    return tuple(series.convert(kind=Polynomial).coef[::-1].tolist())


_LOG2 = _fit(lambda x: np.log2(1.5 + x), 9)
_EXP2 = _fit(np.exp2, 7)

_ROUGH_LOG2 = _fit(lambda x: np.log2(1.5 + x), 7)
_ROUGH_EXP2 = _fit(np.exp2, 5)


@inlined
def _polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    """Of odd degree. Horner's rule in x² halves the chain of products that wait on each other."""
    square, value = x * x, multiply_add(coefficients[0], x, coefficients[1])
    for term in range(2, len(coefficients), 2):
        pair = multiply_add(coefficients[term], x, coefficients[term + 1])
        value = multiply_add(value, square, pair)
    return value


@inlined
def _log2(x: Lanes, form: tuple[float, float], coefficients: tuple[float, ...]) -> Lanes:
    """log2(m × 2^e) = e + log2(m), for x ≥ 0. Zero gives minus the bias."""
    whole, bias = form
    exponent = bit_or(shift_down(x), whole) - (whole + bias)
    mantissa = bit_or(mantissa_bits(x), 1.0)
    return exponent + _polynomial(coefficients, mantissa - 1.5)


@inlined
def _exp2(x: Lanes, form: tuple[float, float], coefficients: tuple[float, ...]) -> Lanes:
    """2^x = 2^e × 2^(x − e), where e is the nearest integer; for |x| within the bias."""
    whole, bias = form
    biased = x + (whole + bias)
    return shift_up(biased) * _polynomial(coefficients, x - (biased - (whole + bias)))


@inlined
def log2(x: Lanes) -> Lanes:
    return _log2(x, _DOUBLE, _LOG2)


@inlined
def power(x: Lanes, exponent: float) -> Lanes:
    """For x ≥ 0, and a result within the range of floats."""
    return _exp2(exponent * log2(x), _DOUBLE, _EXP2)


@inlined
def rough_log2(x: Singles) -> Singles:
    return _log2(x, _SINGLE, _ROUGH_LOG2)


@inlined
def rough_exp2(x: Singles) -> Singles:
    """With `rough_log2`, it gives a power to about 3e-7, for an exponent within ±1."""
    return _exp2(x, _SINGLE, _ROUGH_EXP2)
