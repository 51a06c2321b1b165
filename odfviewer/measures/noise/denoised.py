"""Telling from its voxels that a scan was denoised, and bounding the noise that it had. See docs/method.md.

Denoising removes the residuals of a smooth fit, but keeps the noise that looks like anatomy. So the residuals
understate the noise that can pass for a crossing. All here works on a sample of patches from a few slices.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from odfviewer.core.gradients import GradientTable
from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere
from odfviewer.measures.noise.evidence import symmetry_test
from odfviewer.measures.noise.shell_fits import QUIETEST, ShellFit, testable_shells

FEWEST_VOXELS = 500  # from which to tell

# The figures in the comments are from simulated brains, Fiber Cup and a human scan.
_MOST_ALIKE = 1.4  # neighbours' residuals: 1.0 to 1.25 before denoising, 1.55 and more after MP-PCA
_LEAST_EVEN = 0.62  # the residuals' spectrum: 0.84 and more before denoising, 0.55 and less after Patch2Self
_LEAST_EVEN_IF_BENT = 0.8  # with few directions Patch2Self gives up to 0.75, but then it also bends fibres' signals
_MOST_BENT = 2.0  # the residuals of the most anisotropic voxels over the median voxel's: about 1 before denoising
_MOST_MEDIAN_F = 0.9  # about 0.8 where the residuals show all the noise
_LEAST_HIDDEN = 1.5  # times the residuals: a scan whose fibres are as round as its residuals allow hides no noise
_RESAMPLED = 0.3  # the mean cosine of residuals that were interpolated from the same voxels
_BAD_VOLUME = 2.0  # times the median volume's residual

_ROUND_MARGIN = 1.15
_FLOOR_MARGIN = 1.45  # the floor shows the quietest part of the brain, and the middle is often noisier
_SHRINKAGE = (3.0, 9.0)  # how many times denoising shrinks the residuals, at least and at most


class NoiseSurvey(NamedTuple):
    """What a sample of voxels says of a scan's noise. The levels are σ, in the scan's own unit."""

    is_denoised: bool | None  # None if there are too few voxels to tell
    residual_sigma: float  # the median voxel's
    bound: float | None  # a safe σ if the scan was denoised; None if no bound can be trusted


def survey_noise(signals: np.ndarray, places: np.ndarray, gradients: GradientTable) -> NoiseSurvey:
    """Survey the finite `signals` (M, V) of tissue at `places` (M, 3): patches in planes across the last axis.

    `gradients` must have a shell that can be tested.
    """
    least_even = _LEAST_EVEN_IF_BENT if _bends_fibers(signals, gradients) else _LEAST_EVEN
    kept = _without_bad_volumes(signals, gradients)
    if len(kept) < len(gradients) and testable_shells(fewer := gradients.take(kept)):
        signals, gradients = signals[:, kept], fewer
    signals, shells = signals.astype(np.float64), testable_shells(gradients)
    by_shell = [signals[:, shell.volumes] @ _residual_basis(shell) for shell in shells]
    residuals = np.hstack(by_shell)
    sigmas = np.sqrt(np.mean(residuals**2, axis=1))
    noisy = sigmas > QUIETEST * np.abs(signals).mean(axis=1)
    residual = float(np.median(sigmas)) if len(sigmas) else math.nan
    if np.count_nonzero(noisy) < FEWEST_VOXELS:
        return NoiseSurvey(None, residual, None)
    round_bound = _bound_from_round_fibers(signals, shells)
    is_patterned = (
        _likeness_of_neighbours(residuals[noisy], places[noisy]) > _MOST_ALIKE
        or _evenness(max(by_shell, key=lambda one: one.shape[1])[noisy]) < least_even
    )
    # Motion, smoothing and a noise-free simulation leave patterns too, but hide no noise.
    is_denoised = (
        is_patterned and round_bound > _LEAST_HIDDEN * residual and _median_f(signals, gradients) > _MOST_MEDIAN_F
    )
    return NoiseSurvey(bool(is_denoised), residual, _safe_bound(signals, gradients, residual, round_bound))


def _residual_basis(shell: ShellFit) -> np.ndarray:
    """Orthonormal columns (N, N − C) for what the shell's fit leaves."""
    return np.linalg.qr(shell.span, mode="complete")[0][:, shell.span.shape[1] :]


def _without_bad_volumes(signals: np.ndarray, gradients: GradientTable) -> np.ndarray:
    """The volumes that remain when the worst-fitting is dropped in turn. One bad volume would pass for a pattern."""
    kept = np.ones(len(gradients), bool)
    for shell in testable_shells(gradients):
        values = signals[:, shell.volumes].astype(np.float64)
        products, inside = values.T @ values, np.arange(len(shell.volumes))
        for _ in range(len(inside) // 4):
            span = np.linalg.qr(shell.span[inside, :15])[0]  # order 4, which one bad volume cannot bend much
            leaves = np.eye(len(inside)) - span @ span.T
            squares = np.diag(leaves @ products[np.ix_(inside, inside)] @ leaves) / np.maximum(np.diag(leaves), 1e-9)
            if squares.max() <= _BAD_VOLUME**2 * np.median(squares):
                break
            kept[shell.volumes[inside[squares.argmax()]]] = False
            inside = np.delete(inside, squares.argmax())
    return np.flatnonzero(kept)


def _bends_fibers(signals: np.ndarray, gradients: GradientTable) -> bool:
    """Whether the most anisotropic tenth of the voxels fit far worse than the others."""
    if len(signals) < FEWEST_VOXELS:
        return False
    shell = max(testable_shells(gradients), key=lambda fit: fit.degrees_of_freedom)
    values = signals[:, shell.volumes]
    sizes, misfits = (np.linalg.norm(values @ terms, axis=1) for terms in (shell.span[:, 1:6], _residual_basis(shell)))
    return bool(np.median(misfits[sizes >= np.quantile(sizes, 0.9)]) > _MOST_BENT * np.median(misfits))


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)


