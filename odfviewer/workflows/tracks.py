"""The streamlines that leave a voxel along its lobes, or that pass through a region."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.messages import phrase
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.core.settings import Setting
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.io.files.errors import Doubt
from odfviewer.io.labels import read_labels
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.lobes.peaks import MAX_PEAKS
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.tracking.settings import TrackingSettings
from odfviewer.tracking.tracker import track, with_automatic_values

_LOBE = Setting("int", None, "Lobe", "The lobe to follow.", limits=(1, MAX_PEAKS), name="lobe")


class Tracks(NamedTuple):
    streamlines: Streamlines  # at least one; its notes say where fewer were found than asked for
    lobes: np.ndarray  # (N,) the lobe that each follows, from 1, or 0 for those of a region
    settings: TrackingSettings  # with the automatic values filled in


def track_voxel(
    field: OdfField,
    voxel: Sequence[int] | np.ndarray,
    lobe: int | None,
    settings: TrackingSettings,
    analysis: AnalysisSettings,
    progress: Progress = no_progress,
) -> Tracks:
    """`settings.count` streamlines along each lobe of `voxel`, or along one, from 1 in the order of `inspect`."""
    index, lobe = field.check_voxels(voxel), _LOBE.checked(lobe)
    if index.shape != (3,):
        raise InputError("A voxel is three whole numbers.", phrase("For several voxels, give {--region}."))
    name = f"Voxel {' '.join(map(str, index))}"
    batch = Batch.of(field, [index], analysis)
    peaks = batch.found_peaks() if batch.valid[0] else None
    if peaks is None or not (count := int(peaks.counts[0])):
        why = "it has no ODF" if peaks is None else "its ODF has no peak"
        raise InputError(f"{name} has no lobe to follow: {why}.", "Choose a voxel that holds fibres.")
    if lobe is not None and lobe > count:
        fix = phrase("Give {--lobe} 1.") if count == 1 else phrase("Give {--lobe} a number from 1 to {}.", count)
        raise InputError(f"{name} has no lobe {lobe}.", fix)
    numbers = [lobe] if lobe else list(range(1, count + 1))
    settings = with_automatic_values(field, settings)
    found = []
    for done, number in enumerate(numbers):
        report = part_of(progress, done / len(numbers), (done + 1) / len(numbers))
        found.append(track(field, index[None], peaks.directions[:, number - 1], settings, report))
    lines = [line for part in found if len(part) for line in np.split(part.points, part.offsets[1:-1])]
    if not lines:
        raise _none_found(f"{name.lower()} along lobe {lobe}" if lobe else name.lower(), settings)
    notes = [Doubt(f"Lobe {n}: {note}") for n, part in zip(numbers, found, strict=True) for note in part.notes]
    joined = Streamlines.of(lines)
    lobes = np.repeat(numbers, [len(part) for part in found])
    return Tracks(Streamlines(joined.points, joined.offsets, len(lines), tuple(notes)), lobes, settings)


def track_region(
    field: OdfField, region: np.ndarray, settings: TrackingSettings, progress: Progress = no_progress
) -> Tracks:
    """`settings.count` streamlines in all, along any lobe, from the voxels of `region` (X, Y, Z) bool."""
    voxels = np.argwhere(region & field.mask)
    if not len(voxels):
        cause = "No voxel of the region has an ODF." if region.any() else "The region is empty within the image."
        raise InputError(cause, "Give a mask that marks some fibres, in the same world space.")
    settings = with_automatic_values(field, settings)
    found = track(field, voxels, None, settings, progress)
    if not len(found):
        raise _none_found("the region", settings)
    doubted = Streamlines(found.points, found.offsets, found.total, tuple(map(Doubt, found.notes)))
    return Tracks(doubted, np.zeros(len(found), int), settings)


def read_region(path: str, field: OdfField, notes: list[str]) -> np.ndarray:
    """(X, Y, Z) bool: the field's voxels in a mask, or in any label of a label image. Remarks are added to `notes`."""
    labels, values = read_labels(path, field, notes)
    if len(labels) > 1:
        notes.append(f"The region has {len(labels)} labels, which are tracked from as one.")
    return values > 0


def _none_found(place: str, settings: TrackingSettings) -> InputError:
    return InputError(
        f"No streamline leaves {place} with a cutoff of {settings.cutoff:.3g} and a step of {settings.step:.3g} mm.",
        phrase("Lower {--cutoff} or {--step}, or choose another place."),
    )
