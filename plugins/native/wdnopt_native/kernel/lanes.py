"""Arithmetic on vectors, so that the solver reads as if for one candidate.

Each operation is one LLVM vector instruction, which LLVM fits to the processor at hand. Nothing
rests on a loop being vectorised, and every lane is computed by the same instructions.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, type_callable

from wdnopt_native.kernel.vectors import VectorType, doubles

_LANE = ir.IntType(32)
_MANTISSA_BITS = {64: 52, 32: 23}

Emitter = Callable[..., Any]
"""Takes an LLVM builder and the operands, and returns the result."""


def _vector(builder: Any, values: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(values[0].type, len(values)), ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _LANE(lane))
    return vector


def _numbers(*kinds: Any) -> VectorType | None:
    """The type in which to work on these operands. Precisions do not mix."""
    vectors = [kind for kind in kinds if isinstance(kind, VectorType)]
    floats = {kind for kind in vectors if kind.element != types.boolean}
    if not vectors or len(floats) > 1:
        return None
    return floats.pop() if floats else vectors[0].of(types.float64)


def _masks(*kinds: Any) -> VectorType | None:
    is_mask = all(getattr(kind, "element", None) == types.boolean for kind in kinds)
    return kinds[0] if is_mask else None


def _truths(*kinds: Any) -> VectorType | None:
    numbers = _numbers(*kinds)
    return numbers and numbers.of(types.boolean)


def _lowering(emit: Emitter) -> Emitter:
    """Hands `emit` its operands as vectors, with a plain number repeated in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = _numbers(*signature.args) or signature.return_type
        operands = [
            value
            if isinstance(kind, VectorType)
            else _vector(
                builder, [context.cast(builder, value, kind, numbers.element)] * numbers.width
            )
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *operands)

    return lower


def _binary(function: Any, result: Callable[..., VectorType | None], emit: Emitter) -> None:
    type_callable(function)(lambda context: lambda a, b: result(a, b))
    for kinds in (VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType):
        lower_builtin(function, *kinds)(_lowering(emit))


def _unary(function: Any, result: Callable[..., VectorType | None], emit: Emitter) -> None:
    type_callable(function)(lambda context: lambda a: result(a))
    lower_builtin(function, VectorType)(_lowering(emit))


def _function(operands: int, emit: Emitter, element: Any = None) -> Any:
    """Its result has the operands' precision, unless `element` gives another."""

    def typed(*kinds: Any) -> Any:
        numbers = _numbers(*kinds)
        return numbers and (numbers.of(element or numbers.element)(*kinds), _lowering(emit))

    typers = (
        lambda typing, x: typed(x),
        lambda typing, a, b: typed(a, b),
        lambda typing, a, b, c: typed(a, b, c),
    )
    return intrinsic(typers[operands - 1])


def _source(typer: Callable[..., Any], lower: Emitter) -> Any:
    """A function of no vector. numba would remember an intrinsic's type from another width."""

    def function(*operands: Any) -> Any:
        raise TypeError("only compiled code makes lanes")

    type_callable(function)(lambda context: typer)
    lower_builtin(function, types.VarArg(types.Any))(lower)
    return function


def _instruction(name: str, *before: str) -> Emitter:
    return lambda builder, *operands: getattr(builder, name)(*before, *operands)


def _size(x: Any) -> int:
    return 64 if isinstance(x.type.element, ir.DoubleType) else 32


def _llvm_function(name: str) -> Emitter:
    def emit(builder: Any, *operands: Any) -> Any:
        x = operands[0]
        kind = ir.FunctionType(x.type, [x.type] * len(operands))
        symbol = f"llvm.{name}.v{x.type.count}f{_size(x)}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), operands)

    return emit


def _choosing(comparison: str) -> Emitter:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _converting(instruction: str, element: Any) -> Emitter:
    return lambda builder, x: getattr(builder, instruction)(x, ir.VectorType(element, x.type.count))


def _bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(mask.type.count)), cgutils.intp_t)


