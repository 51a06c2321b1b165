"""Temporary files for the arrays that a scene can only name as files: a layer, a response or an attached DWI."""

from __future__ import annotations

import hashlib
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from odfviewer.io.files.atomic import atomic_path, make_folder
from odfviewer.io.images import write_image


def image_file(name: str, values: np.ndarray, affine: np.ndarray) -> str:
    """The path of NAME.nii, which holds the image until Python exits."""
    if not (path := _path(f"{name}.nii", values, affine)).exists():
        write_image(path, values, affine)
    return str(path)


def table_file(name: str, rows: np.ndarray) -> str:
    """The path of a text file that holds `rows` until Python exits."""
    with atomic_path(path := _path(name, rows)) as partial:
        np.savetxt(partial, rows, fmt="%.17g")
    return str(path)


def is_temporary(name: object) -> bool:
    """Whether `name` is the path of one of these files."""
    return isinstance(name, str) and bool(_folder.cache_info().currsize) and name.startswith(_folder().name)


def _path(name: str, *arrays: np.ndarray) -> Path:
    """A path for this content, so that a notebook's cell that is run again takes no more of the disk."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(f"{array.shape}{array.dtype}".encode())
        for part in array.T:
            digest.update(part.tobytes(order="F"))
    return make_folder(Path(_folder().name, digest.hexdigest()[:16])) / name


@cache  # which keeps it until Python exits
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="odfviewer-", ignore_cleanup_errors=True)
