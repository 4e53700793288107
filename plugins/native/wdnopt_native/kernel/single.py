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


def _log2(builder: Any, coefficients: tuple[float, ...], x: Any) -> Any:
    x = builder.bitcast(builder.fptrunc(x, _SINGLES), _WORDS)
    exponent = builder.sub(builder.lshr(x, _words(_MANTISSA_BITS)), _words(_EXPONENT_BIAS))
    mantissa = builder.and_(x, _words(2**_MANTISSA_BITS - 1))
    mantissa = builder.or_(mantissa, _words(_EXPONENT_BIAS << _MANTISSA_BITS))
    centred = builder.fsub(builder.bitcast(mantissa, _SINGLES), _singles(1.5))
    return builder.fadd(
        builder.sitofp(exponent, _SINGLES), _polynomial(builder, coefficients, centred)
    )


def _exp2(builder: Any, coefficients: tuple[float, ...], log: Any) -> Any:
    rounding = _singles(2.0**_MANTISSA_BITS + _EXPONENT_BIAS)
    biased = builder.fadd(log, rounding)
    whole = builder.shl(builder.bitcast(biased, _WORDS), _words(_MANTISSA_BITS))
    rest = _polynomial(builder, coefficients, builder.fsub(log, builder.fsub(biased, rounding)))
    return builder.fmul(builder.bitcast(whole, _SINGLES), rest)


def _row(builder: Any, values: Any) -> Any:
    """The first half of a row, to hold single floats."""
    return builder.bitcast(builder.gep(values[0], [values[1]]), _SINGLES.as_pointer())


def log_writer(log2: tuple[float, ...]) -> Any:
    """Gives `write(rows, row, x)`, which keeps log2(x) in a row. It works as `powers.log2` does."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(_log2(builder, log2, values[2]), _row(builder, values))

    return intrinsic(lambda typing, rows, row, x: (types.none(rows, types.intp, LANES), lower))


def log_raiser(exp2: tuple[float, ...]) -> Any:
    """Gives `raise(rows, row, exponent)`, which turns a row's log2(x) into that power of x."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        row, exponent = _row(builder, values), builder.fptrunc(values[2], ir.FloatType())
        log = builder.fmul(builder.load(row), repeated(builder, exponent))
        builder.store(_exp2(builder, exp2, log), row)

    return intrinsic(
        lambda typing, rows, row, x: (types.none(rows, types.intp, types.float64), lower)
    )


def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.fpext(builder.load(_row(builder, values)), context.get_value_type(LANES))


read_single = intrinsic(lambda typing, rows, row: (LANES(rows, types.intp), _read))
"""`read_single(rows, row)` is what those two left in a row."""
