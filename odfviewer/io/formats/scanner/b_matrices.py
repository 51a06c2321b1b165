"""Gradients that a file gives as b-matrices."""

from __future__ import annotations

import numpy as np


def from_b_matrices(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The traces (V,) of `matrices` (V, 3, 3), and their main axes (V, 3) in the same frame; zero for a zero matrix."""
    traces = np.trace(matrices, axis1=1, axis2=2)
    return traces, np.linalg.eigh(matrices)[1][:, :, -1] * (traces > 0)[:, None]
