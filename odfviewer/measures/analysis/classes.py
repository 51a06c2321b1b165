"""The PEAM threshold that splits parallel from complex voxels."""

from __future__ import annotations

from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np

from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.measures.analysis.batch import Batch, map_field
from odfviewer.measures.analysis.table import is_free, needs_threshold
from odfviewer.measures.regions import evenly_spaced
from odfviewer.measures.settings import AnalysisSettings

MOST_VOXELS = 20_000  # enough for a threshold, and one voxel's class then does not cost a whole reconstruction
NO_SECOND_GROUP = "PEAM shows no second group of voxels, so the classes parallel and complex only cut one group in two."

_latest: WeakKeyDictionary[OdfField, tuple[AnalysisSettings, np.ndarray]] = WeakKeyDictionary()


def peam_values(field: OdfField, settings: AnalysisSettings, progress: Progress = no_progress) -> np.ndarray:
    """(K,) float32: PEAM at up to MOST_VOXELS evenly spaced voxels of the mask, without those of free diffusion."""

    def tissue(batch: Batch, _: slice) -> np.ndarray:
        return batch.values("peam")[batch.valid & ~is_free(batch)]

    latest = _latest.get(field)
    if latest is None or latest[0] != settings:
        voxels = evenly_spaced(field.masked_voxels(), MOST_VOXELS)
        latest = _latest[field] = settings, map_field(tissue, field, voxels, settings, progress)
    return latest[1]


def otsu(values: np.ndarray) -> float:
    """The threshold that leaves the least variance within the two classes, found without binning.

    It lies midway between two values. If all are equal it is that value, so that none is above it; with none it is 0.
    """
    values = np.asarray(values, np.float64)
    ordered = np.sort(values[np.isfinite(values)])
    splits = np.flatnonzero(np.diff(ordered) > 0) + 1
    if not len(splits):
        return float(ordered[0]) if len(ordered) else 0.0
    sums = np.cumsum(ordered - ordered.mean())[splits - 1]
    best = splits[np.argmax(sums**2 / (splits * (len(ordered) - splits)))]
    return float(ordered[best - 1] + ordered[best]) / 2


def has_two_groups(values: np.ndarray) -> bool:
    """Whether `values` (K,) fall into two groups: their density has a valley that is deeper than chance would make.

    Otsu's method gives a threshold for any values, even for those of one kind of voxel.
    """
    values = values[np.isfinite(values)]
    if len(values) < 2 or np.ptp(values) == 0:
        return False
    for scaled in (values, np.sqrt(values)):  # PEAM is a sum of squares, so its root spreads the low group out
        counts = np.histogram(scaled, int(np.clip(np.sqrt(len(scaled)) / 2, 4, 24)))[0].astype(np.float64)
        before, after = np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1]
        rims = np.minimum(before, after)
        if np.any((counts < 0.7 * rims) & (rims - counts > 3.5 * np.sqrt(rims + counts))):
            return True
    return False


def peam_threshold(field: OdfField, settings: AnalysisSettings, progress: Progress = no_progress) -> float:
    """The threshold in `settings`, or else Otsu's over the mask."""
    if settings.peam_threshold is not None:
        return settings.peam_threshold
    return otsu(peam_values(field, settings, progress))


def with_threshold(field: OdfField, settings: AnalysisSettings, progress: Progress = no_progress) -> AnalysisSettings:
    """`settings` with the PEAM threshold filled in, as the measure fiber_class needs."""
    return settings.replace(peam_threshold=peam_threshold(field, settings, progress))


def class_notes(field: OdfField, settings: AnalysisSettings, names: Iterable[str] | None = None) -> list[str]:
    """A note, if Otsu's threshold splits one group and the measures `names` (None: all) include the classes."""
    if settings.peam_threshold is not None or (names is not None and not needs_threshold(names)):
        return []
    values = peam_values(field, settings)
    return [NO_SECOND_GROUP] if len(values) > 1 and not has_two_groups(values) else []
