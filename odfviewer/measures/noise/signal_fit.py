"""One voxel's measured signal beside its fit, shell by shell, with the noise level and the outliers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from odfviewer.core.field import OdfField
from odfviewer.measures.noise.shell_fits import FEWEST_FOR_ORDER, QUIETEST, ShellFit, shell_fits
from odfviewer.measures.noise.sigma import voxel_noise

_FALSE_ALARMS = 0.01  # the chance that noise alone gives a shell an outlier
_MOST_OUTLIERS = 0.2  # of a shell


@dataclass(frozen=True, eq=False)
class ShellSignal:
    """The N measurements of one shell, in the scan's own unit."""

    b: float
    order: int  # of the fitted SH
    volumes: np.ndarray  # (N,) counted from 0 in the file
    measured: np.ndarray  # (N,)
    fitted: np.ndarray  # (N,)
    outliers: np.ndarray  # (N,) bool


@dataclass(frozen=True, eq=False)
class SignalFit:
    shells: tuple[ShellSignal, ...]
    noise: float  # σ; NaN if it cannot be told
    b0: float  # the mean of the b0s; NaN with none


def why_no_signal_fit(field: OdfField) -> str | None:
    """What the fit needs and `field` lacks, to follow the word "needs"; None if it has all."""
    if field.signal is None:
        return "the DWI that the ODFs came from"
    if not any(shell.order for shell in shell_fits(field.signal.gradients)):
        return f"a shell of at least {FEWEST_FOR_ORDER[2]} directions"
    return None


def fit_signal(field: OdfField, voxel: Sequence[int]) -> SignalFit | None:
    """The fit at `voxel` (I, J, K). None off the mask, and where no shell with finite values can be fitted."""
    index, source = field.check_voxels([voxel]), field.signal
    if source is None or not field.mask[tuple(index[0])]:
        return None
    signal, gradients = source.read(index)[0].astype(np.float64), source.gradients
    fits = [fit for fit in shell_fits(gradients) if fit.order and np.isfinite(signal[fit.volumes]).all()]
    if not fits:
        return None
    numbers = np.arange(len(signal)) if source.volumes is None else source.volumes
    noise = voxel_noise(source, index, signal[None])
    known = 0.0 if noise.known_sigma is None else float(np.nan_to_num(noise.known_sigma[0]))
    shells = tuple(
        ShellSignal(
            fit.b,
            fit.order,
            numbers[fit.volumes],
            signal[fit.volumes],
            fit.fitted(signal),
            _outliers(fit, signal, known),
        )
        for fit in fits
    )
    b0 = float(signal[gradients.is_b0].mean()) if gradients.is_b0.any() else math.nan
    return SignalFit(shells, float(noise.sigma[0]), b0)


def _outliers(fit: ShellFit, signal: np.ndarray, known_sigma: float) -> np.ndarray:
    """Which measurements (N,) are outliers. The noise is never taken to be under `known_sigma`.

    Several would hide one another in a plain fit and its spread. So the worst are set aside one by one, and the last
    that stands out from those still left makes outliers of all before it (Rosner 1983).
    """
    from scipy.special import stdtrit

    measured = signal[fit.volumes]
    count, least = len(measured), max(known_sigma**2, QUIETEST**2 * np.mean(measured**2), 1e-300)
    to_residuals = np.eye(count) - fit.span @ fit.span.T
    aside: list[int] = []
    found = 0
    for step in range(max(1, min(int(_MOST_OUTLIERS * count), fit.degrees_of_freedom // 3))):
        residuals, left = to_residuals @ measured, fit.degrees_of_freedom - step - 1
        own = residuals**2 / np.maximum(np.diag(to_residuals), 1e-9)
        worst = int(own.argmax())
        variance = max((np.sum(residuals**2) - own[worst]) / left, least)
        aside.append(worst)
        if own[worst] > stdtrit(left, _FALSE_ALARMS / (2 * count)) ** 2 * variance:
            found = len(aside)
        column = to_residuals[worst]
        to_residuals = to_residuals - np.outer(column, column) / max(column[worst], 1e-9)  # the fit without it
    # One that was set aside only because outliers pulled the fit away from it is cleared by the fit without them.
    kept = ~np.isin(np.arange(count), aside[:found])
    inverse = np.linalg.pinv(fit.span[kept])
    residuals, left = measured - fit.span @ (inverse @ measured[kept]), fit.degrees_of_freedom - found
    variance = max(np.sum(residuals[kept] ** 2) / left, least) * (1 + np.sum((fit.span @ inverse) ** 2, axis=1))
    return ~kept & (residuals**2 > stdtrit(left, _FALSE_ALARMS / (2 * count)) ** 2 * variance)
