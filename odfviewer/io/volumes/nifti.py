"""A NIfTI image as a `StoredVolume`. Its array axes are x, y, z."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.space.frames import voxel_sizes
from odfviewer.io.files.binary import is_gzip, most_bytes
from odfviewer.io.formats.nifti import mm_per_unit, read_layout
from odfviewer.io.volumes.stored import RawReader, StoredVolume, cut_short, not_one_volume, placeholder_doubt

_SURELY_MM = 0.1  # a smaller number with no unit is far likelier mm than µm


def open_nifti(path: Path) -> StoredVolume:
    header, shape, dtype, offset, scaling, affine, notes = read_layout(path)
    with np.errstate(all="ignore"):
        sizes = voxel_sizes(affine)
        is_flat = not (np.isfinite(affine).all() and abs(np.linalg.det(affine[:3, :3] / sizes)) > 1e-3)
    if len(shape) < 3 or min(shape) < 1 or math.prod(shape[3:]) != 1:
        raise not_one_volume(shape)
    if is_flat:
        raise InputError("Its voxel-to-world transform is flat or not finite.", "Repair the transform in its header.")
    if offset + math.prod(shape) * dtype.itemsize > most_bytes(path):
        raise cut_short(path)

    unit = mm_per_unit(header)
    doubt = placeholder_doubt((sizes / (unit or 1)).tolist())
    if unit is None and doubt is None:
        if sizes.max() < _SURELY_MM:
            notes += ("The header gives no unit of length, so mm is assumed.",)
        else:
            doubt = f"Its voxel size, {' × '.join(f'{size:g}' for size in sizes)}, has no unit."
    return StoredVolume(
        path,
        shape[:3],
        dtype,
        RawReader(path, offset, dtype, shape[0], shape[1]),
        affine,
        doubt,
        placed=doubt is None,
        packed=is_gzip(path),
        scaling=scaling,
        notes=notes,
    )
