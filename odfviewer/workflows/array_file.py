"""Saving a field that lives in memory as one .npz file, which opens as the same field."""

from __future__ import annotations

import itertools
import os
import zipfile

import numpy as np

from odfviewer.core.parallel import Progress, no_progress
from odfviewer.core.space.frames import FLIPS, PERMUTATIONS, to_world
from odfviewer.datasets.dataset import Dataset
from odfviewer.io.files.atomic import atomic_path
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source

ARRAY_SUFFIX = ".npz"
_VARIABLE = "data"


def write_array_file(path: str | os.PathLike[str], source: Source, progress: Progress = no_progress) -> None:
    """Write the values, with the affine, gradients, directions and mask that came with them. Whole, or not at all."""
    count, small = source.volume_count, {"mask": source.mask, "affine": source.affine if source.placed else None}
    if source.directions is not None and len(source.directions) == count:
        small["directions"] = source.directions
    elif source.gradients is not None and len(source.gradients.bvals) == count:
        small |= {"bvals": source.gradients.bvals, "bvecs": source.gradients.vectors}
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, values in small.items():
            if values is not None:
                with archive.open(f"{name}.npy", "w") as file:
                    np.save(file, values)
        # A volume at a time, so that the work can be cancelled and needs no second copy of the array.
        with archive.open(f"{_VARIABLE}.npy", "w", force_zip64=True) as file:
            header = {"descr": "<f4", "fortran_order": True, "shape": source.values.shape}
            np.lib.format.write_array_header_1_0(file, header)
            for index in range(count):
                progress(index / count)
                file.write(source.volume(index).astype("<f4", copy=False).tobytes(order="F"))


def array_file_settings(dataset: Dataset) -> InputSettings:
    """The settings with which that file gives `dataset` again. They spell out what the file cannot say."""
    used, source = dataset.used, dataset.source
    settings = dataset.settings.replace(
        **{name: getattr(used, name) for name in ("content", "basis", "frame", "tensor_order")},
        variable=_VARIABLE,
        directions_variable=None,
        series=dataset.settings.series if used.dwi else None,
    )
    if used.frame != "fsl" or source.stored_affine is None:
        return settings
    # FSL's frame followed the order of another file's axes on disk, which this one does not keep.
    wanted = source.to_world("fsl", used.flip, used.permute)
    flip, permute = max(
        itertools.product((None, *FLIPS), (None, *PERMUTATIONS)),
        key=lambda turn: abs(np.vdot(to_world(source.affine, "fsl", *turn), wanted)),
    )
    return settings.replace(flip=flip, permute=permute)
