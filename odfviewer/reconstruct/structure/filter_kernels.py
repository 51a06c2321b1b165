"""The two passes of `gaussian.filter_slabs`, compiled, with the sums of `ROW_STEP` voxels kept in vector registers.

numba alone would load and store each sum again for every few taps. Nothing is bounds-checked.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from odfviewer.core.kernels.lanes import FUSE, broadcast, intrinsic
from odfviewer.core.parallel import kernel
from odfviewer.reconstruct.structure.gaussian import ROW_STEP

_VECTOR = ir.VectorType(ir.FloatType(), ROW_STEP)


@intrinsic
def _weigh(_typing: Any, line: Any, taps: Any, weights: Any, sign: Any, first: Any, out: Any) -> Any:
    """out[i] = Σ weights[k] (line[taps[0, k] + i] + sign line[taps[1, k] + i]), for `ROW_STEP` i from `first`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        line, taps, weights, out = (
            context.make_array(signature.args[n])(context, builder, arguments[n]) for n in (0, 1, 2, 5)
        )

        def item(array: Any, index: Any) -> Any:
            return builder.load(builder.gep(array.data, [index]))

        def vector_at(array: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [index]), _VECTOR.as_pointer())

        def add_product(total: Any, number: Any, vector: Any) -> Any:
            return builder.fadd(
                total, builder.fmul(broadcast(builder, number, _VECTOR), vector, flags=FUSE), flags=FUSE
            )

        total = cgutils.alloca_once_value(builder, _VECTOR([0.0] * ROW_STEP))
        with cgutils.for_range(builder, weights.nitems) as loop:
            ahead, behind = (
                builder.load(vector_at(line, builder.add(item(taps, k), arguments[4])), align=4, typ=_VECTOR)
                for k in (loop.index, builder.add(loop.index, weights.nitems))
            )
            pair = add_product(ahead, arguments[3], behind)
            builder.store(add_product(builder.load(total), item(weights, loop.index), pair), total)
        builder.store(builder.load(total), vector_at(out, arguments[4]), align=4)
        return context.get_dummy_value()

    return types.none(line, taps, weights, types.float32, types.intp, out), build


@kernel(no_cfunc_wrapper=True)
def filter_columns(
    source: np.ndarray, columns: np.ndarray, taps: np.ndarray, weights: np.ndarray, sign: float, out: np.ndarray
) -> None:
    """See `gaussian.plain_columns`."""
    line, start, stop = np.empty(len(columns), np.float32), 0, len(columns)
    while start + 1 < stop and columns[start] == columns[start + 1]:
        start += 1
    while stop - 1 > start and columns[stop - 1] == columns[stop - 2]:
        stop -= 1
    shift = columns[start] - start
    for plane in range(source.shape[0]):
        for y in range(source.shape[1]):
            values = source[plane, y]
            for i in range(start):
                line[i] = values[columns[0]]
            for i in range(start, stop):  # unsigned, or the test for negative indices keeps it from being vectorised
                line[np.uintp(i)] = values[np.uintp(shift + i)]
            for i in range(stop, len(line)):
                line[np.uintp(i)] = values[columns[-1]]
            for first in range(0, out.shape[2], ROW_STEP):
                _weigh(line, taps, weights, sign, first, out[plane, y])


@kernel(no_cfunc_wrapper=True)
def filter_rows(
    source: np.ndarray, taps: np.ndarray, weights: np.ndarray, sign: float, out: np.ndarray, first_slot: int
) -> None:
    """See `gaussian.plain_rows`."""
    for plane in range(len(source)):
        rows, slot = source[plane], (first_slot + plane) % out.shape[1]
        for index in range(len(taps)):
            for first in range(0, out.shape[2], ROW_STEP):
                _weigh(rows, taps[index], weights, sign, first, out[index, slot])
