"""The two passes of `gaussian.filter_slabs`, compiled, with the sums of `ROW_STEP` voxels kept in vector registers.

numba alone would load and store each sum again for every few taps. Nothing is bounds-checked.
"""

from __future__ import annotations

import numpy as np

from odfviewer.core.kernels.simd import WIDTH, Cell, Memory, Value, loop, vector_kernel, wide
from odfviewer.core.parallel import kernel
from odfviewer.reconstruct.structure.gaussian import ROW_STEP


def _weigh(line: Memory, taps: Memory, weights: Memory, sign: Value, out: Memory, length: Value) -> None:
    """out[i] = Σ weights[k] (line[taps[0, k] + i] + sign line[taps[1, k] + i]), for i below `length`."""
    pairs = weights.shape[0]
    for first in loop(0, length, ROW_STEP):
        sums = {offset: Cell(wide(0.0)) for offset in range(0, ROW_STEP, WIDTH)}
        for k in loop(0, pairs):
            ahead, behind, weight = line.after(taps[k] + first), line.after(taps[pairs + k] + first), weights[k]
            for offset, total in sums.items():
                total.value += weight * (ahead.run(offset) + sign * behind.run(offset))
        for offset, total in sums.items():
            out.after(first)[offset] = total.value


@vector_kernel()
def _filter_line(line: Memory, taps: Memory, weights: Memory, sign: Value, out: Memory) -> None:
    _weigh(line, taps, weights, sign, out, out.shape[0])


@kernel(no_cfunc_wrapper=True)
def filter_columns(
    source: np.ndarray, columns: np.ndarray, taps: np.ndarray, weights: np.ndarray, sign: float, out: np.ndarray
) -> None:
    """Filter along the last axis, as `gaussian.plain_columns` does."""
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
            _filter_line(line, taps, weights, sign, out[plane, y])


@vector_kernel()
def filter_rows(source: Memory, taps: Memory, weights: Memory, sign: Value, out: Memory, first_slot: Value) -> None:
    """Filter along the middle axis, as `gaussian.plain_rows` does."""
    _, slots, length = out.shape
    for plane in loop(0, source.shape[0]):
        rows, number = source.after(plane, source.shape[1] * source.shape[2]), first_slot + plane
        slot = number - number // slots * slots
        for index in loop(0, taps.shape[0]):
            own_taps = taps.after(index, 2 * weights.shape[0])
            _weigh(rows, own_taps, weights, sign, out.after(index * slots + slot, length), length)
