"""Arrays for compiled loops that start on a cache line, so that no vector is loaded from two of them."""

from __future__ import annotations

import math

import numpy as np

_LINE = 64  # bytes


def aligned_zeros(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """As `np.zeros`, with the first element at the start of a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    spare = np.zeros(size + _LINE, np.uint8)
    start = -spare.ctypes.data % _LINE
    return spare[start : start + size].view(dtype).reshape(shape)
