"""Telling what kind of thing a path holds, so that opening it does what the user expects."""

from __future__ import annotations

import math
import os
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.core.sh import order_of
from odfviewer.datasets.contents.content import content_of
from odfviewer.datasets.memory import MEMORY_PREFIX
from odfviewer.datasets.request import Request
from odfviewer.datasets.samples import SAMPLE_PREFIX
from odfviewer.io.files.binary import file_size, is_gzip, read_block
from odfviewer.io.files.errors import ChoiceNeeded, HoldsPeaks, naming
from odfviewer.io.formats.arrays.array_files import hdf5_variables
from odfviewer.io.formats.nifti import read_layout
from odfviewer.io.formats.scanner.dsi_matrices import has_matrix
from odfviewer.io.formats.scanner.folders import SeriesNeeded
from odfviewer.io.formats.table import COMPANION_SUFFIXES, format_of, read_source
from odfviewer.io.gradients.finding import files_beside, fitting_gradient_files
from odfviewer.io.layers.fixels import fixel_folder
from odfviewer.io.layers.lookup_finding import LOOKUP_SUFFIXES, find_lookup_table
from odfviewer.io.layers.lookup_table import read_lookup_table
from odfviewer.io.layers.streamlines import is_streamline_file
from odfviewer.io.layers.whole_labels import LARGEST_FRACTION, are_nearly_whole
from odfviewer.io.settings import InputSettings
from odfviewer.io.sidecar import read_sidecar
from odfviewer.io.source import Source
from odfviewer.io.volumes.opening import TIFF_SUFFIXES
from odfviewer.io.volumes.zarr import is_zarr

_DEFAULTS = InputSettings()
_SAMPLE_SLICES = 9
_COLOR_NAMES = re.compile(r"rgb|colou?r|(?<![a-z])(dec|cfa)(?![a-z])", re.I)
_FEWEST_EQUAL_NEIGHBOURS = 0.6  # as a share of the pairs of neighbours that are both labelled


def identify(
    path: str | os.PathLike[str], settings: InputSettings = _DEFAULTS, progress: Progress = no_progress
) -> str:
    """Tell what a path holds.

    That is "field", "image", "atlas", "color", "series", "streamlines", "sticks", "volume"
    or "companion".

    `settings` count because a gradient table makes a field of a series. A path that is none of these, or whose header
    is damaged, raises `InputError`. Only headers and a few slices are read, but gzip must be unpacked to reach them,
    and DICOM converted.
    """
    if os.fspath(path).startswith((SAMPLE_PREFIX, MEMORY_PREFIX)):
        return "field"
    path = Path(path)
    with naming(path):
        if kind := _by_name(path):
            return kind
        row = format_of(path)
        if ".fib" in row.suffixes:
            return "field" if has_matrix(path, "odf0") else "sticks"
        if ".pam5" in row.suffixes:
            return "field" if _pam_has_odfs(path) else "sticks"
        if not row.is_image:
            return "field"
        if path.name.lower().endswith(".nii.gz") and (kind := _of_packed_nifti(path, settings, progress)):
            return kind
        try:
            source = read_source(path, settings, progress)
        except SeriesNeeded as question:  # opening it will ask again
            return "field" if question.are_diffusion else "image"
        return _of_image(path, source, settings)


def _by_name(path: Path) -> str | None:
    if fixel_folder(path):
        return "sticks"
    if path.is_dir():
        if is_streamline_file(path):
            return "streamlines"
        has_slices = any(entry.suffix.lower() in TIFF_SUFFIXES for entry in path.iterdir())
        return "volume" if has_slices or is_zarr(path) else None
    file_size(path)
    name = path.name.lower()
    if is_streamline_file(path):
        return "streamlines"
    if name.endswith(TIFF_SUFFIXES):
        return "volume"
    if name.endswith(COMPANION_SUFFIXES) or name in ("bvals", "bvecs"):
        return "companion"
    if name.endswith(LOOKUP_SUFFIXES):
        with suppress(InputError):  # a point cloud has the same suffixes
            read_lookup_table(path)
            return "companion"
    return None


def _pam_has_odfs(path: Path) -> bool:
    with hdf5_variables(path) as arrays:
        return "pam.shm_coeff" in arrays or "pam.odf" in arrays


def _of_packed_nifti(path: Path, settings: InputSettings, progress: Progress) -> str | None:
    """The kind of a 4D image, where its header and its first volume settle it, so that the rest stays packed."""
    layout = read_layout(path, colors=True)
    count = math.prod(layout.shape[3:])
    if count == 1 or layout.dtype.names or not is_gzip(path):
        return None
    if files_beside(path) or settings.bval or settings.bvec or settings.grad or settings.directions:
        return "field"
    # Three volumes may be colours, and a square number of them SH with odd orders.
    if read_sidecar(path) or settings.content or count == 3 or math.isqrt(count) ** 2 == count:
        return None
    first = read_block(path, layout.offset, layout.shape[:3], layout.dtype.itemsize, progress).view(layout.dtype)
    first = first[np.isfinite(first)].astype(np.float64) * layout.scaling[0] + layout.scaling[1]
    if count % 3 == 0 and -first[first < 0].sum() > 0.01 * np.abs(first).sum():  # it may be the x of peaks
        return None
    return "field" if order_of(count) or fitting_gradient_files(path, count) else "series"


def _of_image(path: Path, source: Source, settings: InputSettings) -> str:
    count = source.volume_count
    if count == 1:
        return "atlas" if _are_labels(path, source) else "image"
    if source.is_color:
        return "color"
    try:
        content_of(Request(str(path), source, settings, read_sidecar(path), no_progress))
    except HoldsPeaks:
        return "sticks"
    except ChoiceNeeded as question:
        return "field" if question.options else "color" if _are_colors(path, source) else "series"
    return "field"


def _sample_planes(source: Source, volume: int) -> np.ndarray:
    axis = source.slowest_axis
    indices = np.unique(np.linspace(0, source.shape[axis] - 1, _SAMPLE_SLICES + 2).round().astype(int))
    return np.nan_to_num([source.plane(axis, index, volume) for index in indices], posinf=0, neginf=0)


def _are_colors(path: Path, source: Source) -> bool:
    """Whether an image is red, green and blue: three volumes of bytes or of fractions, or named as colours."""
    if source.volume_count != 3:
        return False
    values = np.array([_sample_planes(source, volume) for volume in range(3)])
    is_in_range = source.values.dtype == np.uint8 or values.max() < LARGEST_FRACTION
    return bool(values.min() >= 0 and (is_in_range or _COLOR_NAMES.search(path.name)))


def _are_labels(path: Path, source: Source) -> bool:
    """Whether an image holds labels: whole numbers that have a lookup table, or that come in patches."""
    values = _sample_planes(source, 0)
    planes = np.round(values)
    if np.any(planes != values) and (values.max() < LARGEST_FRACTION or not are_nearly_whole(values)):
        return False
    if find_lookup_table(path):
        return True
    if len(np.unique(planes[planes < 0])) > 1:  # one negative label may stand for "unknown"
        return False
    planes = np.where(np.abs(planes - values) < 0.25, planes, 0)
    if len(np.unique(planes[planes > 0])) < 2:  # a mask
        return False
    one, other = planes[:, 1:], planes[:, :-1]
    both = (one > 0) & (other > 0)
    return bool(np.count_nonzero(both & (one == other)) > _FEWEST_EQUAL_NEIGHBOURS * np.count_nonzero(both))
