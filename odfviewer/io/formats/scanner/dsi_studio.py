"""DSI Studio's scans (.src.gz, .sz) and ODFs (.fib.gz, .fz)."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, part_of
from odfviewer.io.files.binary import MAX_LOADED_BYTES, check_shape
from odfviewer.io.files.errors import COPY_AGAIN, parsing
from odfviewer.io.formats.scanner.dsi_matrices import Matrices
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source, StoredGradients


def read_src(path: Path, _settings: InputSettings, progress: Progress) -> Source:
    matrices = Matrices(path, part_of(progress, 0, 0.8))
    with parsing("a DSI Studio scan"):
        names, gradients = matrices.numbered("image"), None
        if "b_table" in matrices:
            table = matrices["b_table"].astype(np.float64).reshape(4, -1).T
            if len(names) != len(table):
                raise InputError(f"It has {len(names)} volumes but {len(table)} gradients.", COPY_AGAIN)
            gradients = StoredGradients(table[:, 0], table[:, 1:], "voxel", certain=True)
        dtype = np.result_type(*{matrices[name].dtype for name in names})
        check_shape((*matrices.shape, len(names)), dtype.itemsize, MAX_LOADED_BYTES)
        values = np.empty((len(names), *matrices.shape[::-1]), dtype)
        for number, name in enumerate(names):
            progress(0.8 + 0.2 * number / len(names))
            values[number] = matrices.by_voxel(name).reshape(values.shape[1:])
        return _source(path, matrices, values.T, gradients=gradients)


def read_fib(path: Path, _settings: InputSettings, progress: Progress) -> Source:
    matrices = Matrices(path, progress)
    scan = ".sz" if _is_new(path) else ".src.gz"
    with parsing("a DSI Studio file of fibres"):
        shape, blocks = matrices.shape, matrices.numbered("odf")
        if not blocks:
            raise InputError(
                "It holds peaks only, and no ODFs.",
                f"Open the {scan} that it was made from, or reconstruct again in DSI Studio with ODF output on.",
            )
        vertices = matrices.vertices
        half = vertices[: len(vertices) // 2]
        odfs = np.concatenate([matrices[name].reshape(len(half), -1, order="F").T for name in blocks])
        voxels, odfs = _owners(matrices, odfs)
        if len(voxels) != len(odfs):
            raise InputError(f"It has {len(odfs):,} ODFs for {len(voxels):,} voxels.", f"Open its {scan} instead.")
        check_shape((*shape, len(half)), 4, MAX_LOADED_BYTES)
        values = np.zeros((*shape[::-1], len(half)), np.float32)  # pages outside the brain cost no memory
        values.reshape(-1, len(half))[voxels] = odfs
        mask = np.zeros(shape[::-1], bool)
        mask.flat[voxels[odfs.any(axis=1)]] = True
        stated = {"content": "odf", "frame": "voxel"}
        values = values.transpose(2, 1, 0, 3)
        return _source(path, matrices, values, stated=stated, directions=half, mask=mask.T)


def _source(path: Path, matrices: Matrices, values: np.ndarray, **details: Any) -> Source:
    details |= {"has_origin": "trans" in matrices, "notes": matrices.notes, "always_check": _is_new(path)}
    return Source(values, matrices.affine, **details)


def _is_new(path: Path) -> bool:
    """Whether the file is .sz or .fz. No such file written by DSI Studio itself has been tried."""
    return path.suffix.lower() in (".sz", ".fz")


def _owners(matrices: Matrices, odfs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flat index, first axis fastest, of the voxel of each ODF, and those ODFs."""
    if "mask" in matrices and len(matrices.mask_voxels) == len(odfs):
        return matrices.mask_voxels, odfs
    voxels = np.flatnonzero(matrices.by_voxel("fa0"))
    if len(voxels) != len(odfs):  # voxels that were masked in but have no fibre leave a column of zeros
        odfs = odfs[odfs.any(axis=1)]
    return voxels, odfs