def _mask(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.return_type
    return builder.bitcast(builder.trunc(values[0], ir.IntType(kind.width)), kind.llvm)


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _binary(getattr(operator, _name), _numbers, _instruction(_code))
    _binary(getattr(operator, f"i{_name}"), _numbers, _instruction(_code))
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _binary(getattr(operator, _name), _truths, _instruction("fcmp_ordered", _code))
for _name, _code in {"and_": "and_", "iand": "and_", "or_": "or_", "ior": "or_"}.items():
    _binary(getattr(operator, _name), _masks, _instruction(_code))
_binary(operator.xor, _masks, _instruction("xor"))
_unary(operator.invert, _masks, _instruction("not_"))
_unary(operator.neg, _numbers, _instruction("fneg"))
_unary(abs, _numbers, _llvm_function("fabs"))

spread = _source(lambda number: doubles(), _lowering(lambda builder, x: x))
"""`spread(x)` has x in every lane."""
larger = _function(2, _choosing(">"))
smaller = _function(2, _choosing("<"))
floor = _function(1, _llvm_function("floor"))
square_root = _function(1, _llvm_function("sqrt"))
multiply_add = _function(3, _llvm_function("fmuladd"))
"""a × b + c, in one instruction where there is one."""
where = _function(3, _instruction("select"))
single = _function(1, _converting("fptrunc", ir.FloatType()), types.float32)
"""In single precision, all the lanes fit into half as many registers."""
double = _function(1, _converting("fpext", ir.DoubleType()), types.float64)
bits = intrinsic(lambda typing, mask: (types.intp(mask), _lowering(_bits)))
"""A mask as an integer with one bit a lane, so 0 if it holds in none."""
mask = _source(lambda number: doubles().of(types.boolean), _mask)
"""The inverse of `bits`."""
width_of = intrinsic(
    lambda typing, x: (types.intp(x), lambda context, builder, *_: cgutils.intp_t(x.width))
)


def _as_integers(builder: Any, x: Any) -> Any:
    return builder.bitcast(x, ir.VectorType(ir.IntType(_size(x)), x.type.count))


def _on_bits(instruction: str, constant: Callable[[int], int]) -> Emitter:
    """The second operand is a `constant` of the number of bits in the mantissa."""

    def emit(builder: Any, x: Any) -> Any:
        whole = _as_integers(builder, x)
        other = ir.Constant(whole.type, [constant(_MANTISSA_BITS[_size(x)])] * x.type.count)
        return builder.bitcast(getattr(builder, instruction)(whole, other), x.type)

    return emit


def _bit_or(builder: Any, a: Any, b: Any) -> Any:
    return builder.bitcast(builder.or_(_as_integers(builder, a), _as_integers(builder, b)), a.type)


# These treat a float's bits as an integer. The shifts are by the bits of the mantissa.
shift_up = _function(1, _on_bits("shl", lambda places: places))
shift_down = _function(1, _on_bits("lshr", lambda places: places))
mantissa_bits = _function(1, _on_bits("and_", lambda places: 2**places - 1))
bit_or = _function(2, _bit_or)


def _item(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    view = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, view, [index])


def _pick(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table, options = zip(signature.args, values, strict=True)
    lanes = map(cgutils.intp_t, range(signature.return_type.width))
    chosen = (builder.load(_item(context, builder, *options, lane)) for lane in lanes)
    indices = (builder.zext(option, cgutils.intp_t) for option in chosen)
    return _vector(builder, [builder.load(_item(context, builder, *table, i)) for i in indices])


def _gather(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, width = signature.args[0], signature.return_type.width
    whole = builder.fptosi(values[1], ir.VectorType(cgutils.intp_t, width))
    indices = (builder.extract_element(whole, _LANE(lane)) for lane in range(width))
    pointers = (_item(context, builder, kind, values[0], index) for index in indices)
    items = (context.unpack_value(builder, kind.dtype, pointer) for pointer in pointers)
    return _vector(builder, [context.cast(builder, x, kind.dtype, types.float64) for x in items])


def _lanes_at(context: Any, builder: Any, signature: Any, values: Any, lanes: VectorType) -> Any:
    first = _item(context, builder, signature.args[0], values[0], values[1])
    return builder.bitcast(first, lanes.llvm.as_pointer())


def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer = _lanes_at(context, builder, signature, values, signature.return_type)
    return builder.load(pointer, align=8)


def _write(context: Any, builder: Any, signature: Any, values: Any) -> None:
    pointer = _lanes_at(context, builder, signature, values, signature.args[2])
    builder.store(values[2], pointer, align=8)


def _write_within(context: Any, builder: Any, signature: Any, values: Any) -> None:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    room = builder.sub(builder.extract_value(array.shape, 0), values[1])
    fits = builder.icmp_signed(">=", room, room.type(signature.args[2].width))
    with builder.if_else(fits) as (whole, part):
        with whole:
            _write(context, builder, signature, values)
        with part, cgutils.for_range(builder, room) as lane:
            index = builder.add(values[1], lane.index)
            item = _item(context, builder, signature.args[0], values[0], index)
            builder.store(builder.extract_element(values[2], lane.index), item)


pick = _source(lambda table, options: doubles(), _pick)
"""`table[options[:width]]`."""
gather = intrinsic(lambda typing, table, index: (index(table, index), _gather))
"""`table[index]`, where each lane holds a whole number."""
read = _source(lambda array, first: doubles(), _read)
"""`array[first : first + width]`, of a contiguous array."""
write = intrinsic(lambda typing, array, first, x: (types.none(array, types.intp, x), _write))
"""`array[first : first + width] = x`."""
write_within = intrinsic(
    lambda typing, array, first, x: (types.none(array, types.intp, x), _write_within)
)
"""The same, but for the lanes that would pass the array's end."""
