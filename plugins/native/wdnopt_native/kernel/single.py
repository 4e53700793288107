"""A power in single precision, in which all the lanes fit into half as many registers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from wdnopt_native.kernel.lanes import LANES, repeated
from wdnopt_native.kernel.memory import WIDTH

_SINGLES = ir.VectorType(ir.FloatType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(32), WIDTH)
_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127


def _singles(number: float) -> Any:
    return ir.Constant(_SINGLES, [number] * WIDTH)


def _words(number: int) -> Any:
    return ir.Constant(_WORDS, [number] * WIDTH)


def _polynomial(builder: Any, coefficients: tuple[float, ...], x: Any) -> Any:
    kind = ir.FunctionType(_SINGLES, [_SINGLES] * 3)
    fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{WIDTH}f32")
    square, value = builder.fmul(x, x), None
    for odd, even in zip(coefficients[::2], coefficients[1::2], strict=True):
        pair = builder.call(fused, [_singles(odd), x, _singles(even)])
        value = pair if value is None else builder.call(fused, [value, square, pair])
    return value


def single_power(log2: tuple[float, ...], exp2: tuple[float, ...]) -> Any:
    """`powers.power`, step for step, with these polynomials."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        x = builder.bitcast(builder.fptrunc(values[0], _SINGLES), _WORDS)
        exponent = builder.sub(builder.lshr(x, _words(_MANTISSA_BITS)), _words(_EXPONENT_BIAS))
        mantissa = builder.and_(x, _words(2**_MANTISSA_BITS - 1))
        mantissa = builder.or_(mantissa, _words(_EXPONENT_BIAS << _MANTISSA_BITS))
        centred = builder.fsub(builder.bitcast(mantissa, _SINGLES), _singles(1.5))
        log = builder.fadd(builder.sitofp(exponent, _SINGLES), _polynomial(builder, log2, centred))

        log = builder.fmul(log, repeated(builder, builder.fptrunc(values[1], ir.FloatType())))
        rounding = _singles(2.0**_MANTISSA_BITS + _EXPONENT_BIAS)
        biased = builder.fadd(log, rounding)
        whole = builder.shl(builder.bitcast(biased, _WORDS), _words(_MANTISSA_BITS))
        rest = _polynomial(builder, exp2, builder.fsub(log, builder.fsub(biased, rounding)))
        return builder.fpext(builder.fmul(builder.bitcast(whole, _SINGLES), rest), values[0].type)

    return intrinsic(lambda typing, x, exponent: (LANES(LANES, types.float64), lower))
