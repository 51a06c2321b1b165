"""What odfviewer wrote beside an SH image and reads back with it: its doubts and its tissue fractions."""

from __future__ import annotations

import copy
import dataclasses
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.datasets.dataset import Dataset
from odfviewer.io.files.errors import Doubt
from odfviewer.io.images import read_mask, read_volume
from odfviewer.io.sidecar import named_fractions, recorded_doubts
from odfviewer.reconstruct.tissues import TISSUES

_INHERITED = "When this file was made, its input was in doubt: "


def with_companions(dataset: Dataset) -> Dataset:
    """`dataset` with what its sidecar records. The ODFs open even if the fractions are gone."""
    path, field = Path(dataset.input), dataset.field
    notes: list[str] = [Doubt(_INHERITED + doubt.removeprefix(_INHERITED)) for doubt in recorded_doubts(path)]
    if files := named_fractions(path):
        try:
            fractions = dataset.source.remember("fractions", tuple(files.items()), lambda: _read(files, dataset))
        except InputError as error:
            notes.append(f"The tissue fractions in {Path(error.path or path).name} are not shown. " + error.cause)
        else:
            fitted = np.nansum(fractions, axis=-1) > 0  # also where there is no white matter, and so no ODF
            if dataset.settings.mask:
                fitted &= read_mask(dataset.settings.mask, dataset.source)
            field = copy.copy(field)
            field.mask, field.read_fractions = field.mask | fitted, lambda voxels: fractions[tuple(voxels.T)]
    return dataclasses.replace(dataset, field=field, notes=(*dataset.notes, *notes))


def _read(files: dict[str, Path], dataset: Dataset) -> np.ndarray:
    """The tissue fractions (X, Y, Z, 3) float32, with NaN for a tissue that has no file."""
    fractions = np.full((*dataset.field.shape, len(TISSUES)), np.nan, np.float32)
    for column, tissue in enumerate(TISSUES):
        if tissue in files:
            volume = read_volume(files[tissue])
            if volume.values.shape != dataset.field.shape or not np.allclose(
                volume.affine, dataset.field.affine, atol=1e-3
            ):
                raise InputError("It is on another grid than the ODFs.", path=files[tissue])
            fractions[..., column] = volume.values
    return fractions