def _likeness_of_neighbours(residuals: np.ndarray, places: np.ndarray) -> float:
    """The variance of the cosine between nearby voxels' `residuals` (M, D), over that of independent noise.

    A patch denoiser leaves each neighbourhood a few patterns of its own. Those that the whole scan shares, such as
    drift, are removed first, and the voxels are taken far enough apart not to be interpolated from the same ones.
    """
    units = _unit_rows(residuals)
    powers, patterns = np.linalg.eigh(units.T @ units)
    count = len(powers) - max(2, len(powers) // 8)
    units = _unit_rows(units @ patterns[:, :count] / np.sqrt(np.maximum(powers[:count], 1e-12)))
    places = np.column_stack(
        [places[:, :2] - places[:, :2].min(axis=0), np.unique(places[:, 2], return_inverse=True)[1]]
    )
    lags = range(2, 6)
    rows = np.full(places.max(axis=0) + (lags.stop, lags.stop, 1), -1)
    rows[tuple(places.T)] = np.arange(len(places))
    for lag in lags:
        others = [rows[tuple((places + step).T)] for step in ((lag, 0, 0), (0, lag, 0))]
        cosines = np.concatenate([np.sum(units[other >= 0] * units[other[other >= 0]], axis=1) for other in others])
        if len(cosines) >= FEWEST_VOXELS and abs(cosines.mean()) < _RESAMPLED:
            return float(cosines.var() * count)
    return 1.0


def _evenness(residuals: np.ndarray) -> float:
    """The lower quartile over the upper of the spectrum of `residuals` (M, D), over that of independent noise.

    A denoiser that learns one model for the whole scan, as Patch2Self does, empties much of that spectrum.
    """
    units = _unit_rows(residuals)
    low, high = np.quantile(np.linalg.eigvalsh(units.T @ units), [0.25, 0.75])
    spread = 0.81 * math.sqrt(units.shape[1] / len(units))  # the quartiles of the Marchenko-Pastur law
    return float(low / high * (1 + spread) / (1 - spread))


def _median_f(signals: np.ndarray, gradients: GradientTable) -> float:
    test = symmetry_test(gradients)
    assert test is not None
    return float(np.median(test.f_ratios(signals[:: 1 + len(signals) // 4000])))


def _bound_from_round_fibers(signals: np.ndarray, shells: tuple[ShellFit, ...]) -> float:
    """An upper bound on σ from how round the roundest of the strongly anisotropic voxels are about their axis.

    Every denoiser keeps the terms of order 2 in white matter, noise and all. Noise alone makes a single fibre's two
    lesser eigenvalues differ by a Rayleigh-distributed amount, and true flattening can only raise its lower quantiles.
    """
    order_two = [np.linalg.norm(signals[:, shell.volumes] @ shell.span[:, 1:6], axis=1) for shell in shells]
    best = int(np.argmax([np.quantile(sizes, 0.95) for sizes in order_two]))
    shell, sizes = shells[best], order_two[best]
    strong = signals[sizes >= min(0.6 * np.quantile(sizes, 0.99), np.sort(sizes)[-100])][:, shell.volumes]
    terms = strong @ np.linalg.pinv(sh_matrix(shell.order, shell.directions))[1:6].T
    probes = icosphere(42).half
    to_matrix = sh_matrix(2, probes)[:, 1:].T @ np.linalg.pinv(np.einsum("ni,nj->nij", probes, probes).reshape(-1, 9)).T
    eigenvalues = np.linalg.eigvalsh((terms @ to_matrix).reshape(-1, 3, 3))
    # The coefficient of x² − y² about the fibre, in a basis that is orthonormal over the shell's N directions.
    flatness = (eigenvalues[:, 2] - eigenvalues[:, 1]) * math.sqrt(len(shell.volumes) / 15)
    return float(np.quantile(flatness, 0.25) / math.sqrt(-2 * math.log(0.75)))


def _safe_bound(signals: np.ndarray, gradients: GradientTable, residual: float, round_bound: float) -> float | None:
    """The bound from round fibres where it is tight. Where true flattening swamps it, the noise floor must serve."""
    least, most = (times * residual for times in _SHRINKAGE)
    if round_bound <= most:
        return max(_ROUND_MARGIN * round_bound, least)
    # In a magnitude image, even water with no signal left has a mean of σ √(π/2).
    floor = np.percentile(signals[:, gradients.shells[-1].volumes].mean(axis=1), 1) / math.sqrt(math.pi / 2)
    if floor < 1.1 * residual:  # it was removed, by complex denoising or a correction of the Rician bias
        return None
    return min(_ROUND_MARGIN * round_bound, _FLOOR_MARGIN * float(floor))
