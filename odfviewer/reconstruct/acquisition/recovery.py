"""Estimating the signal along directions that were not acquired (Sun 2014, chapters 4 and 5).

docs/reconstruction.md lists the choices made where the thesis leaves one open.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere
from odfviewer.reconstruct.acquisition.schemes import distinct

RECOVERED_WEIGHT = 1 / 3
SPARSE_ORDER = 6
MISFIT = 0.05  # of the signal's norm
_STEPS = 100


@dataclass(frozen=True, eq=False)
class SignalRecovery:
    """An estimate of the signal along more directions than were acquired.

    `recover` takes signals (M, N) to (M, R) along `directions` (R, 3), the acquired ones first.
    """

    directions: np.ndarray
    weights: np.ndarray  # (R,), for the fit that follows
    recover: Callable[[np.ndarray], np.ndarray]


def delaunay(acquired: np.ndarray) -> SignalRecovery:
    """Nearest-neighbour interpolation between two 1-D Fourier transforms along the sequence of directions."""
    directions = _with_added(acquired)
    count = len(acquired)
    before, after = _sequence(acquired), _sequence(directions)
    # The nearest vertex of the Delaunay triangulation is the nearest direction, so no mesh is needed.
    nearest = np.argmax(np.abs(directions[after] @ acquired[before].T).round(6), axis=1)
    added = np.argsort(after)[count:]

    def recover(signals: np.ndarray) -> np.ndarray:
        density = np.abs(np.fft.ifft(signals[:, before]).real)
        return np.hstack([signals, np.abs(np.fft.fft(density[:, nearest])[:, added])])

    return SignalRecovery(directions, np.where(np.arange(len(directions)) < count, 1, RECOVERED_WEIGHT), recover)


def compressed_sensing(acquired: np.ndarray, order: int = SPARSE_ORDER) -> SignalRecovery:
    """The sparsest SH of that order that fit the signal, read along the acquired and the added directions."""
    directions = _with_added(acquired)
    sensing = sh_matrix(order, acquired)
    resampling = sh_matrix(order, directions).T
    return SignalRecovery(
        directions, np.ones(len(directions)), lambda signals: sparsest_fit(sensing, signals) @ resampling
    )


def sparsest_fit(sensing: np.ndarray, signals: np.ndarray) -> np.ndarray:
    """For each signal s (M, N), the c (M, C) of least ‖c‖₁ with ‖sensing c − s‖₂ ≤ MISFIT ‖s‖₂, by ADMM.

    Where the order cannot come that close, the bound is on the part of s that it can express, and is half as wide.
    """
    left, singular, right = np.linalg.svd(sensing, full_matrices=False)
    left, singular, right = (each[..., singular > 1e-6 * singular[0]] for each in (left, singular, right.T))
    signals = signals.astype(np.float64)
    norms = np.maximum(np.linalg.norm(signals, axis=1), 1e-30)
    # Voxels lie along the last axis, and the misfit is taken within the range of `sensing`, scaled to a gain near 1.
    gain = float(np.sqrt(np.mean(singular**2)))
    reduced = (singular / gain)[:, None] * right.T
    target = left.T @ (signals / norms[:, None]).T
    radius = np.sqrt(np.maximum(MISFIT**2 - (1 - np.square(target).sum(axis=0)), MISFIT**2 / 4))
    stacked = np.vstack([np.eye(sensing.shape[1]), reduced])
    projector = stacked @ np.linalg.pinv(stacked)

    count, shrink, relax = sensing.shape[1], 0.03, 1.7
    state = np.vstack([reduced.T @ target, target])
    allowed = np.empty_like(state)
    for _ in range(_STEPS):
        np.subtract(state[:count], np.clip(state[:count], -shrink, shrink), out=allowed[:count])
        misfit = state[count:] - target
        misfit *= radius / np.maximum(np.sqrt(np.einsum("nm,nm->m", misfit, misfit)), radius)
        np.add(target, misfit, out=allowed[count:])
        state += relax * (projector @ (2 * allowed - state) - allowed)
    return (allowed[:count] * (norms / gain)).T


def _with_added(acquired: np.ndarray) -> np.ndarray:
    """`acquired`, then those of the 21 icosahedral directions that are not among them."""
    directions = np.vstack([acquired, icosphere(42).half])
    kept = distinct(directions)
    return np.vstack([acquired, directions[kept[kept >= len(acquired)]]])


def _sequence(directions: np.ndarray) -> np.ndarray:
    """The order from the z axis down to the equator, and at one height, towards the y axis."""
    x, y, z = directions.round(5).T
    return np.lexsort((x * y, np.abs(y), -np.abs(z)))


RECOVERIES = {"delaunay": delaunay, "cs": compressed_sensing}
