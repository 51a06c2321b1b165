"""How steady a voxel's metrics are: a residual bootstrap of its signal. See docs/method.md."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.gradients import GradientTable
from odfviewer.core.messages import phrase
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.measures.admat.envelope import EMPTY, METRICS
from odfviewer.measures.admat.matrix import as_decimal
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.stages import join_chunks
from odfviewer.measures.noise.shell_fits import FEWEST_FOR_ORDER, ShellFit, shell_fits
from odfviewer.measures.noise.sigma import voxel_noise
from odfviewer.measures.noise.support import THE_NOISE_LEVEL
from odfviewer.measures.sampling import origins
from odfviewer.measures.settings import AnalysisSettings

SAMPLES = 200
LEVEL = 0.95

_TAILS = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)
_CHUNK = 256
_STEADY_PAIR = 0.8
_SAME_LOBE = 25.0  # degrees


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """One voxel's bootstrap intervals, each of which holds the share `LEVEL` of the samples, and the voxel's value."""

    samples: int  # how many gave an ODF
    intervals: dict[str, tuple[float, float]]  # the low and the high of each of the three metrics
    share_resolved: float
    share_same_pair: float  # of the samples whose two strongest peaks are the voxel's own two; NaN if it has no two
    band: np.ndarray  # (2, Na) the low and the high of the envelope, as distances from 0 to 1; NaN in an empty sector
    cones: np.ndarray  # (P,) the half-angle in degrees about each of the voxel's own peaks, strongest first
    recurrences: np.ndarray  # (P,) the share of samples that have that peak; only those count towards its cone

    @property
    def unstable_pair(self) -> str | None:
        """A sentence, if the samples often measure another pair of lobes than the voxel's own."""
        if not self.share_same_pair < _STEADY_PAIR:
            return None
        return f"The pair of lobes is not stable: {self.share_same_pair:.0%} of the resampled scans have the same two."


def why_no_bootstrap(field: OdfField) -> str | None:
    """What the bootstrap needs and `field` lacks, to follow the word "needs"; None if it has all. This is quick."""
    if field.signal is None or field.signal.reconstruct is None:
        return "ODFs that are reconstructed here, from a DWI"
    if not _resampled_shells(field.signal.gradients):
        return f"a shell of at least {FEWEST_FOR_ORDER[4]} directions"
    return THE_NOISE_LEVEL if field.signal.noise.source == "unknown" else None


def bootstrap_voxel(
    field: OdfField,
    voxel: Sequence[int],
    settings: AnalysisSettings,
    samples: int = SAMPLES,
    progress: Progress = no_progress,
) -> Bootstrap | None:
    """Resample, reconstruct and measure one `voxel` (I, J, K). The same every time; None where there is no ODF."""
    if lacking := why_no_bootstrap(field):
        raise InputError(f"The bootstrap needs {lacking}.", phrase("Leave out {--bootstrap}, or give such a scan."))
    assert field.signal is not None
    gradients, reconstruct = field.signal.gradients, field.signal.reconstruct
    assert reconstruct is not None
    own = Batch.of(field, [voxel], settings)
    if not own.valid[0]:
        return None
    index = field.check_voxels([voxel])
    signal = field.signal.read(index)[0]
    gain = _gains(field, index, signal[None])[0]
    peaks = own.peak_directions()[0, : own.found_peaks().counts[0]]

    def work(chunk: slice) -> tuple[np.ndarray, ...]:
        signals = resample(signal, gradients, chunk.stop - chunk.start, np.random.default_rng(chunk.start), gain)
        batch = Batch(reconstruct(signals), field.basis, settings)
        nearest = _angles_to(peaks, batch.peak_directions())
        pair = _angles_to(peaks[:2], batch.peak_directions()[:, :2]) < _SAME_LOBE
        found = np.transpose(batch.metrics()), _envelope_radii(batch), nearest, np.asarray(pair.all(axis=1))
        return tuple(rows[batch.valid] for rows in found)

    metrics, radii, angles, same_pair = join_chunks(work, samples, _CHUNK, progress)
    if not len(metrics):
        return None
    # The metrics are whole numbers of cells, so a limit is one of the samples, and not a blend of two.
    limits = np.quantile(metrics, _TAILS, axis=0, method="inverted_cdf").T
    # Samples add noise to the noise that the fit kept. Where lobes are noise, that can move them all to one side.
    measured = np.array(own.metrics())[:, 0]
    limits = np.column_stack([np.minimum(limits[:, 0], measured), np.maximum(limits[:, 1], measured)])
    return Bootstrap(
        samples=len(metrics),
        intervals={
            name: (as_decimal(low), as_decimal(high)) for name, (low, high) in zip(METRICS, limits, strict=True)
        },
        share_resolved=float(np.mean(metrics[:, METRICS.index("separability")] > 0)),
        share_same_pair=float(same_pair.mean()) if len(peaks) > 1 else np.nan,
        band=_quantiles(radii, _TAILS),
        cones=np.nan_to_num(_quantiles(angles, (LEVEL,))[0], nan=90),
        recurrences=np.mean(~np.isnan(angles), axis=0),
    )


