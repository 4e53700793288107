"""Logarithms and powers across the lanes, to about 1e-8. The C library's take one at a time."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from wdnopt_core import Floats
from wdnopt_native.kernel.lanes import bit_and, bit_or, multiply_add, shift_down, shift_up
from wdnopt_native.kernel.memory import Lanes
from wdnopt_native.kernel.single import log_raiser, log_writer
from wdnopt_numerics.compiling import inlined

_EXPONENT_BIAS = 1023.0
# From here up, a float's last bit is worth 1: adding it rounds, and leaves an integer in the bits.
_WHOLE = 2.0**52
_MANTISSA_MASK = float(np.int64(2**52 - 1).view(np.float64))


def _fit(function: Callable[[Floats], Floats], degree: int) -> tuple[float, ...]:
    """A polynomial's coefficients, highest first, for arguments within ±1/2."""
    series = Chebyshev.interpolate(function, degree, domain=(-0.5, 0.5))
    return tuple(series.convert(kind=Polynomial).coef[::-1].tolist())


_LOG2 = _fit(lambda x: np.log2(1.5 + x), 9)
_EXP2 = _fit(np.exp2, 7)

write_rough_log2 = log_writer(_fit(lambda x: np.log2(1.5 + x), 7))
raise_rough_log2 = log_raiser(_fit(np.exp2, 5))
"""One after the other, these are `power` to about 3e-7, for an exponent within ±1."""


@inlined
def _polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    """Of odd degree. Horner's rule in x² halves the chain of products that wait on each other."""
    square, value = x * x, multiply_add(coefficients[0], x, coefficients[1])
    for term in range(2, len(coefficients), 2):
        pair = multiply_add(coefficients[term], x, coefficients[term + 1])
        value = multiply_add(value, square, pair)
    return value


@inlined
def log2(x: Lanes) -> Lanes:
    """log2(m × 2^e) = e + log2(m), for x ≥ 0. Zero gives -1023."""
    exponent = bit_or(shift_down(x), _WHOLE) - (_WHOLE + _EXPONENT_BIAS)
    mantissa = bit_or(bit_and(x, _MANTISSA_MASK), 1.0)
    return exponent + _polynomial(_LOG2, mantissa - 1.5)


@inlined
def exp2(x: Lanes) -> Lanes:
    """2^x = 2^e × 2^(x − e), where e is the nearest integer; for |x| ≤ 1023."""
    biased = x + (_WHOLE + _EXPONENT_BIAS)
    nearest = biased - (_WHOLE + _EXPONENT_BIAS)
    return shift_up(biased) * _polynomial(_EXP2, x - nearest)


@inlined
def power(x: Lanes, exponent: float) -> Lanes:
    """For x ≥ 0, and a result within the range of floats."""
    return exp2(exponent * log2(x))
