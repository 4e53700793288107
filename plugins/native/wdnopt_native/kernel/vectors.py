"""numba's types for a vector with one number a candidate, and for rows of such vectors."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox

from wdnopt_native.kernel.memory import Rows

_width = ContextVar[int]("width")
_ELEMENTS = {
    types.float64: ir.DoubleType(),
    types.float32: ir.FloatType(),
    types.boolean: ir.IntType(1),
}


class VectorType(types.Type):  # type: ignore[misc]
    """`Lanes` in double or single precision, or a `Mask`."""

    def __init__(self, element: Any, width: int) -> None:
        self.element, self.width = element, width
        super().__init__(f"Vector({element}, {width})")

    def of(self, element: Any) -> "VectorType":
        return VectorType(element, self.width)

    @property
    def llvm(self) -> Any:
        return ir.VectorType(_ELEMENTS[self.element], self.width)


class RowsType(types.CPointer):  # type: ignore[misc]
    pass


@contextmanager
def compiling_for(width: int) -> Iterator[None]:
    """Within it, a vector that is made from plain numbers has so many lanes."""
    token = _width.set(width)
    try:
        yield
    finally:
        _width.reset(token)


def doubles() -> VectorType:
    """The type of `Lanes` in the kernel that is being compiled."""
    return VectorType(types.float64, _width.get())


def _unbox_rows(kind: RowsType, rows: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(rows, "address")
    pointer = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    return NativeValue(unboxer.builder.bitcast(pointer, kind.dtype.llvm.as_pointer()))


register_model(VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm))
register_model(RowsType)(models.PointerModel)
typeof_impl.register(Rows)(lambda rows, _: RowsType(VectorType(from_dtype(rows.dtype), rows.width)))
unbox(RowsType)(_unbox_rows)