def metric_spreads(
    field: OdfField, voxels: np.ndarray, settings: AnalysisSettings, samples: int, progress: Progress = no_progress
) -> np.ndarray:
    """The bootstrap's standard deviation (3, M) of each metric at `voxels` (M, 3), from `samples` of each voxel."""
    assert field.signal is not None and field.signal.reconstruct is not None
    gradients, reconstruct, signals = field.signal.gradients, field.signal.reconstruct, field.signal.read(voxels)
    gains = _gains(field, voxels, signals)

    def work(chunk: slice) -> np.ndarray:
        rows = range(chunk.start, chunk.stop)
        drawn = [resample(signals[row], gradients, samples, np.random.default_rng(row), gains[row]) for row in rows]
        found = np.array(Batch(reconstruct(np.concatenate(drawn)), field.basis, settings).metrics(), np.float64)
        return np.ma.masked_invalid(found.reshape(3, len(rows), samples)).std(axis=2, ddof=1).filled(0).T

    return join_chunks(work, len(voxels), max(1, _CHUNK // samples), progress).T


def _gains(field: OdfField, voxels: np.ndarray, signals: np.ndarray) -> list[float]:
    """For each voxel, the factor that brings residuals which are smaller than the scan's noise up to it."""
    assert field.signal is not None
    noise = voxel_noise(field.signal, voxels, signals)
    pairs = zip(noise.sigma, noise.residual_sigma, strict=True)
    return [float(sigma / residual) if sigma > residual > 0 else 1.0 for sigma, residual in pairs]


def resample(
    signal: np.ndarray, gradients: GradientTable, count: int, rng: np.random.Generator, gain: float = 1
) -> np.ndarray:
    """`count` new versions (count, V) float32 of one voxel's `signal` (V,): each shell's fit, plus its residuals.

    A fit to the b0s or to a small shell would lose the signal's shape, so those keep their measured values, and draw
    their noise from the residuals of the other shells. `gain` enlarges residuals that are smaller than the noise.
    """
    signal = np.asarray(signal, np.float64)
    shells = [shell for shell in _resampled_shells(gradients) if np.isfinite(signal[shell.volumes]).all()]
    residuals = [gain * _scaled_residuals(shell, signal) for shell in shells]
    signals = signal + rng.choice(np.concatenate(residuals or [np.full(1, np.nan)]), (count, len(signal)))
    for shell, own in zip(shells, residuals, strict=True):
        signals[:, shell.volumes] = shell.fitted(signal) + rng.choice(own, (count, len(shell.volumes)))
    return signals.astype(np.float32)


def _resampled_shells(gradients: GradientTable) -> list[ShellFit]:
    return [shell for shell in shell_fits(gradients) if shell.order >= 4]


def _scaled_residuals(shell: ShellFit, signal: np.ndarray) -> np.ndarray:
    """A shell's centred residuals (N,), enlarged by 1 / √(1 − leverage) since a fit follows some of the noise."""
    free = shell.leverage < 1 - 1e-6
    residuals = (signal[shell.volumes] - shell.fitted(signal))[free] / np.sqrt(1 - shell.leverage[free])
    return residuals - residuals.mean()


def _envelope_radii(batch: Batch) -> np.ndarray:
    heights, low, high = batch.envelope()
    origin = origins(low, high, batch.settings.normalize)[:, None]
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(heights == EMPTY, np.nan, (heights - origin) / (high[:, None] - origin))


def _angles_to(own: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Degrees (M, P) from each of the `own` peaks (P, 3) to the nearest of each sample's `found` peaks (M, Q, 3).

    A found peak stands only for the own peak that is nearest to it, so the angle is NaN where a peak has vanished.
    """
    cosines = np.abs(found @ own.T)
    nearest = np.where(cosines == cosines.max(axis=2, keepdims=True, initial=0), cosines, 0).max(axis=1)
    return np.where(nearest > 0, np.degrees(np.arccos(np.minimum(nearest, 1))), np.nan)


def _quantiles(values: np.ndarray, shares: tuple[float, ...]) -> np.ndarray:
    """The quantiles (len(shares), K) of each column of `values` (M, K), ignoring NaN; NaN if it has no number."""
    quantiles = np.full((len(shares), values.shape[1]), np.nan)
    for column, numbers in enumerate(values.T):
        if len(numbers := numbers[~np.isnan(numbers)]):
            quantiles[:, column] = np.quantile(numbers, shares)
    return quantiles
