"""The signal of a single fibre, which CSD deconvolves. Responses are m = 0 SH coefficients, as in MRtrix3's files."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.messages import phrase
from odfviewer.core.sh import degrees, sh_matrix

_RATES = np.geomspace(0.02, 30, 400)  # b times the difference of a fibre's eigenvalues
_CHOSEN = 300  # voxels, at most
_CANDIDATES = 4  # times as many
_CROSSING_FROM = 0.2  # flatness of the quadratic form: 0 for one fibre, 0.2 for two at 48°, 1 at 90°


def zonal_coefficients(profile: Callable[[np.ndarray], np.ndarray], order: int) -> np.ndarray:
    """The response (order / 2 + 1,) of a signal given as a function of the cosine to the fibre."""
    cosines, weights = np.polynomial.legendre.leggauss(48)
    meridian = np.column_stack([np.sqrt(1 - cosines**2), 0 * cosines, cosines])
    return 2 * np.pi * (profile(cosines) * weights) @ sh_matrix(order, meridian)[:, degrees(order)[1] == 0]


def fiber_eigenvalues(response: np.ndarray, b: float) -> np.ndarray:
    """The eigenvalues (3,) in mm²/s of a tensor whose signal at `b` has the contrast of `response`.

    One shell shows only the difference of the eigenvalues. The small ones set a scale, and are white matter's.
    """
    return np.array([_rate(response[1] / response[0]) / b, 0, 0]) + 0.3e-3


def _rate(contrast: float) -> float:
    """The rate for which exp(-rate cos²) has this ratio of its l = 2 to its l = 0 coefficient."""
    shapes = zonal_coefficients(lambda cosines: np.exp(-np.outer(_RATES, cosines**2)), 2)
    return float(np.interp(-contrast, -shapes[:, 1] / shapes[:, 0], _RATES))


def estimate_response(signals: np.ndarray, directions: np.ndarray, order: int) -> tuple[np.ndarray, str]:
    """The response of the voxels in `signals` (M, N) that are most like one fibre, and a sentence that says so.

    Voxels are ranked, never thresholded, so tissue of any anisotropy will do. Contrast is taken in raw signal units,
    which keeps out the background: its noise has a high FA but little contrast.
    """
    signals = signals[np.isfinite(signals).all(axis=1) & (signals > 0).any(axis=1)].astype(np.float64)
    if not len(signals):
        raise InputError(
            "No voxel has a signal from which to estimate CSD's response.",
            phrase("Check the mask, or give {--response}."),
        )
    # The signal as a quadratic form. One fibre lowers it along one axis; a crossing lowers it along two.
    outer = (directions[:, :, None] * directions[:, None, :]).reshape(-1, 9)
    forms = (signals @ np.linalg.pinv(outer, rcond=1e-8).T).reshape(-1, 3, 3)
    count = min(_CHOSEN, max(len(signals) // 20, min(len(signals), 10)))
    spread = np.square(forms).sum(axis=(1, 2)) - np.trace(forms, axis1=1, axis2=2) ** 2 / 3
    candidates = np.argsort(-spread, kind="stable")[: _CANDIDATES * count]
    levels, axes = np.linalg.eigh(forms[candidates])
    best = np.argsort((levels[:, 2] - levels[:, 1]) - (levels[:, 1] - levels[:, 0]), kind="stable")[:count]
    low, middle, high = levels[best].mean(axis=0)
    if not high - low > 1e-4 * high:
        raise InputError(
            "The signal is the same in every direction, so CSD's response cannot be estimated.",
            phrase("Give {--response}, or choose another {--method}."),
        )
    if high - middle < _CROSSING_FROM * (high - low):
        profile = fit_profile(axes[best, :, 0] @ directions.T, signals[candidates[best]])
        note = f"The response is estimated from the {count} voxels that are most like a single fibre."
        return zonal_coefficients(profile, order), note

    # The form's mean does not depend on how fibres lie, and its highest value, at right angles to both, is one fibre's.
    mean = (low + middle + high) / 3
    rate = _rate(-2 / np.sqrt(5) * (high / mean - 1))
    shape = zonal_coefficients(lambda cosine: np.exp(-rate * cosine**2), order)
    note = "No voxel is like a single fibre, so the response is estimated from crossings. Give one if you can."
    return shape * (mean * np.sqrt(4 * np.pi) / shape[0]), note


def fit_profile(cosines: np.ndarray, signals: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Fit floor + height exp(-rate cos²): a tensor's signal above a noise floor.

    Three numbers keep the high orders smooth, where a free fit to a weak or noisy scan gives them random signs.
    """
    squares, values = np.square(cosines).ravel(), signals.ravel()
    bins = np.minimum(squares * 200, 199).astype(np.intp)
    sizes = np.bincount(bins)
    used = sizes > 0
    squares, values = (np.bincount(bins, each)[used] / sizes[used] for each in (squares, values))
    weights = sizes[used] / sizes.sum()

    shapes = np.exp(-np.outer(_RATES, squares))
    centred = shapes - (shapes @ weights)[:, None]
    heights = (centred * values) @ weights / np.maximum(np.square(centred) @ weights, 1e-30)
    floors = np.maximum(values @ weights - heights * (shapes @ weights), 0)
    heights = np.where(floors > 0, heights, (shapes * values) @ weights / (np.square(shapes) @ weights))
    best = np.argmin(np.square(floors[:, None] + heights[:, None] * shapes - values) @ weights)
    return lambda cosine: floors[best] + heights[best] * np.exp(-_RATES[best] * cosine**2)
