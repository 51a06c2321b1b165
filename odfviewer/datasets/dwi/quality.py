"""The quality of a diffusion scan: its shells, its noise, and its bad volumes and slices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from odfviewer.core.gradients import GradientTable
from odfviewer.core.messages import mention, phrase
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.core.signal import Signal
from odfviewer.core.space.frames import voxel_sizes
from odfviewer.datasets.dataset import Dataset, RawScan
from odfviewer.io.files.errors import Doubt
from odfviewer.io.source import Source
from odfviewer.io.volume_lists import format_volumes, parse_volumes
from odfviewer.measures.noise.bad_volumes import Findings, VolumeDigest, judge_volumes
from odfviewer.measures.noise.motion import MotionProbes
from odfviewer.measures.noise.scheme_quality import ShellQuality, neighbour_correlation, shell_qualities
from odfviewer.measures.noise.sigma import voxel_noise
from odfviewer.reconstruct.masking import automatic_mask

_MOST_REASONS = 6  # in one doubt


@dataclass(frozen=True, eq=False)
class ScanQuality:
    """The check of a scan. Volumes count from 0 in the file, and the arrays have a row for each of its V volumes.

    Every volume is judged, even if it is excluded. The shells, σ, SNR and correlation are of those that take part.
    """

    shells: tuple[ShellQuality, ...]  # by rising b, without the b0s
    b0_count: int
    sigma: float | None  # the tissue's median, in the scan's unit, without the bad volumes; None if unknown
    sigma_source: str  # as `NoiseLevel.source`
    snr: float | None  # the tissue's median b0 over σ
    denoised: bool
    neighbor_correlation: float | None  # of each weighted volume with the nearest in q-space (Yeh et al. 2019)
    bvals: np.ndarray  # (V,) in s/mm²; NaN for a volume that the table does not describe, such as a trace image
    slice_axis: int  # of the file's grid
    scores: np.ndarray  # (V, slices) from 0; above 1 is a bad slice; NaN if not judged, as with too little tissue
    changes: np.ndarray  # (V, slices) a slice's mean signal over its prediction, less 1; NaN if not judged
    motion: np.ndarray  # (V,) RMS displacement in voxels; NaN if not judged
    bad_slices: tuple[tuple[int, int], ...]  # volume and slice
    bad_volumes: dict[int, str]  # in rising order, each with its reason, such as "slice 12 is 60% too dark"
    partial_slices: tuple[int, ...]  # outer slices that many volumes lack; they make no volume bad
    excluded: tuple[int, ...]  # the volumes that take no part, whether listed or left out on opening
    source: Source  # with the file's `affine` and `shape`

    def volume(self, index: int) -> np.ndarray:
        """One raw volume, (X, Y, Z) float32 on the file's grid. It may hold NaN."""
        return self.source.volume(index)

    @property
    def bad_in_use(self) -> tuple[int, ...]:
        """The bad volumes that still take part."""
        return tuple(volume for volume in self.bad_volumes if volume not in self.excluded)


class VolumeSurvey(NamedTuple):
    """What one pass over a file found, with a row for each volume of its whole table."""

    findings: Findings
    voxels: np.ndarray  # (P, 3) a sample of the tissue
    signals: np.ndarray  # (P, V)


_qualities: WeakKeyDictionary[RawScan, ScanQuality] = WeakKeyDictionary()


def quality_of(dataset: Dataset, progress: Progress = no_progress) -> ScanQuality | None:
    """Check the dataset's DWI, or its attached one; None if it has neither.

    The first call reads the whole file. That work is kept with the source, so other settings do not repeat it.
    """
    if (raw := dataset.raw) is None:
        return None
    if raw not in _qualities:
        _qualities[raw] = _quality(raw, survey_volumes(raw.source, raw.gradients, raw.volumes, progress))
    return _qualities[raw]


def quality_remarks(dataset: Dataset, progress: Progress = no_progress) -> list[str]:
    """A doubt that names the bad volumes in use, with the fix, and a note of slices that many volumes lack."""
    if (quality := quality_of(dataset, progress)) is None:
        return []
    sentences: list[str] = []
    if quality.partial_slices:
        slices = format_volumes(quality.partial_slices)
        sentences.append(f"Many volumes lack part of the outer slices {slices}, so values there are less sure.")
    if bad := quality.bad_in_use:
        reasons = [f"{volume} ({quality.bad_volumes[volume]})" for volume in bad[:_MOST_REASONS]]
        reasons += [format_volumes(bad[_MOST_REASONS:])] * (len(bad) > _MOST_REASONS)
        fix = mention("exclude_volumes", format_volumes([*bad, *parse_volumes(dataset.used.exclude_volumes)]))
        cause, them = ("One volume is bad", "it") if len(bad) == 1 else (f"{len(bad)} volumes are bad", "them")
        sentences.append(Doubt(phrase("{}: {}. To leave {} out, give {}.", cause, ", ".join(reasons), them, fix)))
    return sentences


def name_volumes(volumes: Sequence[int]) -> str:
    """Words such as "volume 17" or "volumes 17,44-49"."""
    return f"volume{'s' * (len(volumes) > 1)} {format_volumes(volumes)}"


