"""Teaches numba a vector of `WIDTH` floats, so that the solver reads as if for one candidate.

Each operation is one LLVM vector instruction, which LLVM fits to the processor at hand. Nothing
rests on a loop being vectorised, and every lane is computed by the same instructions.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
    typeof_impl,
    unbox,
)

from wdnopt_native.kernel.memory import WIDTH, Rows

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_TRUTHS = ir.VectorType(ir.IntType(1), WIDTH)
_LANE = ir.IntType(32)
_MANTISSA_BITS = ir.Constant(_INTEGERS, [52] * WIDTH)

Emitter = Callable[..., Any]
"""Takes an LLVM builder and the operands, and returns the result."""


class VectorType(types.Type):  # type: ignore[misc]
    pass


class RowsType(types.CPointer):  # type: ignore[misc]
    pass


LANES, MASK = VectorType("Lanes"), VectorType("Mask")
register_model(RowsType)(models.PointerModel)
register_model(VectorType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _TRUTHS if kind == MASK else _FLOATS)
)
typeof_impl.register(Rows)(lambda rows, context: RowsType(LANES))


def _unbox_rows(kind: RowsType, rows: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(rows, "address")
    pointer = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    return NativeValue(unboxer.builder.bitcast(pointer, _FLOATS.as_pointer()))


unbox(RowsType)(_unbox_rows)


def _vector(builder: Any, values: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(values[0].type, WIDTH), ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _LANE(lane))
    return vector


def repeated(builder: Any, value: Any) -> Any:
    return _vector(builder, [value] * WIDTH)


def _lowering(emit: Emitter) -> Emitter:
    """Hands `emit` its operands as vectors, with a plain number repeated in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [
            value
            if isinstance(kind, VectorType)
            else repeated(builder, context.cast(builder, value, kind, types.float64))
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *operands)

    return lower


def _binary(function: Any, operand: VectorType, result: VectorType, emit: Emitter) -> None:
    type_callable(function)(lambda context: lambda a, b: result if operand in (a, b) else None)
    for kinds in (VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType):
        lower_builtin(function, *kinds)(_lowering(emit))


def _unary(function: Any, operand: VectorType, emit: Emitter) -> None:
    type_callable(function)(lambda context: lambda a: operand if a == operand else None)
    lower_builtin(function, VectorType)(_lowering(emit))


def _instruction(name: str, *before: str) -> Emitter:
    return lambda builder, *operands: getattr(builder, name)(*before, *operands)


def _llvm_function(name: str) -> Emitter:
    def emit(builder: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(operands))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, operands)

    return emit


def _choosing(comparison: str) -> Emitter:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), cgutils.intp_t)


