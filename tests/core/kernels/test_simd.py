"""Traced vector code against NumPy."""

import numpy as np
import pytest

from odfviewer.core.kernels import lane_products
from odfviewer.core.kernels.simd import WIDTH, Cell, larger, loop, transposed, vector_kernel, when


@vector_kernel()
def _tour(square, table, indices, turned, pairs, largest):
    for number, row in enumerate(transposed([square.run(WIDTH * n) for n in range(WIDTH)])):
        turned[WIDTH * number] = row
    pairs[0] = table.gather(indices.run(0))
    most = Cell(0.0)
    for start in loop(0, WIDTH * WIDTH, WIDTH):
        with when((square.run(start) > 0.99).any()):
            most.value += square.run(start).fold(larger)
    largest[0] = most.value


def test_transposing_gathering_folding_and_branching():
    rng = np.random.default_rng(0)
    square, table = rng.random((WIDTH, WIDTH), np.float32), rng.integers(0, 2**16, 50, np.uint16)
    indices = rng.integers(0, 49, WIDTH, np.int32)
    turned, pairs, largest = np.zeros_like(square), np.zeros(WIDTH, np.uint32), np.zeros(1, np.float32)
    _tour(square, table, indices, turned, pairs, largest)
    tops = square.max(axis=1)
    assert np.array_equal(turned, square.T)
    assert np.array_equal([pairs & 0xFFFF, pairs >> 16], [table[indices], table[indices + 1]])
    assert 0 < np.count_nonzero(tops > 0.99) < WIDTH and largest[0] == pytest.approx(tops[tops > 0.99].sum())


def test_an_array_with_gaps_is_refused():
    odfs, results = np.zeros((40, 6), np.float32), np.zeros(32, np.float32)
    with pytest.raises(TypeError, match="contiguous"):
        lane_products.find_extremes(odfs[::2], lane_products.in_blocks(np.ones((6, 6))), results, results)


@pytest.mark.parametrize(("count", "size", "directions"), [(1, 1, 1), (16, 45, 321), (37, 400, 13)])
def test_extremes_are_those_of_the_matrix_product(count, size, directions):
    rng = np.random.default_rng(1)
    odfs, matrix = rng.normal(size=(count, size)).astype(np.float32), rng.normal(size=(size, directions))
    lows, highs = np.zeros((2, count + WIDTH), np.float32)
    lane_products.find_extremes(odfs, lane_products.in_blocks(matrix), lows, highs)
    assert lows[:count] == pytest.approx((odfs @ matrix).min(axis=1), abs=1e-4)
    assert highs[:count] == pytest.approx((odfs @ matrix).max(axis=1), abs=1e-4)
