"""A DICOM folder or file, converted by dcm2niix in a temporary folder that is gone before the reader returns."""

from __future__ import annotations

import dataclasses
import json
import re
import tempfile
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, part_of
from odfviewer.io.files.binary import MAX_LOADED_BYTES, check_shape
from odfviewer.io.files.errors import Doubt, parsing
from odfviewer.io.files.watching import record_file, recording_files
from odfviewer.io.formats.nifti import read_layout, read_nifti
from odfviewer.io.formats.scanner.dicom_conversion import ConversionResult, convert
from odfviewer.io.formats.scanner.dicom_warnings import warnings_about
from odfviewer.io.formats.scanner.folders import ScannerSeries, choose_series, summary_of
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source, StoredGradients

_COPY_ALL = "Copy or export the whole series again."


def read_dicom(path: Path, settings: InputSettings, progress: Progress) -> Source:
    """One series of a folder, or the series that a file belongs to."""
    record_file(path, path.stat())
    with tempfile.TemporaryDirectory(prefix="odfviewer-") as name, recording_files():  # those are not to be watched
        folder = Path(name)
        outcome = convert(path, folder, part_of(progress, 0, 0.9))
        try:
            return _read_converted(folder, outcome, settings, part_of(progress, 0.9, 1))
        except InputError as error:
            error.path = None  # the user knows nothing of the temporary files
            raise


def _read_converted(folder: Path, outcome: ConversionResult, settings: InputSettings, progress: Progress) -> Source:
    images = {image.stem: image for image in sorted(folder.glob("*.nii"), key=_by_number)}
    if not images or (outcome.failed and len(images) == 1):
        fix = f"{_COPY_ALL} If the folder also has a sound series, open one of that series' files."
        raise InputError(outcome.trouble or "It is damaged, cut short or holds no DICOM image.", fix)
    name, notes = choose_series([_series(image) for image in images.values()], settings.series)
    source = read_nifti(images[name], settings, progress)
    check_shape(source.values.shape, source.values.itemsize, MAX_LOADED_BYTES)
    return dataclasses.replace(
        source,
        values=np.array(source.values, order="F"),
        gradients=_gradients(images[name]),
        stated={"series": name},
        notes=(
            *source.notes,
            *notes,
            *warnings_about(name, outcome.log),
            *_remarks(outcome, len(images)),
            *_doubt_of_splicing(outcome, source),
        ),
    )


def _by_number(image: Path) -> tuple[int, str]:
    number = re.match(r"\d*", image.stem)
    return int(number[0] or 0) if number else 0, image.stem


def _remarks(outcome: ConversionResult, series_count: int) -> list[str]:
    if outcome.failed or outcome.trouble:
        trouble = outcome.trouble or "A series could not be converted."
        if series_count == 1:
            return [Doubt(f"{trouble} {_COPY_ALL}")]
        return [Doubt(f"{trouble} That may concern another series: open one file of this series to read it alone.")]
    if outcome.unused_files:
        note = f"DICOM files that are damaged or hold no image were left out: {outcome.unused_files:,}."
        return [Doubt(note) if series_count == 1 else note]
    return []


def _doubt_of_splicing(outcome: ConversionResult, source: Source) -> list[str]:
    """A doubt if dcm2niix may have joined two incomplete volumes, as it does when a volume's worth is missing."""
    counts, slices, volumes = np.array(outcome.gradient_counts), source.shape[2], source.volume_count
    # A b0's file may name no gradient.
    is_file_a_slice = slices * volumes / 2 < counts.sum() <= slices * volumes and len(counts) <= 2 * volumes
    if outcome.trouble or not is_file_a_slice or not np.any(counts % slices):
        return []
    return [Doubt(f"Some gradients lack slices, so a volume holds slices of different gradients. {_COPY_ALL}")]


def _series(image: Path) -> ScannerSeries:
    try:
        shape = read_layout(image).shape
    except InputError:  # such as a screenshot in colour
        return ScannerSeries(image.stem, "no readable image", False, is_readable=False)
    sizes = [*[*shape, 1, 1][:3], int(np.prod(shape[3:]))]
    return summary_of(image.stem, sizes, _gradients(image), *_phase_encoding(image))


def _phase_encoding(image: Path) -> list[str]:
    """The phase-encoding direction, which tells apart two scans that differ in nothing else."""
    try:
        direction = json.loads(image.with_suffix(".json").read_bytes())["PhaseEncodingDirection"]
    except (OSError, ValueError, KeyError):
        return []
    return [f"phase encoding {direction}"] if re.fullmatch(r"[ijk]-?", str(direction)) else []


def _gradients(image: Path) -> StoredGradients | None:
    bval, bvec = image.with_suffix(".bval"), image.with_suffix(".bvec")
    if not (bval.exists() and bvec.exists()):
        return None
    with parsing("a DICOM diffusion series"):
        return StoredGradients(np.loadtxt(bval, ndmin=1), np.loadtxt(bvec).reshape(3, -1).T, "fsl", certain=True)