def _mask(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(builder.trunc(values[0], ir.IntType(WIDTH)), _TRUTHS)


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _binary(getattr(operator, _name), LANES, LANES, _instruction(_code))
    _binary(getattr(operator, f"i{_name}"), LANES, LANES, _instruction(_code))
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _binary(getattr(operator, _name), LANES, MASK, _instruction("fcmp_ordered", _code))
for _name, _code in {"and_": "and_", "iand": "and_", "or_": "or_", "ior": "or_"}.items():
    _binary(getattr(operator, _name), MASK, MASK, _instruction(_code))
_binary(operator.xor, MASK, MASK, _instruction("xor"))
_unary(operator.invert, MASK, _instruction("not_"))
_unary(operator.neg, LANES, _instruction("fneg"))
_unary(abs, LANES, _llvm_function("fabs"))

_larger = _lowering(_choosing(">"))
_smaller = _lowering(_choosing("<"))
_floor = _lowering(_llvm_function("floor"))
_square_root = _lowering(_llvm_function("sqrt"))
_multiply_add = _lowering(_llvm_function("fmuladd"))

spread = intrinsic(lambda typing, number: (LANES(number), _lowering(lambda builder, x: x)))
"""`spread(x)` has x in every lane."""
larger = intrinsic(lambda typing, a, b: (LANES(a, b), _larger))
smaller = intrinsic(lambda typing, a, b: (LANES(a, b), _smaller))
floor = intrinsic(lambda typing, x: (LANES(x), _floor))
square_root = intrinsic(lambda typing, x: (LANES(x), _square_root))
multiply_add = intrinsic(lambda typing, a, b, c: (LANES(a, b, c), _multiply_add))
"""a × b + c, in one instruction where there is one."""
where = intrinsic(lambda typing, mask, a, b: (LANES(mask, a, b), _lowering(_instruction("select"))))
bits = intrinsic(lambda typing, mask: (types.intp(mask), _lowering(_bits)))
"""A mask as an integer with one bit a lane, so 0 if it holds in none."""
mask = intrinsic(lambda typing, number: (MASK(types.intp), _mask))
"""The inverse of `bits`."""


def _shifting(direction: str) -> Emitter:
    def emit(builder: Any, x: Any) -> Any:
        shifted = getattr(builder, direction)(builder.bitcast(x, _INTEGERS), _MANTISSA_BITS)
        return builder.bitcast(shifted, _FLOATS)

    return _lowering(emit)


def _combining(instruction: str) -> Emitter:
    def emit(builder: Any, *operands: Any) -> Any:
        integers = (builder.bitcast(x, _INTEGERS) for x in operands)
        return builder.bitcast(getattr(builder, instruction)(*integers), _FLOATS)

    return _lowering(emit)


# These treat a float's 64 bits as an integer. The shifts are by the 52 bits of the mantissa.
shift_up = intrinsic(lambda typing, x: (LANES(x), _shifting("shl")))
shift_down = intrinsic(lambda typing, x: (LANES(x), _shifting("lshr")))
bit_and = intrinsic(lambda typing, a, b: (LANES(a, b), _combining("and_")))
bit_or = intrinsic(lambda typing, a, b: (LANES(a, b), _combining("or_")))


def _item(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    view = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, view, [index])


def _pick(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table, options = zip(signature.args, values, strict=True)
    lanes = (cgutils.intp_t(lane) for lane in range(WIDTH))
    chosen = (builder.load(_item(context, builder, *options, lane)) for lane in lanes)
    indices = (builder.zext(option, cgutils.intp_t) for option in chosen)
    return _vector(builder, [builder.load(_item(context, builder, *table, i)) for i in indices])


def _gather(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, whole = signature.args[0], builder.fptosi(values[1], _INTEGERS)
    indices = (builder.extract_element(whole, _LANE(lane)) for lane in range(WIDTH))
    pointers = (_item(context, builder, kind, values[0], index) for index in indices)
    items = (context.unpack_value(builder, kind.dtype, pointer) for pointer in pointers)
    return _vector(builder, [context.cast(builder, x, kind.dtype, types.float64) for x in items])


def _lanes_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first = _item(context, builder, signature.args[0], values[0], values[1])
    return builder.bitcast(first, _FLOATS.as_pointer())


def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_lanes_at(context, builder, signature, values), align=8)


def _write(context: Any, builder: Any, signature: Any, values: Any) -> None:
    builder.store(values[2], _lanes_at(context, builder, signature, values), align=8)


def _write_within(context: Any, builder: Any, signature: Any, values: Any) -> None:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    room = builder.sub(builder.extract_value(array.shape, 0), values[1])
    with builder.if_else(builder.icmp_signed(">=", room, room.type(WIDTH))) as (whole, part):
        with whole:
            _write(context, builder, signature, values)
        with part, cgutils.for_range(builder, room) as lane:
            index = builder.add(values[1], lane.index)
            item = _item(context, builder, signature.args[0], values[0], index)
            builder.store(builder.extract_element(values[2], lane.index), item)


pick = intrinsic(lambda typing, table, options: (LANES(table, options), _pick))
"""`table[options[:WIDTH]]`."""
gather = intrinsic(lambda typing, table, index: (LANES(table, index), _gather))
"""`table[index]`, where each lane holds a whole number."""
read = intrinsic(lambda typing, array, first: (LANES(array, types.intp), _read))
"""`array[first : first + WIDTH]`, of a contiguous array."""
write = intrinsic(lambda typing, array, first, x: (types.none(array, types.intp, x), _write))
"""`array[first : first + WIDTH] = x`."""
write_within = intrinsic(
    lambda typing, array, first, x: (types.none(array, types.intp, x), _write_within)
)
"""The same, but for the lanes that would pass the array's end."""
