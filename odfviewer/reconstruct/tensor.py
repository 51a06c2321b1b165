"""The diffusion tensor: a quick fit of its eigenvalues, and its ODF."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from odfviewer.core.gradients import SHELL_GAP, GradientTable
from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere

_THINNEST = 0.02  # smallest eigenvalue over largest; the ODF of a thinner tensor falls between the samples
_CHUNK = 1024
NOISE_MEAN = 2.4  # standard deviations: the mean of pure noise is 1.9 of them, and seldom more than this
_FEWEST_DARK = 6  # volumes, to tell the noise floor
_ABOVE_FLOOR = 1.5  # a volume whose signal is this many times the floor has half its weight
_PLATEAU = 20  # a signal this many times what the fit expects has stopped falling, however steady it is
_REFITS = 3
# How far MD must rise without the floor. Up to the first value the usual fit stands, and from the second the new one.
_NOISY_RISE = (1.1, 1.15)  # where the darkest volumes look like a floor
_STEADY_RISE = (
    1.3,
    1.4,
)  # where they may also be a mixture of tissues, whose decay bends too
_DARK_BELOW = 0.4  # of the higher shells' mean: a quick sign that some volume may be noise
_LEAST_DECAY = 3.0  # b times the trace: a signal that falls to no less than 1 / e has not sunk into a floor


def determines_tensor(gradients: GradientTable) -> bool:
    """Whether there are six independent directions and two b-values, a b0 counting as one."""
    levels = len(gradients.shells) + gradients.is_b0.any()
    spread = len(gradients.shells) == 1 and np.ptp(gradients.bvals) > gradients.shells[0].b / 2
    return bool((levels > 1 or spread) and np.linalg.matrix_rank(_design(gradients), tol=1e-4) == 7)


def eigenvalue_fit(gradients: GradientTable, mend_floor: bool = True) -> Callable[[np.ndarray], np.ndarray]:
    """A function from signals (M, V) to eigenvalues (M, 3) float32, largest first, in mm²/s.

    It is DIPY's weighted least squares, solved for many voxels at once. Voxels that have no tensor get zeros.
    With `mend_floor`, volumes that have sunk into the noise floor lose their weight where they pull that fit down.
    """
    possible, fit_entries = determines_tensor(gradients), _entry_fit(gradients, mend_floor)

    def fit(signals: np.ndarray) -> np.ndarray:
        eigenvalues = np.zeros((len(signals), 3), np.float32)
        usable = np.flatnonzero(np.isfinite(signals).all(axis=1) & (signals > 0).any(axis=1) & possible)
        for start in range(0, len(usable), _CHUNK):
            chunk = usable[start : start + _CHUNK]
            eigenvalues[chunk] = np.maximum(_eigenvalues(*fit_entries(signals[chunk]).T), 0) / gradients.bvals.max()
        return eigenvalues

    return fit


def principal_axes(gradients: GradientTable, signals: np.ndarray) -> np.ndarray:
    """The unit axis (M, 3) of each tensor's largest eigenvalue, in the gradients' frame, for `signals` (M, V)."""
    return np.linalg.eigh(tensor_fit(gradients)(signals))[1][:, :, 2]


def tensor_fit(gradients: GradientTable) -> Callable[[np.ndarray], np.ndarray]:
    """A function from signals (M, V) to `eigenvalue_fit`'s tensors (M, 3, 3), in mm²/s and the gradients' frame."""
    fit_entries = _entry_fit(gradients)
    return lambda signals: fit_entries(signals)[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]] / max(gradients.bvals.max(), 1)


def _entry_fit(gradients: GradientTable, mend_floor: bool = True) -> Callable[[np.ndarray], np.ndarray]:
    """A function from signals (M, V) to the tensors' entries (M, 6), in the order and unit of `_design`."""
    design = _design(gradients)
    smoother = design @ np.linalg.pinv(design)
    products = (design[:, :, None] * design[:, None, :]).reshape(-1, 49)
    lowest = gradients.shells[0].b if gradients.shells else 0
    higher = gradients.bvals > 1.25 * min(lowest, gradients.bvals[~gradients.is_b0].min(initial=np.inf) + SHELL_GAP)

    def solve(logs: np.ndarray, weights: np.ndarray) -> np.ndarray:
        normal = (weights @ products).reshape(-1, 7, 7)
        normal[:, range(7), range(7)] *= 1 + 1e-12  # never singular, whatever the weights
        return np.linalg.solve(normal, ((weights * logs) @ design)[..., None])[..., 0]

    def fit(signals: np.ndarray) -> np.ndarray:
        signals = positive_signals(signals)
        logs = np.log(signals)
        entries = solve(logs, np.exp(np.clip(2 * logs @ smoother, -30, 30)))
        if mend_floor and np.count_nonzero(higher) >= _FEWEST_DARK:
            # The usual weights come from an unweighted fit, which the floor flattens. This start avoids it.
            clear = solve(logs, np.maximum(signals, 1e-6) ** 2 * np.where(higher, 1e-4, 1))
            rise, above = _rise(clear, entries), signals[:, higher]
            is_dark = above.min(axis=1) < _DARK_BELOW * above.mean(axis=1)
            doubted = rise > np.where(is_dark, _NOISY_RISE[0], _STEADY_RISE[0])
            entries[doubted] = without_floor(signals[doubted], logs[doubted], entries[doubted], clear[doubted])
        return entries[:, :6]

    def without_floor(signals: np.ndarray, logs: np.ndarray, usual: np.ndarray, clear: np.ndarray) -> np.ndarray:
        for _ in range(_REFITS):
            model = np.exp(np.clip(clear @ design.T, -15, 15))
            dark, most, expected = _darkest(signals[:, higher], model[:, higher])
            ratios = np.square(_ABOVE_FLOOR * np.minimum(dark, most)[:, None] / model) * higher
            clear = solve(logs, np.square(model) / (1 + np.minimum(ratios * ratios * ratios, 1e6)))
        rise = _rise(clear, usual)
        is_floor = (dark < most) | (dark > _PLATEAU * expected)
        share = np.where(is_floor, np.interp(rise, _NOISY_RISE, (0, 1)), np.interp(rise, _STEADY_RISE, (0, 1)))
        return usual + (share * (clear[:, :3].sum(axis=1) > _LEAST_DECAY))[:, None] * (clear - usual)

    return fit


