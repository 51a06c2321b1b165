"""Plain images: masks and backgrounds in, maps and coefficients out."""

from __future__ import annotations

import os
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.messages import Message
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.core.space.frames import voxel_sizes
from odfviewer.core.space.resample import resample_volume
from odfviewer.io.files.atomic import atomic_path
from odfviewer.io.files.errors import Doubt, naming
from odfviewer.io.formats.mif import write_mif
from odfviewer.io.formats.nifti import write_nifti
from odfviewer.io.formats.overlap import doubt_of_overlap, on_own_grid
from odfviewer.io.formats.table import format_of, read_source
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source

MASK_RESCALED = "The mask's voxels and the image's differ about 1000-fold, so the mask is read in the image's unit."

_WHOLE_IN_FLOAT32 = 2**24
_HEADER_WRITERS = {".nii": write_nifti, ".nii.gz": write_nifti, ".mif": write_mif, ".mif.gz": write_mif}


@dataclass(frozen=True, eq=False)
class Volume:
    """A 3D image: `values` (X, Y, Z) and the affine from its voxel indices to RAS+ mm."""

    values: np.ndarray
    affine: np.ndarray
    notes: tuple[str, ...] = field(default=(), kw_only=True)  # what its reader assumed or repaired


def read_volume(path: str | os.PathLike[str], progress: Progress = no_progress, labels: bool = False) -> Volume:
    """A 3D NIfTI or MRtrix image as float32, with 0 for values that are not finite.

    `labels` that float32 would merge, such as the Allen atlas's, come as float64.
    """
    path = Path(path)
    with naming(path):
        if not format_of(path).is_image:
            raise InputError("This format holds no plain 3D image.", "Give a NIfTI or MRtrix image.")
        source = read_source(path, InputSettings(), progress)
        if source.volume_count != 1:
            raise InputError(f"It has {source.volume_count} volumes.", "Give a 3D image.")
        values = source.volume(0)
        if labels and source.scaling == (1, 0) and np.any(values >= _WHOLE_IN_FLOAT32):
            values = source.values[..., 0].astype(np.float64)
        values = without_rounding(np.nan_to_num(values, nan=0, posinf=0, neginf=0), source.rounding, labels)
        return Volume(values, source.affine, notes=source.notes)


def without_rounding(values: np.ndarray, rounding: float, labels: bool) -> np.ndarray:
    """`values` with the 0 that scaled integers blurred; and of `labels`, the whole numbers too.

    nibabel saves a mask or labels so when it is given the header of an image of integers.
    """
    if not rounding:
        return values
    whole = np.round(values)
    if labels and rounding < 0.5 and np.abs(values - whole).max() <= rounding:
        return whole
    return np.where(np.abs(values) <= rounding, 0, values)


def in_unit_of(affine: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """`affine`, scaled by 1000 or 1/1000 if its voxels are about that far from those of `reference`.

    Most programs copy an image's numbers to its mask, but not a unit of µm or m.
    """
    exponent = np.log10(np.median(voxel_sizes(reference)) / np.median(voxel_sizes(affine)))
    scale = 1000.0 ** np.sign(exponent) if abs(abs(exponent) - 3) < 0.7 else 1.0
    return np.diag([scale, scale, scale, 1]) @ affine


def read_mask(path: str, source: Source, notes: list[str] | None = None) -> np.ndarray:
    """The image at `path` as a bool mask on the grid of `source`. What was assumed of it is added to `notes`."""

    def read() -> tuple[np.ndarray, list[str]]:
        volume = read_volume(path)
        if not volume.values.any():
            raise InputError("The mask is 0 everywhere.", "Give a mask that marks some voxels.")
        mask, said = mask_on_grid(volume.values != 0, volume.affine, source)
        name = f"The mask {Path(path).name}: "
        return mask, [*((Doubt if isinstance(note, Doubt) else Message)(name, note) for note in volume.notes), *said]

    with naming(path):
        mask, said = source.remember("given mask", (path, Path(path).stat().st_mtime_ns), read)
    if notes is not None:
        notes += [note for note in said if note not in notes]
    return mask


def mask_on_grid(mask: np.ndarray, affine: np.ndarray, source: Source) -> tuple[np.ndarray, list[str]]:
    """A bool `mask` with its `affine`, resampled on the grid of `source`, and the notes and doubts of doing so."""
    if not source.placed and mask.shape == source.shape:
        return mask, []
    scaled = in_unit_of(affine, source.affine)
    notes = [] if np.array_equal(scaled, affine) else [MASK_RESCALED]
    if not source.has_origin:
        if (own := on_own_grid(mask.shape, scaled, source)) is None:
            cause = "The image has no origin and the mask is on another grid, so the mask may be in the wrong place."
            notes.append(Doubt(f"{cause} Give a mask on the image's own grid."))
        elif not np.allclose(own, scaled, atol=1e-3):
            notes.append("The image has no origin, so the mask, which has its grid, is laid on it voxel by voxel.")
            scaled = own
    resampled = resample_volume(mask, scaled, source.shape, source.affine)
    if not resampled.any():
        raise InputError("The mask covers no voxel of the image.", "Give a mask in the same world space.")
    return resampled, notes + doubt_of_overlap(mask, scaled, resampled, source)


def check_image_name(path: str | os.PathLike[str]) -> str:
    """The suffix of an image that can be written."""
    for suffix in _HEADER_WRITERS:
        if Path(path).name.lower().endswith(suffix):
            return suffix
    raise InputError("This kind of image cannot be written.", f"End the name in {', '.join(_HEADER_WRITERS)}.", path)


def write_image(
    path: str | os.PathLike[str], values: np.ndarray, affine: np.ndarray, progress: Progress = no_progress
) -> None:
    """Write `values` (X, Y, Z) or (X, Y, Z, V), whole or not at all. The suffix picks the format."""
    suffix = check_image_name(path)
    values = np.asarray(values)
    stored = {"b1": "u1", "f2": "f4", "i8": "i4"}.get(values.dtype.str[1:], values.dtype.str[1:])
    if stored == "i4" and np.abs(values).max() >= 2**31:
        stored = "i8"
    values = values.astype("<" + stored, copy=False)
    with atomic_path(path) as partial, ExitStack() as stack:
        file: Any = stack.enter_context(partial.open("wb"))
        if suffix.endswith(".gz"):
            from isal import igzip

            file = stack.enter_context(igzip.IGzipFile("", "wb", fileobj=file, mtime=0))
        _HEADER_WRITERS[suffix](file, values, np.asarray(affine, dtype=np.float64))
        for index, part in enumerate(values.T):
            progress(index / values.shape[-1])
            file.write(part.tobytes())