def survey_volumes(source: Source, gradients: GradientTable, volumes: np.ndarray, progress: Progress) -> VolumeSurvey:
    """Judge the file's `volumes`, one in memory at a time. The user's mask and exclusions have no say."""

    @np.errstate(all="ignore")
    def survey() -> VolumeSurvey:
        mask, sizes = (
            _tissue(source, volumes[np.argsort(gradients.bvals, kind="stable")], gradients),
            voxel_sizes(source.affine),
        )
        probes = MotionProbes(mask, sizes)
        digest = _digest(source, volumes, mask, probes, progress)
        findings = judge_volumes(digest, gradients, probes, _usual_slice_axis(source.shape, sizes))
        return VolumeSurvey(findings, probes.voxels, digest.probed[:, 0].T.copy())

    key = volumes.tobytes(), gradients.bvals.tobytes(), gradients.directions.tobytes(), gradients.b0_threshold
    return source.remember("volume survey", key, survey)


def _tissue(source: Source, by_rising_b: np.ndarray, gradients: GradientTable) -> np.ndarray:
    """A mask (X, Y, Z) from the brightest of a few b0s, so that a dropout in one cuts no hole in it."""
    brightest = np.zeros(source.shape, np.float32, order="F")
    for done, volume in enumerate(by_rising_b):
        if done >= (min(gradients.is_b0.sum(), 3) or 3) and brightest.any():
            break
        values = source.volume(volume)
        np.maximum(brightest, values, out=brightest, where=np.isfinite(values))
    mask = automatic_mask(brightest)
    return mask if mask.any() else ~mask


def _digest(
    source: Source, volumes: np.ndarray, mask: np.ndarray, probes: MotionProbes, progress: Progress
) -> VolumeDigest:
    weights = np.asfortranarray(mask, np.float32)
    counts = _slice_sums(weights)
    sums = [np.empty((len(volumes), size)) for size in mask.shape]
    lost, probed = np.zeros(len(volumes)), np.empty((len(volumes), 5, len(probes.voxels)), np.float32)
    for row, volume in enumerate(volumes):
        progress(row / len(volumes))
        values = np.asfortranarray(source.volume(volume))
        totals = _slice_sums(values * weights)
        if not np.isfinite(totals[2]).all():
            is_lost = ~(np.abs(values) < 1e30)
            lost[row], values = np.count_nonzero(is_lost & mask) / counts[2].sum(), np.where(is_lost, 0, values)
            totals = _slice_sums(values * weights)
        for axis in range(3):
            sums[axis][row] = totals[axis]
        probed[row] = probes.read(values)
    return VolumeDigest(sums, counts, lost, probed)


def _slice_sums(values: np.ndarray) -> list[np.ndarray]:
    flat = values.sum(axis=2).astype(np.float64)
    return [flat.sum(axis=1), flat.sum(axis=0), values.sum(axis=(0, 1)).astype(np.float64)]


def _usual_slice_axis(shape: tuple[int, int, int], sizes: np.ndarray) -> int:
    """The axis with the thickest voxels; else the one across a square matrix; else the third."""
    if sizes.max() > 1.05 * np.median(sizes):
        return int(sizes.argmax())
    return next((axis for axis in (2, 1, 0) if shape[axis - 1] == shape[axis - 2]), 2)


def _quality(raw: RawScan, survey: VolumeSurvey) -> ScanQuality:
    found, count = survey.findings, raw.source.volume_count

    def by_volume(rows: np.ndarray) -> np.ndarray:
        whole = np.full((count, *rows.shape[1:]), np.nan)
        whole[raw.volumes] = rows
        return whole

    used = np.flatnonzero(np.isin(raw.volumes, raw.used))
    gradients, scores = raw.gradients.take(used), by_volume(found.scores)
    sigma, snr = _noise(raw, survey, np.setdiff1d(used, list(found.bad_volumes)).astype(np.intp))
    return ScanQuality(
        shells=shell_qualities(gradients),
        b0_count=int(gradients.is_b0.sum()),
        sigma=sigma,
        sigma_source=raw.noise.source,
        snr=snr,
        denoised=raw.noise.is_denoised,
        neighbor_correlation=neighbour_correlation(survey.signals[:, used], gradients),
        bvals=by_volume(raw.gradients.bvals),
        slice_axis=found.slice_axis,
        scores=scores,
        changes=by_volume(found.changes),
        motion=by_volume(found.motion),
        bad_slices=tuple((volume, index) for volume, index in np.argwhere(scores > 1).tolist()),
        bad_volumes={int(raw.volumes[row]): reason for row, reason in found.bad_volumes.items()},
        partial_slices=found.partial_slices,
        excluded=tuple(np.setdiff1d(raw.volumes, raw.used).tolist()),
        source=raw.source,
    )


def _noise(raw: RawScan, survey: VolumeSurvey, rows: np.ndarray) -> tuple[float | None, float | None]:
    """The median σ and SNR of the survey's voxels, from the volumes in `rows`."""
    gradients, signals = raw.gradients.take(rows), survey.signals[:, rows]
    signal = Signal(gradients, lambda voxels: raw.source.read(voxels, raw.volumes[rows]), None, noise=raw.noise)
    sigmas = voxel_noise(signal, survey.voxels, signals).sigma
    if raw.noise.source in ("map", "value"):  # even where no shell is large enough to have residuals
        sigmas = np.fmax(sigmas, raw.noise.at(survey.voxels))
    if not (known := np.isfinite(sigmas) & (sigmas > 0)).any():
        return None, None
    sigma, b0s = float(np.median(sigmas[known])), signals[known][:, gradients.is_b0]
    return sigma, float(np.median(b0s.mean(axis=1))) / sigma if b0s.size else None
