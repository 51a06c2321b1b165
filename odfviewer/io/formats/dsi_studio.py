"""DSI Studio's .src.gz and .fib.gz: gzip around a MATLAB v4 file, with voxel axes left, posterior, superior."""

from __future__ import annotations

import io
import itertools
from pathlib import Path

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress
from odfviewer.io.binary import MAX_LOADED_BYTES, check_shape, read_whole
from odfviewer.io.errors import COPY_AGAIN, parsing
from odfviewer.io.settings import InputSettings
from odfviewer.io.source import Source, StoredGradients

Matrices = dict[str, np.ndarray]


def read_src(path: Path, _settings: InputSettings, progress: Progress) -> Source:
    matrices = _read_matrices(path, progress)
    with parsing("a DSI Studio scan"):
        shape, affine = _grid(matrices)
        table = matrices["b_table"].astype(np.float64).reshape(4, -1).T
        images = _numbered(matrices, "image")
        if len(images) != len(table):
            raise InputError(f"It has {len(images)} volumes but {len(table)} gradients.", COPY_AGAIN)
        values = np.stack([image.reshape(shape, order="F").T for image in images]).T
    return Source(values, affine, gradients=StoredGradients(table[:, 0], table[:, 1:], "voxel", certain=True))


def read_fib(path: Path, _settings: InputSettings, progress: Progress) -> Source:
    matrices = _read_matrices(path, progress)
    with parsing("a DSI Studio .fib file"):
        shape, affine = _grid(matrices)
        blocks = _numbered(matrices, "odf")
        if not blocks:
            raise InputError(
                "It holds peaks only, and no ODFs.",
                "Open the .src.gz that it was made from, or reconstruct again in DSI Studio with ODF output on.",
            )
        vertices = matrices["odf_vertices"].astype(np.float64).reshape(3, -1).T
        half = vertices[: len(vertices) // 2]
        odfs = np.concatenate([block.reshape(len(half), -1, order="F").T for block in blocks])
        voxels, odfs = _owners(matrices, odfs)
        check_shape((*shape, len(half)), 4, MAX_LOADED_BYTES)
        values = np.zeros((*shape[::-1], len(half)), np.float32)  # pages outside the brain cost no memory
        values.reshape(-1, len(half))[voxels] = odfs
        mask = np.zeros(shape[::-1], bool)
        mask.flat[voxels[odfs.any(axis=1)]] = True
    stated = {"content": "odf", "frame": "voxel"}
    return Source(values.transpose(2, 1, 0, 3), affine, stated=stated, directions=half, mask=mask.T)


def _read_matrices(path: Path, progress: Progress) -> Matrices:
    from scipy.io import loadmat

    content = io.BytesIO(read_whole(path, progress))
    with parsing("a DSI Studio file"):
        return loadmat(content)


def _numbered(matrices: Matrices, prefix: str) -> list[np.ndarray]:
    """The matrices prefix0, prefix1..., scaled where the file says so."""
    names = itertools.takewhile(matrices.__contains__, (f"{prefix}{number}" for number in itertools.count()))
    return [
        matrices[name] * np.float32(matrices[f"{name}.slope"].item()) + np.float32(matrices[f"{name}.inter"].item())
        if f"{name}.slope" in matrices
        else matrices[name]
        for name in names
    ]


def _grid(matrices: Matrices) -> tuple[tuple[int, int, int], np.ndarray]:
    x, y, z = (int(size) for size in matrices["dimension"].ravel())
    check_shape((x, y, z), 4, MAX_LOADED_BYTES)
    if "trans" in matrices:  # 16 values, row after row
        return (x, y, z), matrices["trans"].astype(np.float64).ravel(order="F").reshape(4, 4)
    width, depth, height = matrices["voxel_size"].astype(np.float64).ravel()
    affine = np.diag([-width, -depth, height, 1])
    affine[:2, 3] = width * (x - 1), depth * (y - 1)
    return (x, y, z), affine


def _owners(matrices: Matrices, odfs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flat index, first axis fastest, of the voxel of each ODF, and those ODFs."""
    if "mask" in matrices:
        voxels = np.flatnonzero(matrices["mask"].ravel(order="F"))
        if len(voxels) == len(odfs):
            return voxels, odfs
    voxels = np.flatnonzero(matrices["fa0"].ravel(order="F"))
    if len(voxels) != len(odfs):  # voxels that were masked in but have no fibre leave a column of zeros
        odfs = odfs[odfs.any(axis=1)]
    if len(voxels) != len(odfs):
        raise InputError(f"It has {len(odfs):,} ODFs for {len(voxels):,} voxels.", "Open its .src.gz instead.")
    return voxels, odfs
