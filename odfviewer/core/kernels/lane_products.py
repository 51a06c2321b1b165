"""Amplitudes of `WIDTH` ODFs at once, one in each lane of a vector.

A matrix product by BLAS writes every amplitude to memory, and needs the ODFs copied together first. Here each is used
while it is still in a register or in the first cache.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from odfviewer.core.kernels.simd import WIDTH, Cell, Memory, Value, larger, loop, smaller, vector_kernel, wide

MOST_COEFFICIENTS = 400
_BLOCK = 6  # directions at a time: enough to keep the multipliers busy, and few enough for any processor's registers


def in_blocks(matrix: np.ndarray) -> np.ndarray:
    """A basis matrix (C, N) as `amplitudes` takes it. The last direction is repeated to fill the last block."""
    filled = np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % _BLOCK)), mode="edge")
    return np.ascontiguousarray(filled.reshape(len(matrix), -1, _BLOCK).swapaxes(0, 1), np.float32)


def amplitudes(coefficients: Memory, row_of: Callable[[Value], Value], blocks: Memory) -> Iterator[tuple[Value, Value]]:
    """In a vector kernel, each direction's number and amplitudes. A lane has the ODF `coefficients[row_of(lane)]`."""
    size, odfs = coefficients.shape[1], Memory.scratch(MOST_COEFFICIENTS * WIDTH, float)
    for lane in loop(0, WIDTH):
        odf = coefficients.after(row_of(lane), size)
        for number in loop(0, size):
            odfs[number * WIDTH + lane] = odf[number]
    for block in loop(0, blocks.shape[0]):
        weights, sums = blocks.after(block, size * _BLOCK), [Cell(wide(0.0)) for _ in range(_BLOCK)]
        for number in loop(0, size):
            values, own = odfs.after(number, WIDTH).run(0), weights.after(number, _BLOCK)
            for direction, total in enumerate(sums):
                total.value += values * own[direction]
        for direction, total in enumerate(sums):
            yield block * _BLOCK + direction, total.value


@vector_kernel()
def find_extremes(coefficients: Memory, blocks: Memory, lows: Memory, highs: Memory) -> None:
    """The smallest and largest amplitude of each ODF (M, C). The results need room for M rounded up to `WIDTH`."""
    last = coefficients.shape[0] - 1
    for first in loop(0, last + 1, WIDTH):
        low, high = Cell(wide(3e38)), Cell(wide(-3e38))
        for _, values in amplitudes(coefficients, lambda lane: smaller(first + lane, last), blocks):  # noqa: B023
            low.value, high.value = smaller(values, low.value), larger(values, high.value)
        lows[first], highs[first] = low.value, high.value
