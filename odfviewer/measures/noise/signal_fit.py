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
    shells = tuple(
        ShellSignal(
            fit.b, fit.order, numbers[fit.volumes], signal[fit.volumes], fit.fitted(signal), _outliers(fit, signal)
        )
        for fit in fits
    )
    noise = float(voxel_noise(source, index, signal[None]).sigma[0])
    return SignalFit(shells, noise, float(signal[gradients.is_b0].mean()) if gradients.is_b0.any() else math.nan)


def _outliers(fit: ShellFit, signal: np.ndarray) -> np.ndarray:
    """Each residual is judged by the noise of the others, since an outlier would hide in its own."""
    from scipy.special import stdtrit

    measured, left = signal[fit.volumes], fit.degrees_of_freedom - 1
    residuals = measured - fit.fitted(signal)
    own = residuals**2 / np.maximum(1 - fit.leverage, 1e-9)
    variance = np.maximum((np.sum(residuals**2) - own) / left, QUIETEST**2 * np.mean(measured**2))
    return own > stdtrit(left, _FALSE_ALARMS / (2 * len(measured))) ** 2 * variance
