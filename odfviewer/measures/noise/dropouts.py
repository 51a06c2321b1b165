"""How far the mean signal of each slice of each volume is from what the other volumes predict."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from odfviewer.core.gradients import GradientTable
from odfviewer.core.sh import sh_matrix
from odfviewer.measures.noise.shell_fits import shell_fits

_LEAST_CHANGE = 0.15  # in the logarithm
_SPREADS = 6.0  # robust standard deviations
_FEWEST_VOXELS, _LEAST_AREA = 30, 0.1  # of tissue in a slice: a number, and a share of the largest slice's
_FEWEST_IN_SHELL = 6
_FEWEST_OFF_SHELLS = 24
_BRIGHT_LEEWAY = 2.0  # a slice of parallel fibres has a sharp ridge of signal, which the fit rounds off
_MOST_ANISOTROPY = 1.5  # in the logarithm, from a fibre's mean signal to that along it
_RIDGE = 1e-3


class SliceChanges(NamedTuple):
    changes: np.ndarray  # (V, slices) the mean over its prediction, less 1; NaN if not judged
    scores: np.ndarray  # (V, slices) the change over its limit, without its sign


def slice_changes(sums: np.ndarray, counts: np.ndarray, gradients: GradientTable, sound: np.ndarray) -> SliceChanges:
    """Judge the `sums` (V, slices) over `counts` (slices,) voxels. Only `sound` (V,) volumes enter a prediction."""
    changes, scores = np.full((2, *sums.shape), np.nan)
    slices = np.flatnonzero(counts >= max(_FEWEST_VOXELS, _LEAST_AREA * counts.max()))
    for volumes, design in _groups(gradients, sound) if len(slices) else ():
        values = sums[np.ix_(volumes, slices)].T
        logs = np.log(np.maximum(values, np.maximum(1e-3 * values.max(axis=1, keepdims=True), 1e-30)))
        if design.shape[1] == 1 and not gradients.is_b0[volumes[0]]:
            # With too few directions for a fit, what all slices share may be parallel fibres, as in a spinal cord.
            shared = np.median(logs - np.median(logs, axis=1, keepdims=True), axis=0)
            logs = logs - np.clip(shared, -_MOST_ANISOTROPY, _MOST_ANISOTROPY)
        if len(volumes) == 2:  # of two b0s, the darker is the suspect
            residuals, limits = logs - logs.max(axis=1, keepdims=True), np.array(4 * _LEAST_CHANGE)
        else:
            residuals, limits = _robust_residuals(logs, design)
        changes[np.ix_(volumes, slices)] = np.expm1(residuals).T
        scores[np.ix_(volumes, slices)] = (np.maximum(-residuals, residuals / _BRIGHT_LEEWAY) / limits).T
    changes[np.ix_(~sound, slices)], scores[np.ix_(~sound, slices)] = -1, 1 / _LEAST_CHANGE
    return SliceChanges(changes, scores)


def _groups(gradients: GradientTable, sound: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Volumes (N,) that predict one another, with the design (N, C) of their log signal, whose first column is 1."""
    if len(b0s := np.flatnonzero(gradients.is_b0 & sound)) > 1:
        yield b0s, np.ones((len(b0s), 1))
    rest = sound & ~gradients.is_b0
    for shell in shell_fits(gradients):
        if len(volumes := shell.volumes[sound[shell.volumes]]) >= _FEWEST_IN_SHELL:
            rest[volumes] = False
            order = 4 if len(volumes) >= 45 else 2 if len(volumes) >= 12 else 0
            yield volumes, np.sqrt(4 * np.pi) * sh_matrix(order, gradients.directions[volumes])
    if len(volumes := np.flatnonzero(rest)) >= _FEWEST_OFF_SHELLS:
        b = gradients.bvals[volumes, None] / gradients.bvals[volumes].max()
        tensor = np.sqrt(4 * np.pi) * sh_matrix(2, gradients.directions[volumes])
        yield volumes, np.hstack([b**0, np.sqrt(b), b**2, b * tensor])


def _robust_residuals(logs: np.ndarray, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The residuals (slices, N) of `logs` from a fit that leaves the outliers out, and the limit of each."""
    count, terms = design.shape
    logs = residuals = logs - np.median(logs, axis=1, keepdims=True)
    stretch = np.ones_like(logs)
    for _ in range(5 if terms > 1 else 0):
        spread = 1.4826 * np.median(np.abs(residuals) / stretch, axis=1, keepdims=True)
        kept = np.abs(residuals) <= np.maximum(3.5 * spread * stretch, _LEAST_CHANGE / 2)
        inverse = np.linalg.inv((design.T * kept[:, None]) @ design + _RIDGE * np.eye(terms))
        residuals = logs - (inverse @ ((logs * kept) @ design)[..., None])[..., 0] @ design.T
        leverage = np.sum(design @ inverse * design, axis=2)
        stretch = np.sqrt(np.where(kept, np.maximum(1 - leverage, 1e-3), 1 + leverage))
    spread = 1.4826 * np.median(np.abs(residuals) / stretch, axis=1, keepdims=True)
    spread = np.maximum(spread, np.median(spread)) * (1 + 4 / (count - terms))  # few residuals tell it poorly
    return residuals, np.maximum(_SPREADS * spread * stretch, _LEAST_CHANGE * np.maximum(stretch, 1))
