"""A numba type that holds one float64 for each of `LANES` voxels, in vector registers.

numba cannot keep a short inner loop's sums in registers, and a matrix as small as CSD's leaves BLAS idle most of the
time. With this type a kernel is written for one voxel and runs for eight. LLVM splits the vector to suit the processor.
Arrays of lanes are C-contiguous float64 of shape (N, LANES); nothing is bounds-checked. Import this module
only through `fallback.compiled_or_plain`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
FUSE = ("contract",)

# numba's stubs keep the typing context in an intrinsic's signature, though callers do not pass it.
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def broadcast(builder: Any, number: Any, vector: Any) -> Any:
    """The LLVM value of the type `vector` that has `number` in every place."""
    first = builder.insert_element(vector(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)([0] * vector.count))


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [builder.mul(row, row.type(LANES))]), _VECTOR.as_pointer())


@intrinsic
def load(_typing: Any, array: Any, row: Any) -> Any:
    """array[row]"""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, arguments), align=8, typ=_VECTOR)

    return _lanes(array, row), build


@intrinsic
def store(_typing: Any, array: Any, row: Any, value: Any) -> Any:
    """array[row] = value"""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row_pointer(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, row, value), build


@intrinsic
def spread(_typing: Any, number: Any) -> Any:
    """`number` in every lane."""

    return _lanes(types.float64), lambda _context, builder, _signature, arguments: broadcast(
        builder, arguments[0], _VECTOR
    )


@intrinsic
def times(_typing: Any, a: Any, b: Any) -> Any:
    """a b"""
    return _lanes(a, b), lambda _context, builder, _signature, arguments: builder.fmul(*arguments)


@intrinsic
def add_product(_typing: Any, total: Any, a: Any, b: Any) -> Any:
    """total + a b"""

    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.fadd(arguments[0], builder.fmul(*arguments[1:], flags=FUSE), flags=FUSE)

    return _lanes(total, a, b), build


@intrinsic
def subtract_product(_typing: Any, total: Any, a: Any, b: Any) -> Any:
    """total - a b"""

    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.fsub(arguments[0], builder.fmul(*arguments[1:], flags=FUSE), flags=FUSE)

    return _lanes(total, a, b), build


@intrinsic
def inverse_root(_typing: Any, a: Any) -> Any:
    """1 / √a"""

    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64")
        return builder.fdiv(_VECTOR([1.0] * LANES), builder.call(root, arguments))

    return _lanes(a), build


@intrinsic
def bits_below(_typing: Any, a: Any, b: Any) -> Any:
    """An integer whose bit n is set if a < b in lane n."""

    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered("<", *arguments), ir.IntType(LANES)), ir.IntType(64))

    return types.int64(a, b), build


@intrinsic
def lowest_bit(_typing: Any, bits: Any) -> Any:
    """The first lane whose bit is set."""
    return types.int64(types.int64), lambda _context, builder, _signature, arguments: builder.cttz(
        arguments[0], ir.IntType(1)(0)
    )
