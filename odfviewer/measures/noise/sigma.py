"""The noise level σ of a scan's voxels. The test of a crossing, the bootstrap and the Signal panel all use it."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from odfviewer.core.gradients import GradientTable
from odfviewer.core.parallel import kernel
from odfviewer.core.signal import Signal
from odfviewer.measures.noise.shell_fits import QUIETEST, ShellFit, shell_fits, testable_shells


class VoxelNoise(NamedTuple):
    """The noise of M voxels, in the scan's own unit. Each array is (M,) float64, and NaN where it cannot be told."""

    sigma: np.ndarray  # the larger of the next two
    residual_sigma: np.ndarray  # what the residuals of the shells' fits show
    known_sigma: np.ndarray | None = None  # given by the user, or a bound for a denoised scan


def voxel_noise(signal: Signal, voxels: np.ndarray, signals: np.ndarray) -> VoxelNoise:
    """The noise at `voxels` (M, 3) of a scan, whose `signals` (M, V) the caller has read."""
    noise = residual_noise(signal.gradients, signals)
    if signal.noise.source == "residuals":
        return noise
    known = np.full(len(voxels), np.nan) if signal.noise.source == "unknown" else signal.noise.at(voxels)
    return VoxelNoise(np.maximum(noise.sigma, known), noise.sigma, known)


def residual_noise(gradients: GradientTable, signals: np.ndarray) -> VoxelNoise:
    """The noise that the residuals of `signals` (M, V) show, pooled over the shells. The same bits in any batch."""
    shells = pooled_shells(gradients)
    squares = np.zeros((2, len(signals)))
    signals = np.require(signals, np.float32, ["C", "W", "A", "E"])
    for shell in shells:
        _add_squares(signals, shell.volumes, np.ascontiguousarray(shell.span.T), squares)
    (total, fitted), left = squares, sum(shell.degrees_of_freedom for shell in shells)
    with np.errstate(invalid="ignore", divide="ignore"):
        least = QUIETEST**2 * total / sum(len(shell.volumes) for shell in shells)
        sigma = np.sqrt(np.maximum((total - fitted) / left, least))
    return VoxelNoise(sigma, sigma)


@lru_cache(maxsize=16)
def pooled_shells(gradients: GradientTable) -> tuple[ShellFit, ...]:
    """The shells whose residuals give σ. Small ones, whose fits leave signal behind, are the last resort."""
    fits = tuple(fit for fit in shell_fits(gradients) if fit.order)
    return testable_shells(gradients) or tuple(fit for fit in fits if fit.order >= 4) or fits


@kernel(fastmath={"reassoc", "contract"})
def _add_squares(signals: np.ndarray, volumes: np.ndarray, terms: np.ndarray, squares: np.ndarray) -> None:
    """Add to `squares` (2, M) the sum of squares of `volumes` (N,), and that of their fit by the `terms` (C, N)."""
    values = np.empty(len(volumes))
    for voxel in range(len(signals)):
        total = fitted = 0.0
        for k in range(len(volumes)):
            values[k] = signals[voxel, volumes[k]]
            total += values[k] ** 2
        for term in range(len(terms)):
            size = 0.0
            for k in range(len(volumes)):
                size += terms[term, k] * values[k]
            fitted += size**2
        squares[0, voxel] += total
        squares[1, voxel] += fitted