def _rise(entries: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """The MD (M,) of one fit's `entries` (M, 7) over that of the `usual` one."""
    return entries[:, :3].sum(axis=1) / np.maximum(usual[:, :3].sum(axis=1), 1e-9)


def _darkest(signals: np.ndarray, model: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of the `signals` (M, V) darkest in the `model`: their mean (M,), the most that noise gives, and the model's."""
    count = max(_FEWEST_DARK, signals.shape[1] // 4)
    darkest = np.argpartition(model, count - 1, axis=1)[:, :count]
    dark, expected = (np.take_along_axis(values, darkest, axis=1) for values in (signals, model))
    return dark.mean(axis=1), NOISE_MEAN * (dark - expected).std(axis=1), expected.mean(axis=1)


def positive_signals(signals: np.ndarray) -> np.ndarray:
    """`signals` (M, V) over each voxel's largest, as float64. Values with no logarithm become the voxel's smallest."""
    signals = signals.astype(np.float64)
    if (unfit := signals <= 0).any():
        signals = np.maximum(signals, np.where(unfit, np.inf, signals).min(axis=1, keepdims=True))
    return signals / signals.max(axis=1, keepdims=True)


def tensor_odf(tensors: np.ndarray, order: int) -> np.ndarray:
    """The solid-angle ODFs of `tensors` (M, 3, 3) as SH (M, C) float32, in the tensors' frame, with integral 1.

    A tensor that is not finite or has no positive eigenvalue gives zeros.
    """
    outer, projection = _odf_samples(order)
    odfs = np.zeros((len(tensors), projection.shape[1]), np.float32)
    finite = np.flatnonzero(np.isfinite(tensors).all(axis=(1, 2)))
    for start in range(0, len(finite), _CHUNK):
        chunk = finite[start : start + _CHUNK]
        values, axes = np.linalg.eigh(tensors[chunk].astype(np.float64))
        real = values[:, 2] > 0
        values, axes = np.maximum(values[real] / values[real, 2:], _THINNEST), axes[real]
        inverses = (axes / values[:, None, :]) @ axes.transpose(0, 2, 1)
        squares = inverses.reshape(-1, 9) @ outer
        fitted = (1 / (squares * np.sqrt(squares))) @ projection
        odfs[chunk[real]] = fitted / (fitted[:, :1] * np.sqrt(4 * np.pi))
    return odfs


@cache
def _odf_samples(order: int) -> tuple[np.ndarray, np.ndarray]:
    """u uᵀ of the sample directions (9, N), and the matrix (N, C) from their amplitudes to SH."""
    directions = icosphere(642 if order <= 10 else 2562).half
    outer = (directions[:, :, None] * directions[:, None, :]).reshape(-1, 9)
    return outer.T, np.linalg.pinv(sh_matrix(order, directions)).T


def _design(gradients: GradientTable) -> np.ndarray:
    """The tensor fit's design matrix (V, 7): xx, yy, zz, xy, xz, yz in units of 1 / the largest b, then log S0."""
    x, y, z = gradients.directions.T
    b = gradients.bvals / max(gradients.bvals.max(), 1)
    return np.column_stack([*(-b * term for term in (x * x, y * y, z * z, 2 * x * y, 2 * x * z, 2 * y * z)), b**0])


def _eigenvalues(*entries: np.ndarray) -> np.ndarray:
    """Tensors' eigenvalues (M, 3), largest first, from the cubic's closed solution, which is quicker than LAPACK."""
    xx, yy, zz, xy, xz, yz = entries
    mean = (xx + yy + zz) / 3
    xx, yy, zz = xx - mean, yy - mean, zz - mean
    size = np.sqrt((xx * xx + yy * yy + zz * zz + 2 * (xy * xy + xz * xz + yz * yz)) / 6)
    determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    angle = np.arccos(np.clip(determinant / np.maximum(2 * size**3, 1e-300), -1, 1)) / 3
    return mean[:, None] + 2 * size[:, None] * np.cos(angle[:, None] + np.array([0, -2, 2]) * np.pi / 3)
