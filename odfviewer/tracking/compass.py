"""The directions in which a streamline can step, and the tables that the tracker looks them up in."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from odfviewer.core.basis import Basis, ShBasis
from odfviewer.core.sphere import icosphere

_FOR_CLIMBING, _FOR_DRAWING = 10242, 2562  # directions about 2° and 4° apart
_LANES = 16


class Compass(NamedTuple):
    """N world directions; n + N/2 is the opposite of n. Those that may follow n are `choices[n, :counts[n]]`."""

    directions: np.ndarray  # (N, 3) float64
    terms: np.ndarray  # (N/2, W) float32; a row's product with an ODF's padded coefficients is its amplitude
    choices: np.ndarray  # (N, K) uint16
    counts: np.ndarray  # (N,) int64


def padded_size(basis: Basis) -> int:
    """The number of coefficients, rounded up to what the processor multiplies at once."""
    return -(-basis.size // _LANES) * _LANES


def even_matrix(basis: Basis, directions: np.ndarray) -> np.ndarray:
    """(C, N) float32, dense: from coefficients to the mean amplitude along `directions` (N, 3) and their opposites."""
    if isinstance(basis, ShBasis):
        return basis.matrix(directions)
    return (basis.matrix(directions) + basis.matrix(-directions)).toarray() / np.float32(2)


@lru_cache(maxsize=4)
def compass_for(basis: Basis, cone: float | None) -> Compass:
    """A compass whose choices are all directions within `cone` degrees, or for None, each direction's neighbours."""
    sphere = icosphere(_FOR_CLIMBING if cone is None else _FOR_DRAWING)
    size = len(sphere.vertices)
    if cone is None:
        owners, others = sphere.faces.ravel(), np.roll(sphere.faces, 1, axis=1).ravel()
        order = np.argsort(owners, kind="stable")
        owners, others = owners[order], others[order]
    else:
        single = sphere.vertices.astype(np.float32)
        owners, others = np.nonzero(single @ single.T >= np.cos(np.radians(cone)))
    counts = np.bincount(owners, minlength=size).astype(np.int64)
    choices = np.zeros((size, counts.max()), np.uint16)
    choices[owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]] = others
    terms = np.zeros((size // 2, padded_size(basis)), np.float32)
    terms[:, : basis.size] = even_matrix(basis, sphere.half).T
    return Compass(np.array(sphere.vertices), terms, choices, counts)
