"""The six components of a stored diffusion tensor."""

from __future__ import annotations

import numpy as np

from odfviewer.io.settings import InputSettings

TENSOR_ORDERS = InputSettings.table()["tensor_order"].choices


def as_matrices(components: np.ndarray, order: str) -> np.ndarray:
    """Tensors (M, 3, 3) float64 from `components` (M, 6) in one of `TENSOR_ORDERS`; 0 where not finite."""
    names = TENSOR_ORDERS[order].split()
    places = [[names.index("".join(sorted(row + column))) for column in "xyz"] for row in "xyz"]
    finite = np.isfinite(components).all(axis=1, keepdims=True)
    return np.where(finite, components, 0).astype(np.float64)[:, places]


def positive_shares(components: np.ndarray) -> dict[str, float]:
    """For each order, the share of `components` (M, 6) that are positive definite in it, as real tensors are."""
    return {
        order: np.count_nonzero(np.linalg.eigvalsh(as_matrices(components, order))[:, 0] > 0) / max(len(components), 1)
        for order in TENSOR_ORDERS
    }
