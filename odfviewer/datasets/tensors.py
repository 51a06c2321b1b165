"""The six components of a stored diffusion tensor."""

from __future__ import annotations

import dataclasses

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source, are_symmetric

TENSOR_ORDERS = InputSettings.table()["tensor_order"].choices


def as_matrices(components: np.ndarray, order: str) -> np.ndarray:
    """Tensors (M, 3, 3) float64 from `components` (M, 6) in one of `TENSOR_ORDERS`; 0 where not finite."""
    names = TENSOR_ORDERS[order].split()
    places = [[names.index("".join(sorted(row + column))) for column in "xyz"] for row in "xyz"]
    finite = np.isfinite(components).all(axis=1, keepdims=True)
    return np.where(finite, components, 0).astype(np.float64)[:, places]


def six_of_nine(source: Source, order: str) -> Source:
    """A `source` of whole 3 × 3 tensors, with only their six different components, in one of `TENSOR_ORDERS`."""
    source.check_unchanged()
    if not all(are_symmetric(plane.reshape(-1, 3, 3)) for plane in source.values):
        raise InputError("Its nine volumes are not symmetric 3 × 3 matrices.", "Give an image of diffusion tensors.")
    volumes = [3 * "xyz".index(row) + "xyz".index(column) for row, column in map(list, TENSOR_ORDERS[order].split())]
    stated = {**source.stated, "tensor_order": order}
    return dataclasses.replace(source, values=source.values[..., volumes], stated=stated, _memory={})


def positive_shares(components: np.ndarray) -> dict[str, float]:
    """For each order, the share of `components` (M, 6) that are positive definite in it, as real tensors are."""
    return {
        order: np.count_nonzero(np.linalg.eigvalsh(as_matrices(components, order))[:, 0] > 0) / max(len(components), 1)
        for order in TENSOR_ORDERS
    }
