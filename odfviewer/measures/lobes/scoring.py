"""Scores of found peaks against the true fibres. They are our own definitions, like those of Daducci et al. 2014."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

TOLERANCE = 20.0  # degrees between a true fibre and the peak that may stand for it


class Score(NamedTuple):
    label: str
    help: str
    unit: str = ""


SCORES = {
    "success": Score("Success", "1 if each true fibre has its own peak within 20°, and there is no other peak."),
    "missed": Score("Missed fibres", "The number of true fibres that are left without a peak."),
    "spurious": Score("Spurious peaks", "The number of peaks that are left without a true fibre."),
    "fiber_error": Score("Fibre error", "The mean, over the true fibres, of the angle to the nearest peak.", "°"),
}


def score_peaks(true: np.ndarray, found: np.ndarray) -> dict[str, np.ndarray]:
    """Each of `SCORES` (M,) float32, for `true` fibres (M, F, 3) and `found` peaks (M, P, 3) in one frame.

    The vectors have any length and sign, and zero or NaN stands for none. They are paired one to one, closest first.
    `fiber_error` is in degrees, and NaN where there is no fibre or no peak.
    """
    (true, is_fiber), (found, is_peak) = _axes(true), _axes(found)
    angles = np.degrees(np.arccos(np.minimum(np.abs(true @ found.transpose(0, 2, 1)), 1)))
    angles[~(is_fiber[:, :, None] & is_peak[:, None])] = np.inf
    fibers, peaks = is_fiber.sum(axis=1), is_peak.sum(axis=1)
    total = np.where(is_fiber, angles.min(axis=2), 0).sum(axis=1)
    error = np.where((fibers > 0) & (peaks > 0), total / np.maximum(fibers, 1), np.nan)

    voxels, pairs = np.arange(len(angles)), np.zeros(len(angles), np.intp)
    _, rows, columns = angles.shape
    for _ in range(min(rows, columns)):
        fiber, peak = np.divmod(angles.reshape(-1, rows * columns).argmin(axis=1), columns)
        pairs += angles[voxels, fiber, peak] <= TOLERANCE
        angles[voxels, fiber] = angles[voxels, :, peak] = np.inf
    values = (fibers == pairs) & (peaks == pairs), fibers - pairs, peaks - pairs, error
    return {name: value.astype(np.float32) for name, value in zip(SCORES, values, strict=True)}


def _axes(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors (M, N, 3) float64 with N ≥ 1, and which of them (M, N) are there."""
    vectors = np.asarray(vectors, np.float64) if vectors.shape[1] else np.zeros((len(vectors), 1, 3))
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    is_there = np.isfinite(lengths) & (lengths > 0)
    return np.divide(vectors, lengths, out=np.zeros_like(vectors), where=is_there), is_there[..., 0]
